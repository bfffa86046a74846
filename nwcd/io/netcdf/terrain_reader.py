"""Reads an operator's elevation file: netCDF, with heights in metres by latitude and longitude."""

from __future__ import annotations

import math
from pathlib import Path

import netCDF4
import numpy as np

from nwcd.hrw.terrain import Terrain
from nwcd.io.packed import reading_unpacked
from nwcd.model.arrays import Array

_FINEST_DEG = 0.04
_MAX_FILE_BYTES = 64 << 30
_ROUNDING = 1e-6


def read_terrain(path: Path, bounds: tuple[float, float, float, float]) -> Terrain:
    """Return the heights within south, north, west and east, at most every 0.04 degree."""
    south, north, west, east = bounds
    with (
        reading_unpacked(path, _MAX_FILE_BYTES) as plain,
        netCDF4.Dataset(plain.absolute()) as file,
    ):
        names = [
            n for start in ("lat", "lon") for n in file.dimensions if n.lower().startswith(start)
        ]
        heights = [v for v in file.variables.values() if list(v.dimensions) == names]
        if len(names) != 2 or not heights or not set(names) <= set(file.variables):
            raise ValueError("it has no variable on the coordinates (lat, lon)")
        lat, lon = (np.asarray(file[name][:], float) for name in names)
        lon = (lon - west) % 360 + west
        rows = _thinned(lat, south, north)
        columns = _thinned(lon, west, east)
        metres = np.array([np.ma.filled(heights[0][row].astype("f4"), 0)[columns] for row in rows])
    dlat = float(np.diff(lat[rows]).mean())
    dlon = float(np.diff(lon[columns]).mean())
    return Terrain(float(lat[rows[0]]), dlat, float(lon[columns[0]]), dlon, np.maximum(metres, 0))


def _thinned(axis_deg: Array, low: float, high: float) -> Array:
    """Return the indices to read between two coordinates, in rising order of coordinate."""
    inside = np.flatnonzero((axis_deg >= low) & (axis_deg <= high))
    if len(inside) < 2:
        raise ValueError("it does not cover the region")
    inside = inside[np.argsort(axis_deg[inside])]
    spacing = np.median(np.diff(axis_deg[inside]))
    return inside[:: math.ceil(_FINEST_DEG / spacing - _ROUNDING)]
