"""From a channel at its own resolution to the images, and the scene, that the science reads."""

from __future__ import annotations

from collections.abc import Iterable
from datetime import datetime
from functools import reduce

import numpy as np

from nwcd.geo.geometry import sun_over
from nwcd.geo.grid import Grid
from nwcd.model.channels import Channel
from nwcd.model.scan_times import ScanTimes
from nwcd.model.scene import SPACE, Geometry, Image, Scene

_ROWS_AT_ONCE = 128


def blank_image(channel: Channel, region: Grid, native: Grid) -> Image:
    """Return an image of a region without values or times, with pixels as fine as ``native``'s."""
    grid = region.refined(max(round(region.dx_m / native.dx_m), 1))
    return Image(channel, grid, np.full(grid.shape, np.nan, np.float32), np.full(grid.rows, np.nan))


def averaged(image: Image, grid: Grid) -> Image:
    """Return the image on a coarser grid of the same area."""
    factor = image.grid.rows // grid.rows
    if factor == 1:
        return image
    values = np.empty(grid.shape, np.float32)
    for start in range(0, grid.rows, _ROWS_AT_ONCE):
        block = image.values[start * factor : (start + _ROWS_AT_ONCE) * factor]
        lines = reduce(np.add, (block[n::factor] for n in range(factor)))
        sums = reduce(np.add, (lines[:, n::factor] for n in range(factor)))
        values[start : start + _ROWS_AT_ONCE] = sums / factor**2
    return Image(image.channel, grid, values, image.line_time_s.reshape(-1, factor).mean(1))


def region_image(native: Image, geometry: Geometry) -> Image:
    """Return a channel on the region's grid, NaN in space. It may share ``native``'s array."""
    image = averaged(native, geometry.grid)
    image.values[geometry.surface == SPACE] = np.nan
    return image


def fine_image(native: Image, region: Grid) -> Image | None:
    """Return a channel at its nominal resolution, if that and the data are finer than a region."""
    fineness = min(native.channel.fineness, native.grid.rows // region.rows)
    return averaged(native, region.refined(fineness)) if fineness > 1 else None


def make_scene(
    scan: ScanTimes, slot: datetime, geometry: Geometry, natives: Iterable[Image]
) -> Scene:
    """Put a scene together. A channel without any valid pixel is left out."""
    images = {}
    fine_images = {}
    for native in natives:
        image = region_image(native, geometry)
        if not np.isfinite(image.values).any():
            continue
        images[image.channel.name] = image
        if fine := fine_image(native, geometry.grid):
            fine_images[image.channel.name] = fine
    zenith, azimuth = sun_over(geometry, scan.nominal_s(geometry.grid))
    return Scene(scan.satellite, slot, geometry, zenith, azimuth, images, fine_images)
