"""Reads an operator's elevation file: netCDF, with heights in metres by latitude and longitude."""

from __future__ import annotations

import math
from pathlib import Path

import netCDF4
import numpy as np

from nwcd.hrw.terrain import Terrain
from nwcd.io.guards import reading

_FINEST_DEG = 0.04


def read_terrain(path: Path, bounds: tuple[float, float, float, float]) -> Terrain:
    """Return the heights within south, north, west and east, at most every 0.04 degree."""
    south, north, west, east = bounds
    with reading(path, 64 << 30), netCDF4.Dataset(path.absolute()) as file:
        names = [
            n for start in ("lat", "lon") for n in file.dimensions if n.lower().startswith(start)
        ]
        heights = [v for v in file.variables.values() if list(v.dimensions) == names]
        if len(names) != 2 or not heights or not set(names) <= set(file.variables):
            raise ValueError("it has no variable on the coordinates (lat, lon)")
        lat, lon = (np.asarray(file[name][:], float) for name in names)
        lon = (lon - west) % 360 + west
        chosen = []
        for axis, low, high in ((lat, south, north), (lon, west, east)):
            inside = np.flatnonzero((axis >= low) & (axis <= high))
            if len(inside) < 2:
                raise ValueError("it does not cover the region")
            inside = inside[np.argsort(axis[inside])]
            chosen.append(
                inside[:: math.ceil(_FINEST_DEG / np.median(np.diff(axis[inside])) - 1e-6)]
            )
        rows, columns = chosen
        metres = np.array([np.ma.filled(heights[0][row].astype("f4"), 0)[columns] for row in rows])
    dlat, dlon = float(np.diff(lat[rows]).mean()), float(np.diff(lon[columns]).mean())
    return Terrain(float(lat[rows[0]]), dlat, float(lon[columns[0]]), dlon, np.maximum(metres, 0))
