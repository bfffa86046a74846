"""The model atmosphere for a scene, from GRIB files."""

from __future__ import annotations

import os
import warnings
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

from nwcd.config.configuration import Config
from nwcd.config.load import make_config
from nwcd.io.nwp.choice import brackets, why_absent
from nwcd.io.nwp.inspect import inspect_nwp
from nwcd.io.nwp.model import missing_columns, model_at
from nwcd.io.nwp.ranking import Bracket
from nwcd.io.nwp.steps import steps_of
from nwcd.model.arrays import Array
from nwcd.model.errors import InputError, NwcdError
from nwcd.model.nwp import Nwp
from nwcd.model.scene import Geometry, Scene

_FileName = str | os.PathLike[str]


_SHALLOW = "model levels that do not span the troposphere"


@dataclass(frozen=True)
class UsableNwp:
    nwp: Nwp
    brackets: tuple[Bracket, ...]  # each fills what those before it do not cover
    percent: int  # of the region that they cover, rounded down

    @property
    def stale(self) -> str:
        return next((bracket.stale for bracket in self.brackets if bracket.stale), "")

    @property
    def incomplete(self) -> list[Bracket]:
        return [bracket for bracket in self.brackets if bracket.incomplete]

    @property
    def perturbed(self) -> list[Bracket]:
        return [bracket for bracket in self.brackets if bracket.perturbed]

    @property
    def lacks(self) -> list[str]:
        """Why a product made from it is degraded."""
        lacks = ["stale NWP"] if self.stale else []
        lacks += [f"incomplete NWP: {bracket.incomplete}" for bracket in self.incomplete]
        if self.perturbed:
            lacks.append("NWP from a perturbed ensemble member")
        if self.percent < 100:
            lacks.append(f"NWP covers {self.percent}% of the region")
        return lacks


def open_nwp(grib_files: _FileName | Iterable[_FileName], scene: Scene) -> Nwp:
    """Return the model atmosphere over a scene at its slot, on pressure levels, in SI units.

    ``grib_files`` is one file or several, of GRIB 1 or 2, with any runs and steps. They are chosen
    and interpolated in time as the daemon does with its default settings: the newest complete run
    that brackets the slot comes first, and another model fills what it does not cover. Warns if the
    model is stale, incomplete or a perturbed ensemble member, or covers only part of the scene.
    Raises InputError for a file that cannot be read, and NwcdError if no step is usable.
    """
    names = [grib_files] if isinstance(grib_files, str | os.PathLike) else list(grib_files)
    if not names:
        raise NwcdError("no usable NWP: no GRIB file was given")
    config = make_config({"satellite": scene.satellite.id})
    paths = dict.fromkeys(Path(name).absolute() for name in names)
    steps = steps_of([inspect_nwp(path) for path in paths])
    choices = list(brackets(steps, scene.slot, config))
    if not choices:
        raise NwcdError(f"no usable NWP: {why_absent(steps, scene.slot, config)}")
    rejected: list[InputError] = []
    found = read_first_usable(choices, scene.slot, scene.geometry, config, rejected)
    if rejected:
        raise rejected[0]
    if found is None:
        tried = sorted({file.path.name for choice in choices for file in choice.files})
        raise NwcdError(f"no usable NWP: the model in {', '.join(tried)} does not reach the scene")
    if found.stale:
        warnings.warn(f"stale NWP: {found.stale}", stacklevel=2)
    for bracket in found.incomplete:
        warnings.warn(f"incomplete NWP: {bracket.incomplete}", stacklevel=2)
    for bracket in found.perturbed:
        warnings.warn(f"NWP from a perturbed ensemble member: {bracket.source.name}", stacklevel=2)
    if found.percent < 100:
        warnings.warn(f"NWP covers {found.percent}% of the scene", stacklevel=2)
    return found.nwp


def read_first_usable(
    choices: Iterable[Bracket],
    time: datetime,
    geometry: Geometry,
    config: Config,
    rejected: list[InputError],
    *,
    cache: Path | None = None,
    also_pa: Array | None = None,
) -> UsableNwp | None:
    """Return the first choice that can be read and reaches the region, filled out by later ones.

    The errors of unreadable files are added to ``rejected``, whose files are not tried again.
    """
    winds = also_pa is None
    waiting = deque(choices)
    found: UsableNwp | None = None
    while waiting:
        bracket = waiting.popleft()
        unreadable = {error.file for error in rejected}
        if any(str(file.path) in unreadable for file in bracket.files):
            continue
        if found and not _may_fill(found, bracket):
            continue
        brackets = (*found.brackets, bracket) if found else (bracket,)
        first, *others = brackets
        try:
            nwp = model_at(first, time, geometry, config, cache, also_pa=also_pa, beyond=others)
        except InputError as error:
            rejected.append(error)
            continue
        if nwp.doubtful and not any(each.doubtful for each in brackets):
            waiting.append(replace(bracket, incomplete=_SHALLOW, doubtful=True))
            continue
        percent = nwp.coverage(geometry)
        missing = missing_columns(nwp, winds=winds)
        if percent == 0 or (found and missing >= missing_columns(found.nwp, winds=winds)):
            continue
        if found and bracket.flagged and percent <= found.nwp.coverage(geometry):
            continue
        found = UsableNwp(nwp, brackets, int(percent))
        if not missing:
            break
    return found


def _may_fill(found: UsableNwp, bracket: Bracket) -> bool:
    """Whether a further source could add to the cover, and is worth any flag that it brings."""
    if any(used.source.grid == bracket.source.grid for used in found.brackets):
        return False
    # Doubtful columns would keep the winds of the sound ones from being sent.
    if bracket.doubtful and not found.nwp.doubtful:
        return False
    return found.percent < 100 or not bracket.flagged
