"""Places, viewing angles, land and the sun's angles for each pixel of a region."""

from __future__ import annotations

import numpy as np

from nwcd.geo.angles import satellite_angles, sun_angles
from nwcd.geo.grid import Grid
from nwcd.geo.land import LandMask
from nwcd.model.arrays import Array
from nwcd.model.errors import ConfigError
from nwcd.model.scene import COAST, LAND, SPACE, Geometry
from nwcd.runtime.threads import in_blocks

_ROWS_AT_ONCE = 16
_SUN_ROWS_AT_ONCE = 32


def make_geometry(grid: Grid, mask: LandMask | None = None) -> Geometry:
    """Navigate a grid. Raises ConfigError if none of it is on the Earth."""
    lat, lon, zenith, azimuth = (np.empty(grid.shape, np.float32) for _ in range(4))

    def navigate(start: int, stop: int) -> None:
        rows = slice(start, stop)
        lat[rows], lon[rows] = grid.latlon(np.arange(start, stop)[:, None], np.arange(grid.columns))
        zenith[rows], azimuth[rows] = satellite_angles(grid, lat[rows], lon[rows])

    in_blocks(navigate, grid.rows, _ROWS_AT_ONCE)
    if np.isnan(lat).all():
        raise ConfigError("the region lies wholly in space; move its `centre`", "E-171")
    mask = mask or LandMask(float(np.nanmin(lat)), float(np.nanmax(lat)))
    return Geometry(grid, lat, lon, zenith, azimuth, _surface(lat, lon, mask))


def sun_over(geometry: Geometry, line_time_s: Array) -> tuple[Array, Array]:
    """Return the sun's zenith and azimuth in degrees, with each line at its own time."""
    zenith, azimuth = np.empty((2, *geometry.grid.shape), np.float32)

    def fill(start: int, stop: int) -> None:
        rows = slice(start, stop)
        zenith[rows], azimuth[rows] = sun_angles(
            line_time_s[rows, None], geometry.lat_deg[rows], geometry.lon_deg[rows]
        )

    in_blocks(fill, geometry.grid.rows, _SUN_ROWS_AT_ONCE)
    return zenith, azimuth


def _surface(lat_deg: Array, lon_deg: Array, mask: LandMask) -> Array:
    """Return the surface bits. A coast is a pixel with both land and sea in its 3 x 3."""
    rows, columns = lat_deg.shape
    land = np.empty((rows, columns), bool)

    def look_up(start: int, stop: int) -> None:
        land[start:stop] = mask.at(lat_deg[start:stop], lon_deg[start:stop])

    in_blocks(look_up, rows, _ROWS_AT_ONCE)
    padded = np.pad(land, 1, "edge")
    coast = np.zeros_like(land)
    for row, column in np.ndindex(3, 3):
        coast |= padded[row : row + rows, column : column + columns] != land
    surface = np.zeros(land.shape, np.uint8)
    surface[land] |= LAND
    surface[coast] |= COAST
    surface[np.isnan(lat_deg)] = SPACE
    return surface
