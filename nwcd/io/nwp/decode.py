"""Unpacks a step's fields onto a region's nodes, with winds turned to the east and north."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from nwcd.geo.vertical import Decoded
from nwcd.io.guards import reading
from nwcd.io.nwp.identity import Identity, identify
from nwcd.io.nwp.messages import MAX_FILE_BYTES, Field, changed, fields
from nwcd.io.nwp.plausibility import check_atmosphere
from nwcd.io.nwp.regrid import Regridding, regridding
from nwcd.model.arrays import Array
from nwcd.model.atmosphere import Nodes
from nwcd.model.nwp_quantities import Quantity, Vertical

_WINDS_ALONG_GRID = 8  # in the resolution and component flags of either edition


class Messages(NamedTuple):
    """One file's share of a step."""

    path: Path
    offsets: tuple[int, ...]
    belongs: Callable[[Field], bool] | None = None  # is a field of the step, as it was inspected?


def decode(sources: Iterable[Messages], vertical: Vertical, nodes: Nodes) -> Decoded:
    """Raises InputError for a file that is unreadable or has changed, or is impossible weather.

    Where a field is given twice, the first is used.
    """
    profiles: dict[Quantity, dict[float, Array]] = {}
    surface: dict[Quantity, Array] = {}
    origins: dict[tuple[Quantity, float | None], Path] = {}
    regriddings: dict[str, Regridding] = {}
    north_by_level: dict[float, Array] = {}
    coefficients = None
    for source in sources:
        with reading(source.path, MAX_FILE_BYTES):
            for field, identity in _identified(source):
                quantity = identity.quantity
                level = None if identity.vertical is Vertical.SURFACE else identity.level
                wanted = identity.vertical in (vertical, Vertical.SURFACE)
                if not wanted or (quantity, level) in origins:
                    continue
                origins[quantity, level] = source.path
                grid = field.text("md5GridSection")
                if grid not in regriddings:
                    regriddings[grid] = regridding(field, *nodes.axes)
                values = regriddings[grid].apply(field.values())
                if level is None:
                    surface[quantity] = values
                    continue
                profiles.setdefault(quantity, {})[level] = values
                if vertical is Vertical.HYBRID and coefficients is None:
                    coefficients = field.array("pv")
                north = regriddings[grid].north
                if quantity is Quantity.U and north is not None and _along_grid(field):
                    north_by_level[level] = north
    step = Decoded(profiles, surface, vertical, coefficients)
    check_atmosphere(step, origins)
    _turn_to_north(profiles.get(Quantity.U, {}), profiles.get(Quantity.V, {}), north_by_level)
    return step


def _identified(source: Messages) -> Iterator[tuple[Field, Identity]]:
    """Yield the step's fields. Each message had one when the file was inspected."""
    awaited = set(source.offsets)
    for offset, field in fields(source.path, source.offsets):
        identity = identify(field)
        if identity and (source.belongs is None or source.belongs(field)):
            awaited.discard(offset)
            yield field, identity
    if awaited:
        raise changed(min(awaited))


def _along_grid(field: Field) -> bool:
    return bool(field.whole("resolutionAndComponentFlags") & _WINDS_ALONG_GRID)


def _turn_to_north(
    u: dict[float, Array], v: dict[float, Array], north_by_level: dict[float, Array]
) -> None:
    """Replace winds along the grid's axes by eastward and northward ones.

    A level with only one of the two cannot be turned, and is dropped.
    """
    if north_by_level:
        for level in u.keys() ^ v.keys():
            u.pop(level, None)
            v.pop(level, None)
    for level in north_by_level.keys() & u.keys():
        north = north_by_level[level]
        eastward = u[level] * np.cos(north) - v[level] * np.sin(north)
        northward = u[level] * np.sin(north) + v[level] * np.cos(north)
        u[level] = eastward
        v[level] = northward
