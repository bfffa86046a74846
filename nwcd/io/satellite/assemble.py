"""Puts one channel's files together on a region's grid."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from nwcd.config.input import InputSettings
from nwcd.geo.grid import Grid
from nwcd.io.guards import reading
from nwcd.io.satellite.inspect import reader
from nwcd.io.satellite.strips import Order, Strip
from nwcd.model.arrays import Array
from nwcd.model.arrival import Arrival
from nwcd.model.errors import InputError
from nwcd.model.instruments import Channel
from nwcd.model.scene import Image

_ROWS_AT_ONCE = 128


@dataclass(frozen=True)
class Assembly:
    image: Image | None  # at the files' own resolution; None if none could be read
    rejected: tuple[InputError, ...]


def assemble(
    files: Sequence[Arrival],
    scan: Sequence[Arrival],
    channel: Channel,
    region: Grid,
    settings: InputSettings,
) -> Assembly:
    """Read ``files``, which belong to ``scan``. One that cannot be read leaves a gap."""
    headers = {file.detail["role"]: file.path for file in scan if not file.contents}
    order = Order(channel, region, headers, settings)
    image, rejected = None, {}
    for file in files:
        try:
            with reading(file.path):
                for strip in reader(file.format).read(file, order):
                    image = image or _blank(channel, region, strip.grid)
                    _paste(strip, image)
        except InputError as error:
            rejected[error.file] = error
    if image:
        _complete_times(image.line_time_s, scan[0].start.timestamp())
    return Assembly(image, tuple(rejected.values()))


def averaged(image: Image, grid: Grid) -> Image:
    """Return the image on a coarser grid of the same area."""
    factor = image.grid.rows // grid.rows
    if factor == 1:
        return image
    values = np.empty(grid.shape, np.float32)
    for start in range(0, grid.rows, _ROWS_AT_ONCE):
        block = image.values[start * factor : (start + _ROWS_AT_ONCE) * factor]
        lines = reduce(np.add, (block[n::factor] for n in range(factor)))
        values[start : start + _ROWS_AT_ONCE] = (
            reduce(np.add, (lines[:, n::factor] for n in range(factor))) / factor**2
        )
    return Image(image.channel, grid, values, image.line_time_s.reshape(-1, factor).mean(1))


def _blank(channel: Channel, region: Grid, native: Grid) -> Image:
    grid = region.refined(max(round(region.dx_m / native.dx_m), 1))
    return Image(channel, grid, np.full(grid.shape, np.nan, np.float32), np.full(grid.rows, np.nan))


def _paste(strip: Strip, image: Image) -> None:
    own, grid = strip.grid, image.grid
    if abs(own.dx_m / grid.dx_m - 1) > 1e-3 or abs(own.longitude_deg - grid.longitude_deg) > 0.01:
        raise ValueError(
            f"it is on another grid than the rest of its scan: {own.dx_m:.0f} m pixels seen from"
            f" {own.longitude_deg:g}, not {grid.dx_m:.0f} m from {grid.longitude_deg:g}"
        )
    top, left = (
        int(np.floor(x + 0.51))
        for x in ((grid.y0_m - own.y0_m) / grid.dy_m, (own.x0_m - grid.x0_m) / grid.dx_m)
    )
    west, east = max(left, 0), min(left + own.columns, grid.columns)
    for north in range(max(top, 0), min(top + own.rows, grid.rows), _ROWS_AT_ONCE):
        south = min(north + _ROWS_AT_ONCE, top + own.rows, grid.rows)
        image.line_time_s[north:south] = strip.line_time_s[north - top : south - top]
        if west < east:
            counts = strip.counts[north - top : south - top, west - left : east - left]
            image.values[north:south, west:east] = strip.table.take(counts, mode="clip")


def _complete_times(times: Array, start_s: float) -> None:
    """Give the lines that have no time, or one that is far out, that of their neighbours."""
    known = np.flatnonzero((times > start_s - 120) & (times < start_s + 3600))
    times[:] = np.interp(np.arange(len(times)), known, times[known]) if known.size else start_s
