"""Puts one channel's files together on a region's grid."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace

from nwcd.config.input import InputSettings
from nwcd.geo.grid import Grid, Window
from nwcd.io.packed import reading_unpacked, unpacked
from nwcd.io.satellite.inspect import reader
from nwcd.io.satellite.parts import Part
from nwcd.io.satellite.strips import Order, Strip
from nwcd.model.arrival import Arrival
from nwcd.model.channels import Channel
from nwcd.model.errors import InputError
from nwcd.model.images import blank_image
from nwcd.model.scan_times import complete_line_times
from nwcd.model.scene import Image

_ROWS_AT_ONCE = 128
_PIXEL_SIZE_TOLERANCE = 1e-3
_LONGITUDE_TOLERANCE_DEG = 0.01


@dataclass(frozen=True)
class Assembly:
    image: Image | None  # at the files' own resolution; None if none could be read
    rejected: tuple[InputError, ...]
    windows: tuple[Window, ...] = ()  # the pixels of the region that each strip touches


def assemble(
    files: Sequence[Arrival],
    scan: Sequence[Arrival],
    channel: Channel,
    region: Grid,
    settings: InputSettings,
) -> Assembly:
    """Read ``files``, which belong to ``scan``. One that cannot be read leaves a gap."""
    headers = {Part.of(file).role: file.path for file in scan if not file.contents}
    image = None
    rejected = {}
    windows = []
    for file in files:
        try:
            with ExitStack() as stack:
                plain = {role: stack.enter_context(unpacked(p)) for role, p in headers.items()}
                order = Order(channel, region, plain, settings)
                path = stack.enter_context(reading_unpacked(file.path))
                for strip in reader(file.format).read(replace(file, path=path), order):
                    image = image or blank_image(channel, region, strip.grid)
                    pasted = _paste(strip, image)
                    windows.append(_coarsened(pasted, image.grid.rows // region.rows))
        except InputError as error:
            rejected[error.file] = error
    if image:
        complete_line_times(image.line_time_s, scan[0].start.timestamp())
    return Assembly(image, tuple(rejected.values()), tuple(windows))


def _coarsened(window: Window, factor: int) -> Window:
    rows, columns = (slice(run.start // factor, math.ceil(run.stop / factor)) for run in window)
    return rows, columns


def _paste(strip: Strip, image: Image) -> Window:
    own = strip.grid
    grid = image.grid
    resized = abs(own.dx_m / grid.dx_m - 1) > _PIXEL_SIZE_TOLERANCE
    moved = abs(own.longitude_deg - grid.longitude_deg) > _LONGITUDE_TOLERANCE_DEG
    if resized or moved:
        raise ValueError(
            f"it is on another grid than the rest of its scan: {own.dx_m:.0f} m pixels seen from"
            f" {own.longitude_deg:g}, not {grid.dx_m:.0f} m from {grid.longitude_deg:g}"
        )
    in_image, in_strip = grid.overlap(own)
    image.line_time_s[in_image[0]] = strip.line_time_s[in_strip[0]]
    values = image.values[in_image]
    counts = strip.counts[in_strip]
    for start in range(0, len(counts), _ROWS_AT_ONCE):
        rows = slice(start, start + _ROWS_AT_ONCE)
        values[rows] = strip.table.take(counts[rows], mode="clip")
    return in_image
