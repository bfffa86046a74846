"""Compresses and reads images outside the netCDF library, which does it slowly and on one thread.

The chunks are what HDF5's shuffle and deflate filters would have made, so every reader sees an
ordinary zlib netCDF-4 file.
"""

from __future__ import annotations

import math
import tempfile
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO

import h5py
import numpy as np
from isal import isal_zlib

from nwcd.model.arrays import Array
from nwcd.runtime.threads import in_blocks

LEVEL = 1
_BYTE_BITS = 8
_CHUNK_BYTES = 1 << 19  # stays in the processor's cache between shuffling and deflating


def chunk_shape(shape: tuple[int, ...], dtype: np.dtype[np.generic]) -> tuple[int, ...]:
    """Return chunks of whole rows of one image, as even in height as they can be."""
    *leading, rows, columns = shape
    pieces = math.ceil(rows * columns * dtype.itemsize / _CHUNK_BYTES)
    return (*(1 for _ in leading), math.ceil(rows / pieces), columns)


class Spool:
    """Keeps chunks in an empty scratch file instead of in memory."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._lock = threading.Lock()

    def keep(self, chunk: bytes) -> slice:
        """Append a chunk, and return its place. All are kept before the first is fetched."""
        with self._lock:
            start = self._file.tell()
            self._file.write(chunk)
        return slice(start, start + len(chunk))

    def fetch(self, place: slice) -> bytes:
        self._file.seek(place.start)
        return self._file.read(place.stop - place.start)


@contextmanager
def spool_in(folder: Path) -> Iterator[Spool]:
    """Yield a spool in a file without a name, which a kill cannot leave behind."""
    with tempfile.TemporaryFile(dir=folder, prefix=".") as scratch:
        yield Spool(scratch)


@dataclass(frozen=True)
class ImageWriter:
    """Takes a variable's images one at a time, and keeps only their compressed form."""

    name: str
    dtype: np.dtype[np.generic]
    shape: tuple[int, ...]
    chunks: dict[tuple[int, ...], bytes | slice] = field(default_factory=dict)
    spool: Spool | None = None

    def put(self, image: Array, *index: int) -> None:
        """Store the (rows, columns) image at ``index`` along the leading dimensions."""
        if image.shape != self.shape[-2:] or len(index) != len(self.shape) - 2:
            raise ValueError(f"{self.name} is {self.shape}: {image.shape} at {index} does not fit")
        if image.dtype != self.dtype:
            raise ValueError(f"{self.name} is {self.dtype}, not {image.dtype}")
        height = chunk_shape(self.shape, self.dtype)[-2]

        def compress(start: int, stop: int) -> None:
            chunk = _deflate(image[start:stop], height)
            self.chunks[(*index, start, 0)] = self.spool.keep(chunk) if self.spool else chunk

        in_blocks(compress, len(image), height)


def deflated_rows(name: str, values: Array, height: int) -> ImageWriter:
    """Compress a whole list or table, whose chunks are ``height`` whole rows."""
    writer = ImageWriter(name, values.dtype, values.shape)
    for start in range(0, len(values), height):
        rows = values[start : start + height]
        corner = (start, 0)[: values.ndim]
        writer.chunks[corner] = _deflate(rows.reshape(len(rows), -1), height)
    return writer


def insert_chunks(path: Path, writers: Iterable[ImageWriter]) -> None:
    """Put the chunks into a closed netCDF file that declares their variables."""
    with h5py.File(path, "r+") as file:
        for writer in writers:
            variable = file[writer.name].id
            for corner in sorted(writer.chunks):
                chunk = writer.chunks[corner]
                if writer.spool and isinstance(chunk, slice):
                    chunk = writer.spool.fetch(chunk)
                variable.write_direct_chunk(corner, chunk)


def read_image(variable: h5py.Dataset, index: int) -> Array:
    """Undo nwcd's own compression outside HDF5, which takes several times as long."""
    _, rows, columns = variable.shape
    if not (
        variable.compression == "gzip"
        and variable.shuffle
        and not variable.fletcher32
        and variable.chunks[::2] == (1, columns)
    ):
        return np.asarray(variable[index])
    height = variable.chunks[1]
    size = variable.dtype.itemsize
    image = np.empty((-(-rows // height), height * columns), f"<u{size}")
    for n, piece in enumerate(image):
        _, compressed = variable.id.read_direct_chunk((index, n * height, 0))
        shuffled = isal_zlib.decompressobj().decompress(compressed, piece.nbytes)
        *lower, highest = np.frombuffer(shuffled, np.uint8).reshape(size, len(piece))
        piece[:] = highest
        for plane in reversed(lower):
            piece <<= _BYTE_BITS
            piece |= plane
    return image.view(variable.dtype).reshape(-1, columns)[:rows]


def _deflate(rows: Array, height: int) -> bytes:
    if len(rows) < height:  # HDF5 stores the last chunk whole
        rows = np.pad(rows, ((0, height - len(rows)), (0, 0)))
    # Shifting whole numbers is several times as fast as copying every other byte.
    items = np.ascontiguousarray(rows).view(f"<u{rows.itemsize}")
    planes = np.empty((rows.itemsize, *rows.shape), np.uint8)
    for byte, plane in enumerate(planes):
        np.copyto(plane, items >> _BYTE_BITS * byte if byte else items, casting="unsafe")
    return isal_zlib.compress(planes.data, LEVEL)
