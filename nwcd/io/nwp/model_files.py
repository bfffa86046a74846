"""The model atmosphere for a scene, from GRIB files."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from nwcd.config.configuration import Config
from nwcd.config.load import make_config
from nwcd.io.nwp.choice import brackets, why_absent
from nwcd.io.nwp.inspect import inspect_nwp
from nwcd.io.nwp.model import model_at
from nwcd.io.nwp.ranking import Bracket
from nwcd.io.nwp.steps import steps_of
from nwcd.model.arrays import Array
from nwcd.model.errors import InputError, NwcdError
from nwcd.model.nwp import Nwp
from nwcd.model.scene import Geometry, Scene

_FileName = str | os.PathLike[str]


@dataclass(frozen=True)
class UsableNwp:
    nwp: Nwp
    bracket: Bracket
    percent: int  # of the region that it covers, rounded down


def open_nwp(grib_files: _FileName | Iterable[_FileName], scene: Scene) -> Nwp:
    """Return the model atmosphere over a scene at its slot, on pressure levels, in SI units.

    ``grib_files`` is one file or several, of GRIB 1 or 2, with any runs and steps. They are chosen
    and interpolated in time as the daemon does with its default settings: the newest run that
    brackets the slot comes first. Warns if the model is stale, or covers only part of the scene.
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
    if found.bracket.stale:
        warnings.warn(f"stale NWP: {found.bracket.stale}", stacklevel=2)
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
    """Return the first choice that can be read and reaches the region.

    The errors of unreadable files are added to ``rejected``, whose files are not tried again.
    """
    for bracket in choices:
        unreadable = {error.file for error in rejected}
        if any(str(file.path) in unreadable for file in bracket.files):
            continue
        try:
            nwp = model_at(bracket, time, geometry, config, cache, also_pa=also_pa)
        except InputError as error:
            rejected.append(error)
            continue
        percent = nwp.coverage(geometry)
        if percent > 0:
            return UsableNwp(nwp, bracket, int(percent))
    return None
