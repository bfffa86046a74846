"""Puts swaths on a region, and a region's fields on a swath, outside the daemon."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from nwcd.config.configuration import Operator
from nwcd.geo.grid import Grid
from nwcd.io.netcdf.gridded_reader import open_gridded
from nwcd.io.netcdf.sounding_writer import write_fields, write_swath
from nwcd.io.sounder.swath import SwathData
from nwcd.model.errors import InputError, NwcdError
from nwcd.sounder.remap import Swath, onto_grid, onto_swath


def swaths_to_region(
    swaths: dict[Path, SwathData], grid: Grid, output: Path, operator: Operator, satellite: str
) -> int:
    """Return the number of pixels that got a value."""
    first = next(iter(swaths.values()))
    for path, swath in swaths.items():
        if not swath.values or (absent := first.values.keys() - swath.values.keys()):
            raise InputError(
                path,
                f"it lacks the variable {absent.pop()}"
                if swath.values
                else "it has no variable on its footprints",
            )
    fields, found, covered = [], {}, np.zeros(grid.shape, bool)
    for name, about in first.attributes.items():
        known = [
            np.isfinite(s.values[name]).reshape(*s.lat_deg.shape, -1).any(-1)
            for s in swaths.values()
        ]
        if (key := b"".join(np.packbits(own).tobytes() for own in known)) not in found:
            found[key] = onto_grid(
                [
                    Swath(s.lat_deg, s.lon_deg, np.asarray(own))
                    for s, own in zip(swaths.values(), known, strict=True)
                ],
                grid,
            )
        covered.flat[found[key].targets] = True
        fields.append(
            (
                name,
                found[key].apply(np.concatenate([s.values[name] for s in swaths.values()])),
                about,
            )
        )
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


def region_to_swath(
    path: Path, names: Sequence[str] | None, swath: SwathData, output: Path, operator: Operator
) -> int:
    """Return how many footprints the region has. Classes and flags take the nearest pixel."""
    with open_gridded(path) as file:
        weights, fields = onto_swath(file.grid, swath.lat_deg, swath.lon_deg), []
        if not len(weights.targets):
            raise ValueError("none of the swath's footprints lies in its region")
        nearest = replace(weights, weights=np.eye(4, dtype=np.float32)[weights.weights.argmax(1)])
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
