"""Chooses the grid of an export, from what is asked and from the product's own."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np
from pyproj import CRS, Geod

from nwcd.export.crs import from_degrees, parse_crs, unit_of
from nwcd.export.raster_options import Bounds
from nwcd.geo.grid import Grid
from nwcd.geo.map_grid import MapGrid
from nwcd.model.arrays import Array
from nwcd.model.errors import ConfigError

MAX_PIXELS = 150_000_000  # a full disk at 1 km has 124 million
MAX_SIDE = 65_000
_SAMPLES_A_SIDE = 200
_LIMB_M = 9_000_000  # from nadir along the ground, just short of the horizon
_LIMB_SAMPLES = 1440
_ROUNDING_PIXELS = 1e-6
_TURN_DEG = 360
_POLE_DEG = 90


@lru_cache(maxsize=32)
def target_grid(
    source: Grid, crs: str | None, bounds: Bounds | None, resolution: float | None
) -> MapGrid:
    """Return the grid to export on. Raises ConfigError."""
    own = MapGrid.of(source)
    system = parse_crs(own.crs if crs is None else crs)
    if crs is None:
        dx, dy = (own.dx, own.dy) if resolution is None else (resolution, resolution)
        origin = (own.west, own.north)
    else:
        dx = dy = resolution or _pixel_size(source, system)
        origin = (0.0, 0.0)
    edges = region_bounds(source, crs) if bounds is None else _eastward(bounds, system)
    west, south, east, north = edges
    _check_size((north - south) / dy, (east - west) / dx, edges, dx, system)
    if bounds is None or (crs is None and resolution is None):
        west = origin[0] + dx * math.floor((west - origin[0]) / dx + _ROUNDING_PIXELS)
        north = origin[1] + dy * math.ceil((north - origin[1]) / dy - _ROUNDING_PIXELS)
    rows = math.ceil((north - south) / dy - _ROUNDING_PIXELS)
    columns = math.ceil((east - west) / dx - _ROUNDING_PIXELS)
    return MapGrid(own.crs if crs is None else system.to_wkt(), west, north, dx, dy, rows, columns)


def region_bounds(source: Grid, crs: str | None) -> Bounds:
    """Return the bounds that hold all of a region. Raises ConfigError."""
    if crs is None:
        own = MapGrid.of(source)
        return own.west, own.north - own.rows * own.dy, own.west + own.columns * own.dx, own.north
    x, y = _project(*_places(source), source, parse_crs(crs))
    shown = np.isfinite(x) & np.isfinite(y)
    if not shown.any():
        raise ConfigError("crs: it shows no part of the region")
    x, y = x[shown], y[shown]
    return float(x.min()), float(y.min()), float(x.max()), float(y.max())


def bounds_text(bounds: Bounds) -> str:
    return ",".join(f"{round(edge, 2):.10g}" for edge in bounds)


def _eastward(bounds: Bounds, system: CRS) -> Bounds:
    """Check the bounds, and let those in degrees cross the date line."""
    west, south, east, north = bounds
    if system.is_geographic:
        east += _TURN_DEG if east < west else 0
        if south < -_POLE_DEG or north > _POLE_DEG or not 0 < east - west <= _TURN_DEG:
            raise ConfigError(
                f"bounds: {bounds_text(bounds)} is not west, south, east and north in degrees"
            )
    if east < west:
        raise ConfigError("bounds: east is less than west; the order is west, south, east, north")
    return west, south, east, north


def _check_size(rows: float, columns: float, bounds: Bounds, size: float, system: CRS) -> None:
    pixels = f"pixels of {size:g} within {bounds_text(bounds)}"
    units = f"both are in the units of the CRS, {unit_of(system)}"
    if max(rows, columns) > MAX_SIDE or rows * columns > MAX_PIXELS:
        raise ConfigError(
            f"resolution and bounds: {pixels} make {rows:.4g} x {columns:.4g}, past the limit of"
            f" {MAX_PIXELS:,} pixels or {MAX_SIDE:,} a side; {units}"
        )
    if min(rows, columns) < 1 - _ROUNDING_PIXELS:
        raise ConfigError(f"resolution and bounds: there is no room for {pixels}; {units}")


def _lattice(source: Grid) -> tuple[Array, Array]:
    """Return rows and columns all over the region, out to its very edges."""
    rows = np.linspace(-0.5, source.rows - 0.5, _SAMPLES_A_SIDE)
    columns = np.linspace(-0.5, source.columns - 0.5, _SAMPLES_A_SIDE)
    return np.repeat(rows, len(columns)), np.tile(columns, len(rows))


def _places(source: Grid) -> tuple[Array, Array]:
    """Return latitudes and longitudes all over the region, and along its part of the limb."""
    lat, lon = source.latlon(*_lattice(source))
    azimuth = np.linspace(0, _TURN_DEG, _LIMB_SAMPLES)
    zeros = np.zeros_like(azimuth)
    limb_lon, limb_lat, _ = Geod(a=source.a_m, b=source.b_m).fwd(
        zeros + source.longitude_deg, zeros, azimuth, zeros + _LIMB_M
    )
    row, column = source.pixel(limb_lat, limb_lon)
    inside = (row >= 0) & (row < source.rows) & (column >= 0) & (column < source.columns)
    return np.append(lat, limb_lat[inside]), np.append(lon, limb_lon[inside])


def _project(lat: Array, lon: Array, source: Grid, system: CRS) -> tuple[Array, Array]:
    """Return x and y, in one piece even where the map is cut."""
    lon = _near(lon, source.longitude_deg)
    if not np.isfinite(lon).any():
        return lon, lat
    middle = (float(np.nanmedian(lon)), float(np.nanmedian(lat)))
    plain = from_degrees(system)
    middle_x, _ = plain.transform(_near(middle[0], 0), middle[1])
    if system.is_geographic:
        x, y = plain.transform(_near(lon, 0), lat)
        return _near(x, middle_x), y
    uncut = from_degrees(system, past_date_line=True)
    for turn in (0, -_TURN_DEG, _TURN_DEG):
        if math.isclose(uncut.transform(middle[0] + turn, middle[1])[0], middle_x, abs_tol=1):
            x, y = uncut.transform(lon + turn, lat)
            return x, y
    x, y = plain.transform(lon, lat)
    return x, y


def _near(lon_deg: Array | float, middle_deg: float) -> Array:
    """Return the same longitudes within half a turn of another."""
    with np.errstate(invalid="ignore"):
        return np.asarray(lon_deg - _TURN_DEG * np.rint((lon_deg - middle_deg) / _TURN_DEG))


def _pixel_size(source: Grid, system: CRS) -> float:
    """Return the least width of the region's typical pixel on the map, to two digits."""
    row, column = _lattice(source)
    places = source.latlon(np.stack([row, row + 1, row]), np.stack([column, column, column + 1]))
    x, y = _project(*places, source, system)
    with np.errstate(invalid="ignore"):
        dx, dy = x[1:] - x[0], y[1:] - y[0]
        widths = np.abs(dx[0] * dy[1] - dx[1] * dy[0]) / np.hypot(dx, dy).max(axis=0)
    widths = widths[np.isfinite(widths)]
    if not widths.size:
        raise ConfigError("crs: it shows no part of the region")
    return float(f"{np.median(widths):.2g}")
