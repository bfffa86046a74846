"""Puts one channel's files together on a region's grid."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from nwcd.config.input import InputSettings
from nwcd.geo.grid import Grid
from nwcd.io.guards import reading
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


def assemble(
    files: Sequence[Arrival],
    scan: Sequence[Arrival],
    channel: Channel,
    region: Grid,
    settings: InputSettings,
) -> Assembly:
    """Read ``files``, which belong to ``scan``. One that cannot be read leaves a gap."""
    headers = {Part.of(file).role: file.path for file in scan if not file.contents}
    order = Order(channel, region, headers, settings)
    image = None
    rejected = {}
    for file in files:
        try:
            with reading(file.path):
                for strip in reader(file.format).read(file, order):
                    image = image or blank_image(channel, region, strip.grid)
                    _paste(strip, image)
        except InputError as error:
            rejected[error.file] = error
    if image:
        complete_line_times(image.line_time_s, scan[0].start.timestamp())
    return Assembly(image, tuple(rejected.values()))


def _paste(strip: Strip, image: Image) -> None:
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
