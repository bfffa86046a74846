"""What every format's reader returns, and the helpers that they share."""

from __future__ import annotations

import bz2
import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from io import BufferedIOBase
from pathlib import Path

import numpy as np

from nwcd.config.input import InputSettings
from nwcd.geo.grid import Grid
from nwcd.io.guards import MAX_DECODED_BYTES
from nwcd.io.packed import Packing, packing_in, packing_of, unpacked
from nwcd.model.arrays import Array
from nwcd.model.channels import Channel
from nwcd.model.traits import FileRole
from nwcd.store.layout import iso

_MJD_AT_1970 = 40587
_GROUPS_AT_ONCE = 1 << 15  # of four counts, so that they stay in the cache
# Bounds that the navigation of any geostationary imager keeps.
_LEAST_RADIUS_M = 6.3e6
_MOST_RADIUS_M = 6.4e6
_LEAST_HEIGHT_M = 3.5e7
_MOST_HEIGHT_M = 3.7e7
_MOST_OFF_NADIR_M = 7e6
_LEAST_PIXEL_M = 400
_MOST_PIXEL_M = 6000
_SQUARE_TOLERANCE = 0.01
_PLAUSIBLE_K = (120, 450)
_PLAUSIBLE_PERCENT = (-20, 250)


@dataclass(frozen=True)
class Order:
    """What a reader is asked for."""

    channel: Channel
    region: Grid
    headers: Mapping[FileRole, Path]  # the scan's prologue and epilogue, where it has them
    settings: InputSettings


@dataclass(frozen=True)
class Strip:
    """A north-up piece of an image. Its values are ``table[counts]``."""

    grid: Grid
    counts: Array  # unsigned integers
    table: Array
    line_time_s: Array  # NaN where unknown


def within(grid: Grid, region: Grid) -> tuple[slice, slice]:
    """Return the rows and columns of a grid that a region needs, with one to spare."""
    west = (region.x0_m - region.dx_m / 2 - grid.x0_m) / grid.dx_m
    north = (grid.y0_m - region.y0_m - region.dy_m / 2) / grid.dy_m
    fineness = region.dx_m / grid.dx_m
    rows = _span(north, region.rows * fineness, grid.rows)
    columns = _span(west, region.columns * fineness, grid.columns)
    return rows, columns


def _span(start: float, length: float, size: int) -> slice:
    first = min(max(math.floor(start), 0), size)
    stop = min(max(math.ceil(start + length) + 1, 0), size)
    return slice(first, stop)


def part_of(grid: Grid, rows: slice, columns: slice) -> Grid:
    return grid.window(
        rows.start, columns.start, rows.stop - rows.start, columns.stop - columns.start
    )


def check_grid(grid: Grid) -> Grid:
    usable = (
        _LEAST_RADIUS_M < grid.b_m <= grid.a_m < _MOST_RADIUS_M
        and _LEAST_HEIGHT_M < grid.height_m < _MOST_HEIGHT_M
        and max(abs(grid.x0_m), abs(grid.y0_m)) < _MOST_OFF_NADIR_M
        and abs(grid.longitude_deg) <= 360
        and _LEAST_PIXEL_M < grid.dx_m < _MOST_PIXEL_M
        and abs(grid.dy_m / grid.dx_m - 1) < _SQUARE_TOLERANCE
    )
    if not usable:
        raise ValueError("its navigation is not that of a geostationary imager")
    return grid


def plausible(table: Array, channel: Channel) -> Array:
    """Return a calibration table as float32, with NaN for what no scene can be."""
    low, high = _PLAUSIBLE_PERCENT if channel.solar else _PLAUSIBLE_K
    usable = (table >= low) & (table <= high)
    if not usable.any():
        raise ValueError(f"its calibration of {channel.name} gives no plausible value")
    return np.where(usable, table, np.nan).astype(np.float32)


def step_m(factor: float, height_m: float) -> float:
    """Return the pixel's size, given a column or line factor of the CGMS image format."""
    return math.radians(2**16 / abs(factor)) * height_m


def mjd_seconds(days: Array | float) -> Array:
    return np.asarray((np.asarray(days) - _MJD_AT_1970) * 86400)


def as_time(seconds: float) -> datetime:
    return datetime.fromtimestamp(round(float(seconds), 3), UTC)


def named_time(digits: str, pattern: str = "%Y%m%d%H%M") -> datetime:
    try:
        return datetime.strptime(digits, pattern).replace(tzinfo=UTC)
    except ValueError:
        raise ValueError(f"wrongly dated: {digits} in its name is no time") from None


def check_date(named: datetime, contained: datetime, minutes: float) -> None:
    """Refuse a file whose contents are not from the ``minutes`` that follow its name's time."""
    if not timedelta(minutes=-1) <= contained - named <= timedelta(minutes=minutes):
        raise ValueError(
            f"wrongly dated: its name says {iso(named)}, its contents {iso(contained)}"
        )


@contextmanager
def open_bytes(path: Path) -> Iterator[BufferedIOBase]:
    """Open a file's plain contents. bz2 is unpacked as it is read, with no copy on disk."""
    if packing_of(path) is Packing.BZ2:
        with bz2.BZ2File(path) as stream:
            if packing_in(stream.peek()) is None:
                yield stream
                return
    with unpacked(path) as plain, plain.open("rb") as file:
        yield file


def read_exactly(file: BufferedIOBase, size: int) -> bytes:
    if size > MAX_DECODED_BYTES:
        raise ValueError(f"it declares {size} bytes, past the limit of {MAX_DECODED_BYTES}")
    if len(data := file.read(size)) < size:
        raise ValueError(f"cut short: {size - len(data)} bytes are missing")
    return data


def check_length(file: BufferedIOBase, size: int) -> None:
    """Check that a file is as long as it declares, without holding it in memory."""
    if size > MAX_DECODED_BYTES:
        raise ValueError(f"it declares {size} bytes, past the limit of {MAX_DECODED_BYTES}")
    file.seek(size - 1)
    if not file.read(1):
        raise ValueError(f"cut short: it has {file.seek(0, 2)} of {size} bytes")
    if isinstance(file, bz2.BZ2File) and len(file.read(1 << 16)) == 1 << 16:
        raise ValueError(f"it unpacks past the limit of the {size} bytes that it declares")


def unpack_ten_bits(packed: Array) -> Array:
    """Turn each five bytes along the last axis into four counts."""
    groups = np.ascontiguousarray(packed).reshape(-1, 5)
    counts = np.empty((len(groups), 4), np.uint16)
    for start in range(0, len(groups), _GROUPS_AT_ONCE):
        block = slice(start, start + _GROUPS_AT_ONCE)
        for n in range(4):
            pair = groups[block, n : n + 2].view(">u2")[:, 0].astype(np.uint16)
            counts[block, n] = (pair >> (6 - 2 * n)) & 0x3FF
    return counts.reshape(*packed.shape[:-1], -1)
