"""Gives a model step on a region's nodes and levels. Each is decoded once, and then cached."""

from __future__ import annotations

import hashlib
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from nwcd.geo.vertical import Decoded, complete, with_pressure_and_height
from nwcd.io.guards import reading
from nwcd.io.nwp.completeness import Profile, too_shallow
from nwcd.io.nwp.decode import Messages, decode
from nwcd.io.nwp.messages import MAX_FILE_BYTES, Field
from nwcd.io.nwp.source_keys import source_of
from nwcd.io.nwp.sources import UNNAMED_PROCESS
from nwcd.io.nwp.steps import Step
from nwcd.model.arrays import Array
from nwcd.model.atmosphere import Nodes
from nwcd.model.errors import InputError
from nwcd.model.nwp_quantities import Quantity, Vertical
from nwcd.store.bundle import load_bundle, save_bundle

_CACHE_KIND = "nwp step"
_CACHE_VERSION = 2  # raise it whenever decoding changes
_CACHE_KEY_DIGITS = 24
_SEA_LEVEL_PA = 101_325
_HIGH_PLATEAU_PA = 60_000


class Columns(NamedTuple):
    fields: dict[str, Array]  # those of an `Nwp`, as (places, levels) or (places,)
    estimated: frozenset[str]
    shallow: bool  # its model levels turned out not to span the troposphere


@dataclass(frozen=True)
class StepReader:
    nodes: Nodes
    levels_pa: Array
    cache: Path | None

    def read(self, step: Step, vertical: Vertical, terrain: Step | None) -> Columns:
        """Raises InputError."""
        shares = _shares(step, terrain)
        if self.cache is None:
            return self._from_files(shares, vertical)
        stored = self.cache / f"nwp-{self._cache_key(step, shares, vertical)}"
        with suppress(FileNotFoundError, InputError):
            bundle = load_bundle(stored, _CACHE_KIND, _CACHE_VERSION)
            stored.touch()
            estimated = frozenset(bundle.meta["estimated"])
            return Columns(bundle.arrays, estimated, bundle.meta["shallow"])
        found = self._from_files(shares, vertical)
        meta = {"estimated": sorted(found.estimated), "shallow": found.shallow}
        save_bundle(stored, _CACHE_KIND, _CACHE_VERSION, meta, found.fields, checksum=True)
        return found

    def _from_files(self, shares: list[Messages], vertical: Vertical) -> Columns:
        decoded = decode(shares, vertical, self.nodes)
        with reading(shares[0].path, MAX_FILE_BYTES):
            fields, estimated = complete(decoded, self.levels_pa)
            return Columns(fields, frozenset(estimated), _is_shallow(decoded))

    def _cache_key(self, step: Step, shares: list[Messages], vertical: Vertical) -> str:
        identity: list[object] = [_CACHE_VERSION, step.source.name, step.valid, vertical.value]
        identity += [self.nodes, self.levels_pa.tolist()]
        for share in shares:
            with reading(share.path, MAX_FILE_BYTES):
                status = share.path.stat()
            identity.append((share.path, share.offsets, status.st_mtime_ns, status.st_size))
        return hashlib.sha256(repr(identity).encode()).hexdigest()[:_CACHE_KEY_DIGITS]


def _shares(step: Step, terrain: Step | None) -> list[Messages]:
    own = partial(belongs_to, step)
    shares = [Messages(part.arrival.path, part.offsets, own) for part in step.parts]
    if terrain and not step.has_orography:
        borrowed = partial(belongs_to, terrain)
        for part in terrain.parts:
            if part.terrain_offsets:
                shares.append(Messages(part.arrival.path, part.terrain_offsets, borrowed))
    return shares


def belongs_to(step: Step, field: Field) -> bool:
    source = source_of(field)
    expected = step.source
    return (
        (source.centre, source.member) == (expected.centre, expected.member)
        and source.process in (expected.process, UNNAMED_PROCESS)
        and source.grid.matches(expected.grid)
        and (field.time("data"), field.time("validity")) == (step.run, step.valid)
    )


def _is_shallow(step: Decoded) -> bool:
    """Judge the reach of levels whose pressure is a field, which inspection could not see."""
    if step.vertical is not Vertical.MODEL:
        return False
    pressures = step.profiles[Quantity.PRESSURE]
    ground_pa = with_pressure_and_height(step.surface).get(Quantity.PRESSURE)
    for quantity in (Quantity.TEMPERATURE, Quantity.U):
        levels = step.profiles.get(quantity, {}).keys() & pressures.keys()
        over_lowest_ground = [float(np.fmax.reduce(pressures[level])) for level in levels]
        if not levels or np.isnan(over_lowest_ground).any():
            continue
        profile = Profile.at(over_lowest_ground)
        lowest_pa = _HIGH_PLATEAU_PA if ground_pa is None else float(np.fmax.reduce(ground_pa))
        over_sea = profile._replace(bottom_pa=profile.bottom_pa * _SEA_LEVEL_PA / lowest_pa)
        if too_shallow(quantity, over_sea):
            return True
    return False
