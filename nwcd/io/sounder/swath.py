"""Reads any variables that lie on a swath with latitudes and longitudes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from nwcd.io.sounder.classes import description, is_class
from nwcd.io.sounder.file import SwathFile, open_swath
from nwcd.model.arrays import Array


@dataclass(frozen=True)
class SwathData:
    lat_deg: Array  # (lines, columns)
    lon_deg: Array
    values: dict[str, Array]  # (footprints,) or (footprints, levels)
    attributes: dict[str, dict[str, Any]]
    classes: frozenset[str] = frozenset()  # the variables that must not be blended


def read_swath(
    path: Path,
    names: Sequence[str] | None,
    latitude: str = "",
    longitude: str = "",
    per_line: int = 0,
) -> SwathData:
    """Without ``names``, read every variable with one number a footprint. Raises InputError."""
    with open_swath(path) as file:
        latitude = latitude or _coordinate(file, "lat", "latitude", "degrees_north")
        longitude = longitude or _coordinate(file, "lon", "longitude", "degrees_east")
        lat = np.squeeze(file.converted(latitude, "angle"))
        lon = np.squeeze(file.converted(longitude, "angle"))
        own = _dimensions(file.find(latitude))
        if lat.ndim == 1 and per_line and lat.size % per_line == 0:
            lat = lat.reshape(-1, per_line)
            lon = lon.reshape(-1, per_line)
        if lat.ndim != 2 or lat.shape != lon.shape:
            raise ValueError(
                f"its {latitude} is not lines of footprints; say how many make a line with"
                f" --per-line"
            )
        if names is None:
            skipped = [file.find(latitude), file.find(longitude)]
            names = [
                p
                for p, v in file.variables.items()
                if _dimensions(v) == own and v not in skipped and np.dtype(v.dtype).kind in "iuf"
            ]
        values = {}
        attributes = {}
        classes = set()
        for name in names:
            variable = file.find(name)
            short = name.rpartition("/")[2]
            dimensions = _dimensions(variable)
            if not set(own) <= set(dimensions) or len(dimensions) > len(own) + 1:
                raise ValueError(f"its {name} does not lie on the footprints")
            table = np.moveaxis(
                np.squeeze(file.plain(name)), [dimensions.index(d) for d in own], range(len(own))
            )
            exact = np.promote_types(variable.dtype, np.float32)  # for times and wide bit fields
            values[short] = table.reshape(lat.size, *table.shape[len(own) :]).astype(exact)
            stated = {key: variable.getncattr(key) for key in variable.ncattrs()}
            attributes[short] = description(stated)
            if is_class(short, variable.dtype, stated):
                classes.add(short)
    return SwathData(lat, lon, values, attributes, frozenset(classes))


def _dimensions(variable: Any) -> list[str]:
    return [
        name for name, size in zip(variable.dimensions, variable.shape, strict=True) if size != 1
    ]


def _coordinate(file: SwathFile, short: str, full: str, units: str) -> str:
    """Find a coordinate by its name, or else by its unit."""
    for path in file.variables:
        if path.rpartition("/")[2].lower() in (short, full):
            return path
    for path, variable in file.variables.items():
        if getattr(variable, "units", "") == units:
            return path
    raise ValueError(f"it has no {full}; name the variable with --{full}")
