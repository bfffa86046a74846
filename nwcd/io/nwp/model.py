"""The model over a region at a time: steps blended in time, and sources joined side by side."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np

from nwcd.config.configuration import Config
from nwcd.io.nwp.ranking import Bracket
from nwcd.io.nwp.step_reader import Columns, StepReader
from nwcd.io.nwp.steps import Step
from nwcd.model.arrays import Array
from nwcd.model.atmosphere import LADDER_PA, Nodes
from nwcd.model.nwp import Nwp
from nwcd.model.nwp_quantities import Quantity, Vertical
from nwcd.model.scene import Geometry

_HIGHEST_LEVEL_PA = 1000
_NEAR_GROUND_PA = 100_000.0  # a level that is added if the model lacks it
_WINDS = ("u_ms", "v_ms")
_ALWAYS_NEEDED = (
    "temperature_k",
    "height_m",
    "specific_humidity",
    "surface_pressure_pa",
    "skin_temperature_k",
    "orography_m",
)


def model_at(
    bracket: Bracket,
    time: datetime,
    geometry: Geometry,
    config: Config,
    cache: Path | None = None,
    *,
    also_pa: Array | None = None,
    beyond: Sequence[Bracket] = (),
) -> Nwp:
    """Raises InputError. With ``also_pa``, humidity replaces wind, and those levels are added.

    The columns that the bracket lacks come whole from the first of ``beyond`` that has them.
    """
    winds = also_pa is None
    brackets = [bracket, *beyond]
    fewest = config.hrw.MIN_NWP_FOR_CALCULATION
    verticals = {
        step: step.vertical(fewest, winds=winds) or Vertical.PRESSURE
        for each in brackets
        for step in (each.before, each.after)
    }
    lattice = min(bracket.before.nodes[verticals[bracket.before]])
    nodes = Nodes.over(geometry, lattice, config.nwp.max_points)
    levels = _levels_pa(verticals)
    if also_pa is not None:
        levels = np.union1d(levels, also_pa)
    reader = StepReader(nodes, levels, cache)
    found = _blended(reader, bracket, verticals, time)
    for other in beyond:
        found = _filled(found, _blended(reader, other, verticals, time), winds)
    return replace(
        nodes.nwp(levels, found.fields),
        estimated=found.estimated,
        run=bracket.run,
        centre=bracket.source.centre,
        analysis=all(step.run == step.valid for step in verticals),
        doubtful=found.shallow or any(each.doubtful for each in brackets),
    )


def missing_columns(nwp: Nwp, *, winds: bool) -> int:
    """Count the nodes at which any field lacks a value."""
    fields = {name: getattr(nwp, name) for name in (*_ALWAYS_NEEDED, *_WINDS)}
    return int(np.count_nonzero(~_whole(fields, winds)))


def _whole(fields: dict[str, Array], winds: bool) -> Array:
    """Return, for each place, whether its column has every value."""
    places = fields["orography_m"].size
    whole = np.ones(places, bool)
    for name in (*_ALWAYS_NEEDED, *_WINDS) if winds else _ALWAYS_NEEDED:
        whole &= np.isfinite(fields[name].reshape(places, -1)).all(axis=1)
    return whole


def _blended(
    reader: StepReader, bracket: Bracket, verticals: dict[Step, Vertical], time: datetime
) -> Columns:
    before = bracket.before
    after = bracket.after
    earlier = reader.read(before, verticals[before], bracket.terrain)
    if after is before:
        return earlier
    later = reader.read(after, verticals[after], bracket.terrain)
    share = np.float32((time - before.valid) / (after.valid - before.valid))
    fields = {
        name: values + share * (later.fields.get(name, values) - values)
        for name, values in earlier.fields.items()
    }
    return Columns(fields, earlier.estimated | later.estimated, earlier.shallow or later.shallow)


def _filled(own: Columns, other: Columns, winds: bool) -> Columns:
    taken = ~_whole(own.fields, winds) & _whole(other.fields, winds)
    fields = {}
    for name, values in own.fields.items():
        if name in other.fields:  # ozone is kept only if both have it
            fields[name] = np.array(values)
            fields[name][taken] = other.fields[name][taken]
    return Columns(fields, own.estimated | other.estimated, own.shallow or other.shallow)


def _levels_pa(verticals: dict[Step, Vertical]) -> Array:
    """Return the steps' own levels, if all are pressure levels."""
    if set(verticals.values()) != {Vertical.PRESSURE}:
        return LADDER_PA
    given = [step.levels_of(Vertical.PRESSURE, Quantity.TEMPERATURE) for step in verticals]
    levels = np.array(sorted(set().union(*given)))
    return np.union1d(levels[levels >= _HIGHEST_LEVEL_PA], [_NEAR_GROUND_PA])
