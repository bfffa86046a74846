"""Reads the grid of an NWC/GEO file, and finds a region in it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from nwcd.geo.grid import Grid
from nwcd.model.instruments import SATELLITES, Satellite

_CORNERS = ("xgeo_up_left", "ygeo_up_left", "xgeo_low_right", "ygeo_low_right")
# NWC/GEO v2016 rounds SEVIRI's pixel to 3000 m, which adds up to 0.25 pixel at the limb.
_TOLERANCE_PIXELS = 0.3
_TOLERANCE_DEG = 0.05
_PIXEL_SIZE_TOLERANCE = 1e-3
# The satellite's height is less than these in units of itself, and in kilometres.
_HEIGHT_IN_HEIGHTS = 2
_HEIGHT_IN_KM = 1e5
# What a view of the Earth may have.
_MIN_RADIUS_M = 6e6
_MAX_RADIUS_M = 7e6
_MIN_HEIGHT_M = 3e7
_MAX_HEIGHT_M = 4e7
_MAX_CORNER_M = 1e8
_MIN_PIXEL_M = 100
_MAX_PIXEL_M = 1e6


def grid_of(
    attributes: Mapping[str, Any], shape: tuple[int, int], satellite: Satellite | None
) -> Grid:
    """Return the grid that global attributes describe. Raises ValueError."""
    usual = satellite or SATELLITES["MTI1"]
    if "gdal_projection" not in attributes:
        raise ValueError("the attribute gdal_projection is missing")
    words = (word.lstrip("+").partition("=") for word in str(attributes["gdal_projection"]).split())
    terms = {key: value for key, _, value in words}
    sweep = terms.get("sweep", usual.sweep)
    if terms.get("proj") != "geos" or "h" not in terms or sweep not in ("x", "y"):
        raise ValueError("gdal_projection is not a geostationary projection")
    height = float(terms["h"])
    unit_m = _unit_m(height, usual)
    a_m = float(terms["a"]) * unit_m if "a" in terms else usual.a_m
    b_m = float(terms["b"]) * unit_m if "b" in terms else usual.b_m
    west, north, east, south = (edge * unit_m for edge in _edges(attributes, shape))
    rows, columns = shape
    dx = (east - west) / columns
    dy = (north - south) / rows
    longitude = float(terms.get("lon_0", 0))
    like_earth = _MIN_RADIUS_M < b_m <= a_m < _MAX_RADIUS_M
    in_orbit = _MIN_HEIGHT_M < height * unit_m < _MAX_HEIGHT_M and abs(longitude) <= 360
    in_view = abs(west) < _MAX_CORNER_M and abs(north) < _MAX_CORNER_M
    if not (like_earth and in_orbit and in_view):
        raise ValueError("gdal_projection and the corners do not describe a view of the Earth")
    if not (_MIN_PIXEL_M < dx < _MAX_PIXEL_M and _MIN_PIXEL_M < dy < _MAX_PIXEL_M):
        raise ValueError(f"the corners give pixels of {dx:g} x {dy:g} m; row 0 must be north")
    x0 = west + dx / 2
    y0 = north - dy / 2
    return Grid(longitude, height * unit_m, a_m, b_m, sweep, x0, y0, dx, dy, *shape)


def locate(region: Grid, whole: Grid, satellite: Satellite | None) -> tuple[int, int]:
    """Return the row and column of ``whole`` at which ``region`` starts. Raises ValueError."""
    if abs((region.longitude_deg - whole.longitude_deg + 180) % 360 - 180) > _TOLERANCE_DEG:
        raise ValueError(
            f"it is seen from longitude {whole.longitude_deg:g}, the region from"
            f" {region.longitude_deg:g}"
        )
    if region.sweep != whole.sweep:
        raise ValueError(f"its sweep axis is {whole.sweep}, the region's {region.sweep}")
    if not np.allclose(
        (region.dx_m, region.dy_m), (whole.dx_m, whole.dy_m), rtol=_PIXEL_SIZE_TOLERANCE
    ):
        raise ValueError(f"its pixels are {whole.dx_m:.0f} m, the region's {region.dx_m:.0f} m")
    corner = _aligned_corner(region, whole)
    if corner is None and satellite and satellite.traits.disk.once_displaced:
        # Before December 2017 SEVIRI's grid is moved by half a pixel; NWC/GEO leaves that out.
        x0 = region.x0_m - region.dx_m / 2
        y0 = region.y0_m + region.dy_m / 2
        corner = _aligned_corner(replace(region, x0_m=x0, y0_m=y0), whole)
    if corner is None:
        raise ValueError("its pixels lie between the region's")
    row, column = corner
    if _leaves_earth_out(region, whole, row, column):
        raise ValueError(
            f"its {whole.rows} x {whole.columns} pixels do not cover the region's {region.rows} x"
            f" {region.columns}, which would start at its line {row}, column {column}"
        )
    return corner


def _unit_m(height: float, satellite: Satellite) -> float:
    """Tell the projection's unit from the height in it, as ``source`` may not say."""
    if height < _HEIGHT_IN_HEIGHTS:  # NWC/GEO v2025
        return satellite.height_m
    return 1000.0 if height < _HEIGHT_IN_KM else 1.0


def _edges(attributes: Mapping[str, Any], shape: tuple[int, int]) -> tuple[float, ...]:
    if all(f"gdal_{corner}" in attributes for corner in _CORNERS):
        return tuple(float(attributes[f"gdal_{corner}"]) for corner in _CORNERS)
    if "gdal_geotransform_table" not in attributes:
        raise ValueError("the corners (gdal_xgeo_up_left and so on) are missing")
    west, dx, _, north, _, dy = map(float, attributes["gdal_geotransform_table"])
    rows, columns = shape
    return west, north, west + dx * columns, north + dy * rows


def _aligned_corner(region: Grid, whole: Grid) -> tuple[int, int] | None:
    """Compare scan angles, as the two may assume different heights for the satellite."""
    scale = whole.height_m / region.height_m
    rows = (whole.y0_m - region.y_m * scale) / whole.dy_m - np.arange(region.rows)
    columns = (region.x_m * scale - whole.x0_m) / whole.dx_m - np.arange(region.columns)
    row = round(rows.mean())
    column = round(columns.mean())
    worst = max(np.abs(rows - row).max(), np.abs(columns - column).max())
    return (row, column) if worst <= _TOLERANCE_PIXELS else None


def _leaves_earth_out(region: Grid, whole: Grid, row: int, column: int) -> bool:
    """Say whether any of the region's pixels outside ``whole`` sees the Earth."""
    rows = np.arange(region.rows)
    columns = np.arange(region.columns)
    rows_out = rows[(rows + row < 0) | (rows + row >= whole.rows)]
    columns_out = columns[(columns + column < 0) | (columns + column >= whole.columns)]
    # A row or column sees the Earth, if at all, where it passes closest to the disk's centre.
    middle_row = np.abs(region.y_m).argmin()
    middle_column = np.abs(region.x_m).argmin()
    lat_of_rows, _ = region.latlon(rows_out, middle_column)
    lat_of_columns, _ = region.latlon(middle_row, columns_out)
    return bool(np.isfinite(lat_of_rows).any() or np.isfinite(lat_of_columns).any())
