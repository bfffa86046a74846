"""The model over a region at a time: decoded once for each step, then blended in time."""

from __future__ import annotations

import hashlib
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np

from nwcd.config.configuration import Config
from nwcd.geo.vertical import Decoded, complete
from nwcd.io.guards import reading
from nwcd.io.nwp.identity import identify
from nwcd.io.nwp.messages import MAX_FILE_BYTES, fields
from nwcd.io.nwp.ranking import Bracket
from nwcd.io.nwp.regrid import Regridding, regridding
from nwcd.io.nwp.steps import Step
from nwcd.model.arrays import Array
from nwcd.model.atmosphere import LADDER_PA, Nodes
from nwcd.model.errors import InputError
from nwcd.model.nwp import Nwp
from nwcd.model.nwp_quantities import Quantity, Vertical
from nwcd.model.scene import Geometry
from nwcd.store.bundle import load_bundle, save_bundle

_CACHE_KIND = "nwp step"
_CACHE_VERSION = 1
_CACHE_KEY_DIGITS = 24
_HIGHEST_LEVEL_PA = 1000
_NEAR_GROUND_PA = 100_000.0  # a level that is added if the model lacks it
# Values beyond these come from a damaged file.
_POSSIBLE: dict[Quantity, tuple[float, float]] = {
    Quantity.TEMPERATURE: (80, 400),
    Quantity.SKIN_TEMPERATURE: (150, 400),
    Quantity.U: (-400, 400),
    Quantity.V: (-400, 400),
    Quantity.HEIGHT: (-1e4, 1e7),
    Quantity.GEOPOTENTIAL: (-1e4, 1e7),
}


class _Source(NamedTuple):
    path: Path
    offsets: tuple[int, ...]


@dataclass(frozen=True)
class _StepReader:
    """Gives steps on common nodes and levels: their fields, and which are estimates."""

    nodes: Nodes
    levels_pa: Array
    terrain: Step | None
    cache: Path | None

    def read(self, step: Step, vertical: Vertical) -> tuple[dict[str, Array], set[str]]:
        sources = [_Source(part.arrival.path, part.offsets) for part in step.parts]
        if self.terrain and not step.has_orography:
            for part in self.terrain.parts:
                if part.terrain_offsets:
                    sources.append(_Source(part.arrival.path, part.terrain_offsets))
        if self.cache is None:
            return self._from_files(sources, vertical)
        stored = self.cache / f"nwp-{self._cache_key(sources, vertical)}"
        with suppress(FileNotFoundError, InputError):
            bundle = load_bundle(stored, _CACHE_KIND, _CACHE_VERSION)
            stored.touch()
            return bundle.arrays, set(bundle.meta["estimated"])
        found, estimated = self._from_files(sources, vertical)
        meta = {"estimated": sorted(estimated)}
        save_bundle(stored, _CACHE_KIND, _CACHE_VERSION, meta, found, checksum=True)
        return found, estimated

    def _from_files(
        self, sources: list[_Source], vertical: Vertical
    ) -> tuple[dict[str, Array], set[str]]:
        decoded = _decode(sources, vertical, self.nodes)
        with reading(sources[0].path, MAX_FILE_BYTES):
            return complete(decoded, self.levels_pa)

    def _cache_key(self, sources: list[_Source], vertical: Vertical) -> str:
        identity: list[object] = [self.nodes, vertical.value, self.levels_pa.tolist()]
        for path, offsets in sources:
            with reading(path, MAX_FILE_BYTES):
                status = path.stat()
            identity.append((path, offsets, status.st_mtime_ns, status.st_size))
        return hashlib.sha256(repr(identity).encode()).hexdigest()[:_CACHE_KEY_DIGITS]


def model_at(
    bracket: Bracket,
    time: datetime,
    geometry: Geometry,
    config: Config,
    cache: Path | None = None,
    *,
    also_pa: Array | None = None,
) -> Nwp:
    """Raises InputError. With ``also_pa``, humidity replaces wind, and those levels are added."""
    before = bracket.before
    after = bracket.after
    steps = [before] if before is after else [before, after]
    fewest = config.hrw.MIN_NWP_FOR_CALCULATION
    verticals = [s.vertical(fewest, winds=also_pa is None) or Vertical.PRESSURE for s in steps]
    nodes = Nodes.over(geometry, min(before.nodes[verticals[0]]), config.nwp.max_points)
    levels = _own_levels(steps) if set(verticals) == {Vertical.PRESSURE} else LADDER_PA
    if also_pa is not None:
        levels = np.union1d(levels, also_pa)
    reader = _StepReader(nodes, levels, bracket.terrain, cache)
    found, estimated = reader.read(before, verticals[0])
    if after is not before:
        later, also_estimated = reader.read(after, verticals[-1])
        share = np.float32((time - before.valid) / (after.valid - before.valid))
        found = {name: v + share * (later.get(name, v) - v) for name, v in found.items()}
        estimated |= also_estimated
    return replace(
        nodes.nwp(levels, found),
        estimated=frozenset(estimated),
        run=bracket.run,
        centre=before.centre,
        analysis=all(step.run == step.valid for step in steps),
    )


def _own_levels(steps: list[Step]) -> Array:
    given = [step.levels_of(Vertical.PRESSURE, Quantity.TEMPERATURE) for step in steps]
    levels = np.array(sorted(set().union(*given)))
    return np.union1d(levels[levels >= _HIGHEST_LEVEL_PA], [_NEAR_GROUND_PA])


def _decode(sources: list[_Source], vertical: Vertical, nodes: Nodes) -> Decoded:
    profiles: dict[Quantity, dict[float, Array]] = {}
    surface: dict[Quantity, Array] = {}
    regriddings: dict[str, Regridding] = {}
    coefficients = None
    north = None
    for path, offsets in sources:
        with reading(path, MAX_FILE_BYTES):
            for _, field in fields(path, offsets):
                identity = identify(field)
                if identity is None or identity.vertical not in (vertical, Vertical.SURFACE):
                    continue
                grid = field.text("md5GridSection")
                if grid not in regriddings:
                    regriddings[grid] = regridding(field, *nodes.axes)
                values = regriddings[grid].apply(field.values())
                _check_range(identity.quantity, values)
                if identity.vertical is Vertical.SURFACE:
                    surface.setdefault(identity.quantity, values)
                    continue
                profiles.setdefault(identity.quantity, {}).setdefault(identity.level, values)
                if vertical is Vertical.HYBRID and coefficients is None:
                    coefficients = field.array("pv")
                if identity.quantity is Quantity.U and field.whole("uvRelativeToGrid", 0):
                    north = regriddings[grid].north
    if north is not None:
        _turn_to_north(profiles[Quantity.U], profiles.get(Quantity.V, {}), north)
    return Decoded(profiles, surface, vertical, coefficients)


def _turn_to_north(u: dict[float, Array], v: dict[float, Array], north: Array) -> None:
    """Replace winds along the grid's axes by eastward and northward ones, on every level."""
    for level in u.keys() & v.keys():
        eastward = u[level] * np.cos(north) - v[level] * np.sin(north)
        northward = u[level] * np.sin(north) + v[level] * np.cos(north)
        u[level] = eastward
        v[level] = northward


def _check_range(quantity: Quantity, values: Array) -> None:
    low, high = _POSSIBLE.get(quantity, (-np.inf, np.inf))
    if ((values < low) | (values > high)).any():
        raise ValueError(
            f"damaged: its {quantity} runs from {np.nanmin(values):g} to {np.nanmax(values):g}"
        )
