"""The margin around a region: how wide it must be, and how arrays pass to and from it."""

from __future__ import annotations

import math

import numpy as np

from nwcd.geo.angles import sun_angles
from nwcd.geo.grid import Grid, Window
from nwcd.model.arrays import Array
from nwcd.model.scene import Geometry

_SAMPLES = 33  # along each side of the region
_BEARINGS = 16
_SHARES_OF_REACH = (0.25, 0.5, 0.75, 1.0)  # near the limb, only the shorter steps end in sight
_STEP_PIXELS = 8  # widths are multiples of it, so that a satellite's drift seldom changes them


def with_margin(region: Grid, sector: Grid, reach_m: float) -> Grid:
    """Return the region with all of the sector that lies within ``reach_m`` on the ground."""
    rows, columns = _pixels_within(region, reach_m)
    if not rows.size:
        return region
    top, left = region.corner_in(sector)
    north = _width(-rows.min(), top)
    south = _width(rows.max() - (region.rows - 1), sector.rows - top - region.rows)
    west = _width(-columns.min(), left)
    east = _width(columns.max() - (region.columns - 1), sector.columns - left - region.columns)
    return region.window(-north, -west, north + region.rows + south, west + region.columns + east)


def window_of(part: Grid, whole: Grid) -> Window:
    """Return where a grid lies in a wider one, whose pixels are as fine."""
    return whole.overlap(part)[0]


def padded(values: Array, own: Grid, wide: Grid, fill: float) -> Array:
    """Return an array of a region on the wider grid, with ``fill`` in the margin."""
    out = np.full(wide.shape, fill, values.dtype)
    out[window_of(own, wide)] = values
    return out


def strips(region: Grid, wide: Grid, overlap: int) -> dict[str, Grid]:
    """Return, by side, the pieces of a margin. Each reaches ``overlap`` pixels into the region."""
    rows, columns = window_of(region, wide)
    overlap = min(overlap, *region.shape)
    south = rows.stop - overlap
    east = columns.stop - overlap
    pieces = {}
    if rows.start > 0:
        pieces["north"] = wide.window(0, 0, rows.start + overlap, wide.columns)
    if rows.stop < wide.rows:
        pieces["south"] = wide.window(south, 0, wide.rows - south, wide.columns)
    if columns.start > 0:
        pieces["west"] = wide.window(rows.start, 0, region.rows, columns.start + overlap)
    if columns.stop < wide.columns:
        pieces["east"] = wide.window(rows.start, east, region.rows, wide.columns - east)
    return pieces


def widened_sun(
    sun_deg: tuple[Array, Array], region: Grid, wide: Geometry, line_time_s: Array
) -> tuple[Array, Array]:
    """Add the margin's zenith and azimuth to the region's, given the times of the wide lines."""
    zenith, azimuth = (padded(own, region, wide.grid, np.nan) for own in sun_deg)
    for strip in strips(region, wide.grid, overlap=0).values():
        rows, columns = window_of(strip, wide.grid)
        zenith[rows, columns], azimuth[rows, columns] = sun_angles(
            line_time_s[rows, None], wide.lat_deg[rows, columns], wide.lon_deg[rows, columns]
        )
    return zenith, azimuth


def _pixels_within(region: Grid, reach_m: float) -> tuple[Array, Array]:
    """Return the rows and columns that steps from all over the region lead to, on a sphere."""
    rows = np.linspace(0, region.rows - 1, _SAMPLES)
    columns = np.linspace(0, region.columns - 1, _SAMPLES)
    lat, lon = (np.radians(own).reshape(-1, 1, 1) for own in region.latlon(rows[:, None], columns))
    bearing = np.linspace(0, 2 * np.pi, _BEARINGS, endpoint=False)[:, None]
    arc = np.array(_SHARES_OF_REACH) * reach_m / region.a_m
    sine = np.sin(lat) * np.cos(arc) + np.cos(lat) * np.sin(arc) * np.cos(bearing)
    turn = np.arctan2(np.sin(bearing) * np.sin(arc) * np.cos(lat), np.cos(arc) - np.sin(lat) * sine)
    row, column = region.pixel(np.degrees(np.arcsin(sine)), np.degrees(lon + turn))
    in_sight = np.isfinite(row)
    return row[in_sight], column[in_sight]


def _width(wanted_pixels: float, room_pixels: int) -> int:
    rounded = _STEP_PIXELS * math.ceil(wanted_pixels / _STEP_PIXELS)
    return max(min(rounded, room_pixels), 0)
