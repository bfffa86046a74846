"""Puts swaths on a region, and a region's fields on a swath, outside the daemon."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from nwcd.config.configuration import Operator
from nwcd.geo.grid import Grid
from nwcd.io.netcdf.gridded_reader import open_gridded
from nwcd.io.netcdf.sounding_writer import write_fields, write_swath
from nwcd.io.sounder.swath import SwathData
from nwcd.model.errors import InputError, NwcdError
from nwcd.sounder.remap import Swath, Weights, onto_grid, onto_swath


def swaths_to_region(
    swaths: dict[Path, SwathData], grid: Grid, output: Path, operator: Operator, satellite: str
) -> int:
    """Return the number of pixels that got a value."""
    first = next(iter(swaths.values()))
    for path, swath in swaths.items():
        if not swath.values:
            raise InputError(path, "it has no variable on its footprints")
        if absent := first.values.keys() - swath.values.keys():
            raise InputError(path, f"it lacks the variable {absent.pop()}")
    fields = []
    weights_by_gaps: dict[bytes, Weights] = {}  # variables with the same gaps share their weights
    covered = np.zeros(grid.shape, bool)
    for name, about in first.attributes.items():
        footprints = [_footprints_with(name, swath) for swath in swaths.values()]
        gaps = b"".join(np.packbits(own.valid).tobytes() for own in footprints)
        if gaps not in weights_by_gaps:
            weights_by_gaps[gaps] = onto_grid(footprints, grid)
        weights = weights_by_gaps[gaps]
        covered.flat[weights.targets] = True
        values = np.concatenate([swath.values[name] for swath in swaths.values()])
        fields.append((name, weights.apply(values), about))
    if not covered.any():
        raise NwcdError(
            f"{', '.join(path.name for path in swaths)}: no valid footprints lie in the region"
        )
    about = {
        "title": "nwcd remapped swath",
        "product_name": "REMAP",
        "satellite_identifier": satellite,
    }
    write_fields(output, grid, operator, about, fields)
    return int(covered.sum())


def _footprints_with(name: str, swath: SwathData) -> Swath:
    known = np.isfinite(swath.values[name]).reshape(*swath.lat_deg.shape, -1).any(-1)
    return Swath(swath.lat_deg, swath.lon_deg, np.asarray(known))


def region_to_swath(
    path: Path, names: Sequence[str] | None, swath: SwathData, output: Path, operator: Operator
) -> int:
    """Return how many footprints the region has. Classes and flags take the nearest pixel."""
    with open_gridded(path) as file:
        weights = onto_swath(file.grid, swath.lat_deg, swath.lon_deg)
        if not len(weights.targets):
            raise ValueError("none of the swath's footprints lies in its region")
        nearest = weights.nearest_only()
        fields = []
        for name in names or [name for name in file.names if name not in ("lat", "lon")]:
            values, about = file.read(name)
            table = np.moveaxis(values.reshape(*values.shape[:-2], -1), -1, 0)
            classes = any(key.startswith("flag_") for key in about) or name.endswith("_flag")
            kept: dict[str, object] = {
                key: about[key] for key in ("long_name", "standard_name", "units") if key in about
            }
            fields.append((name, (nearest if classes else weights).apply(table), kept))
    write_swath(
        output, operator, f"nwcd: {path.name} on a swath", swath.lat_deg, swath.lon_deg, fields
    )
    return len(weights.targets)
