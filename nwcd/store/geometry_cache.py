"""A region's unchanging geometry: computed once, and then kept in the cache."""

from __future__ import annotations

import hashlib
from dataclasses import astuple
from pathlib import Path

import numpy as np

from nwcd.geo.angles import satellite_angles
from nwcd.geo.grid import Grid
from nwcd.geo.land import LandMask
from nwcd.model.errors import ConfigError, InputError
from nwcd.model.scene import COAST, LAND, SPACE, Geometry
from nwcd.runtime.threads import in_blocks
from nwcd.store.workspace import load_geometry, save_geometry

_ROWS_AT_ONCE = 16


def cached_geometry(grid: Grid, cache: Path) -> tuple[Geometry, Path]:
    rounded = [round(term, 1) + 0.0 if isinstance(term, float) else term for term in astuple(grid)]
    path = cache / f"geometry-{hashlib.sha256(repr(rounded).encode()).hexdigest()[:24]}"
    try:
        geometry = load_geometry(path)
        path.touch()
    except (FileNotFoundError, InputError):
        save_geometry(path, geometry := make_geometry(grid))
    return geometry, path


def make_geometry(grid: Grid, mask: LandMask | None = None) -> Geometry:
    lat, lon, zenith, azimuth = (np.empty(grid.shape, np.float32) for _ in range(4))
    land = np.empty(grid.shape, bool)

    def navigate(start: int, stop: int) -> None:
        rows = slice(start, stop)
        lat[rows], lon[rows] = grid.latlon(np.arange(start, stop)[:, None], np.arange(grid.columns))
        zenith[rows], azimuth[rows] = satellite_angles(grid, lat[rows], lon[rows])

    def look_up(start: int, stop: int) -> None:
        land[start:stop] = known.at(lat[start:stop], lon[start:stop])

    in_blocks(navigate, grid.rows, _ROWS_AT_ONCE)
    if (space := np.isnan(lat)).all():
        raise ConfigError("the region lies wholly in space; move its `centre`", "E-171")
    known = mask or LandMask(float(np.nanmin(lat)), float(np.nanmax(lat)))
    in_blocks(look_up, grid.rows, _ROWS_AT_ONCE)
    around, coast = np.pad(land, 1, "edge"), np.zeros_like(land)
    for row, column in np.ndindex(3, 3):
        coast |= around[row : row + grid.rows, column : column + grid.columns] != land
    surface = land * np.uint8(LAND) | coast * np.uint8(COAST)
    surface[space] = SPACE
    return Geometry(grid, lat, lon, zenith, azimuth, surface)
