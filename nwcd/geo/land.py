"""Land and sea, from the 1 km GLOBE mask that the package global-land-mask holds.

Importing that package would unpack all 940 MB. Here only the region's rows are kept, as bits.
"""

from __future__ import annotations

import importlib.util
import struct
import zipfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from isal import igzip_lib

from nwcd.model.arrays import Array

_ROWS = 21600
_COLUMNS = 43200
_PER_DEGREE = 120
_ROWS_AT_ONCE = 24


class LandMask:
    def __init__(self, south_deg: float = -90, north_deg: float = 90) -> None:
        self.first, last = (int(_row(np.array(lat))) for lat in (north_deg, south_deg))
        self.first -= self.first % _ROWS_AT_ONCE
        pieces = []
        for block, sea in enumerate(_blocks()):
            if block * _ROWS_AT_ONCE >= self.first:
                pieces.append(np.packbits(np.frombuffer(sea, np.uint8)))
            if (block + 1) * _ROWS_AT_ONCE > last:
                break
        self.sea_bits = np.concatenate(pieces)

    def at(self, lat_deg: Array, lon_deg: Array) -> Array:
        """Return True on land, and False at sea and where the place is NaN."""
        known = np.isfinite(lat_deg)
        row = np.where(known, _row(np.nan_to_num(lat_deg)) - self.first, 0)
        column = ((np.nan_to_num(lon_deg) + 180) * _PER_DEGREE).astype(np.int32) % _COLUMNS
        bit = row * _COLUMNS + column
        return np.asarray(
            known & (self.sea_bits.take(bit >> 3, mode="clip") >> (7 - (bit & 7)) & 1 == 0)
        )


def _row(lat_deg: Array) -> Array:
    return np.asarray(np.minimum(((90 - lat_deg) * _PER_DEGREE).astype(np.int32), _ROWS - 1))


def _blocks() -> Iterator[bytes]:
    """Yield the mask from the north, a byte a cell."""
    package = importlib.util.find_spec("global_land_mask")
    assert package and package.origin
    path = Path(package.origin).with_name("globe_combined_mask_compressed.npz")
    with zipfile.ZipFile(path) as archive:
        entry = archive.getinfo("mask.npy")
    stored = path.read_bytes()[entry.header_offset :]
    start = 30 + sum(struct.unpack_from("<HH", stored, 26))
    stream = igzip_lib.IgzipDecompressor()
    header = stream.decompress(stored[start : start + entry.compress_size], 10)
    stream.decompress(b"", struct.unpack_from("<H", header, 8)[0])
    for _ in range(_ROWS // _ROWS_AT_ONCE):
        yield stream.decompress(b"", _ROWS_AT_ONCE * _COLUMNS)
