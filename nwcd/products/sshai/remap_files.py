"""Puts swaths on a region, and a region's fields on a swath, outside the daemon."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from nwcd.config.configuration import Operator
from nwcd.geo.grid import Grid
from nwcd.io.netcdf.gridded_reader import open_gridded
from nwcd.io.netcdf.sounding_writer import as_classes, write_fields, write_swath
from nwcd.io.sounder.classes import description, is_class
from nwcd.io.sounder.swath import SwathData
from nwcd.model.arrays import Array
from nwcd.model.errors import ConfigError, InputError, NwcdError
from nwcd.sounder.orbits import Commonest, Mean, passes
from nwcd.sounder.remap import Swath, Weights, onto_grid, onto_swath

_Described = tuple[str, Array, dict[str, Any]]


def swaths_to_region(
    swaths: dict[Path, SwathData],
    grid: Grid,
    output: Path,
    operator: Operator,
    satellite: str,
    *,
    mean: bool = False,
    nearest: Collection[str] = (),
) -> int:
    """Return the number of pixels that got a value. ``nearest`` names further classes."""
    first = next(iter(swaths.values()))
    _check_alike(swaths, first)
    _check_named(nearest, first.values)
    classes = first.classes | set(nearest)
    combine = _averaged if mean else _joined
    fields = []
    covered = np.zeros(grid.shape, bool)
    for name, values, about in combine(list(swaths.values()), grid, classes):
        if name in first.values:
            covered |= np.isfinite(values).reshape(-1, *grid.shape).any(0)
        fields.append(as_classes(name, values, about) if name in classes else (name, values, about))
    if not covered.any():
        raise NwcdError(
            f"{', '.join(path.name for path in swaths)}: no valid footprints lie in the region"
        )
    about = {
        "title": "nwcd mean of remapped orbits" if mean else "nwcd remapped swath",
        "product_name": "REMAP",
        "satellite_identifier": satellite,
    }
    write_fields(output, grid, operator, about, fields)
    return int(covered.sum())


def _check_alike(swaths: dict[Path, SwathData], first: SwathData) -> None:
    for path, swath in swaths.items():
        if not swath.values:
            raise InputError(path, "it has no variable on its footprints")
        for name, values in first.values.items():
            if name not in swath.values:
                raise InputError(path, f"it lacks the variable {name}")
            if swath.values[name].shape[1:] != values.shape[1:]:
                raise InputError(path, f"its {name} has other levels than the first file's")
            if swath.attributes[name].get("units") != first.attributes[name].get("units"):
                raise InputError(path, f"its {name} has another unit than the first file's")


def _check_named(nearest: Collection[str], names: Collection[str]) -> None:
    for name in nearest:
        if name not in names:
            raise ConfigError(f"--nearest: {name} is not among the variables: {', '.join(names)}")


def _joined(
    swaths: Sequence[SwathData], grid: Grid, classes: Collection[str], like: SwathData | None = None
) -> Iterator[_Described]:
    """Yield the variables of ``like``, or of the first swath. A pixel takes one swath."""
    weights_by_gaps: dict[bytes, Weights] = {}  # variables with the same gaps share their weights
    for name, about in (like or swaths[0]).attributes.items():
        footprints = [_footprints_with(name, swath) for swath in swaths]
        gaps = b"".join(np.packbits(own.valid).tobytes() for own in footprints)
        if gaps not in weights_by_gaps:
            weights_by_gaps[gaps] = onto_grid(footprints, grid)
        weights = weights_by_gaps[gaps]
        values = np.concatenate([swath.values[name] for swath in swaths])
        yield name, (weights.nearest_only() if name in classes else weights).apply(values), about


def _averaged(
    swaths: Sequence[SwathData], grid: Grid, classes: Collection[str]
) -> Iterator[_Described]:
    """Yield each variable's mean over the orbits, and how many had a value."""
    first = swaths[0]
    totals = {
        name: (Commonest if name in classes else Mean)((*values.shape[1:], *grid.shape))
        for name, values in first.values.items()
    }
    places = [Swath(own.lat_deg, own.lon_deg, np.isfinite(own.lat_deg)) for own in swaths]
    for numbers in passes(places, grid):
        for name, values, _ in _joined([swaths[n] for n in numbers], grid, classes, first):
            totals[name].add(values)
    for name, total in totals.items():
        yield name, total.result().astype(first.values[name].dtype), first.attributes[name]
        if f"{name}_count" not in totals:
            about = {"long_name": f"number of orbits with {name}", "units": "1"}
            yield f"{name}_count", total.count, about


def _footprints_with(name: str, swath: SwathData) -> Swath:
    known = np.isfinite(swath.values[name]).reshape(*swath.lat_deg.shape, -1).any(-1)
    return Swath(swath.lat_deg, swath.lon_deg, np.asarray(known))


def region_to_swath(
    path: Path,
    names: Sequence[str] | None,
    swath: SwathData,
    output: Path,
    operator: Operator,
    nearest: Collection[str] = (),
) -> int:
    """Return how many footprints the region has. Classes and flags take the nearest pixel."""
    with open_gridded(path) as file:
        weights = onto_swath(file.grid, swath.lat_deg, swath.lon_deg)
        if not len(weights.targets):
            raise ValueError("none of the swath's footprints lies in its region")
        names = names or [name for name in file.names if name not in ("lat", "lon")]
        _check_named(nearest, names)
        fields = []
        for name in names:
            stored = file.stored_type(name)
            values, about = file.read(name, np.promote_types(stored, np.float32))
            table = np.moveaxis(values.reshape(*values.shape[:-2], -1), -1, 0)
            if name in nearest or is_class(name, stored, about):
                taken = weights.nearest_only().apply(table)
                fields.append(as_classes(name, taken, description(about)))
            else:
                fields.append((name, weights.apply(table), description(about)))
    write_swath(
        output, operator, f"nwcd: {path.name} on a swath", swath.lat_deg, swath.lon_deg, fields
    )
    return len(weights.targets)
