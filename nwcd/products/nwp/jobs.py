"""The job that gives a slot its model atmosphere."""

from __future__ import annotations

from collections.abc import Iterable
from datetime import datetime

from nwcd.io.nwp.choice import analyses, brackets, why_absent
from nwcd.io.nwp.model_files import UsableNwp, read_first_usable
from nwcd.io.nwp.ranking import Bracket
from nwcd.io.nwp.steps import steps_of
from nwcd.model.arrays import Array
from nwcd.model.atmosphere import standard_atmosphere
from nwcd.model.errors import InputError
from nwcd.model.events.jobs import NWP_PARTIAL, NWP_UNUSABLE, NWP_USED
from nwcd.model.nwp import Nwp
from nwcd.model.scene import Geometry
from nwcd.products.contract import Request, Result
from nwcd.store.layout import iso
from nwcd.store.workspace import load_scene, save_nwp


def prepare_nwp(request: Request) -> Result:
    config = request.config
    slot = request.slot
    geometry = load_scene(request.work).geometry
    steps = steps_of(request.files)
    rejected: list[InputError] = []

    def read(choices: Iterable[Bracket]) -> UsableNwp | None:
        cache = request.layout.cache
        return read_first_usable(choices, slot, geometry, config, rejected, cache=cache)

    choices = list(brackets(steps, slot, config))
    found = read(choices)
    if found is None:
        save_nwp(request.work, standard_atmosphere(geometry))
        if choices:
            why = "the model's files are unreadable or do not reach the region"
        else:
            why = why_absent(steps, slot, config)
        note = NWP_UNUSABLE(reason=why, code="E-166")
        return Result(
            notes=(note,),
            rejected=tuple(rejected),
            degraded=("no usable NWP",),
            conditions={"stale_nwp": why},
        )
    nwp = found.nwp
    bracket = found.bracket
    save_nwp(request.work, nwp)
    if config.hrw.NWPVAL_ANALYSIS and (analysis := read(analyses(steps, slot, config))):
        save_nwp(request.work, analysis.nwp, "nwp-analysis")
    notes = [
        NWP_USED(run=iso(bracket.run), levels=len(nwp.pressure_pa), estimated=sorted(nwp.estimated))
    ]
    lacks = ["stale NWP"] if bracket.stale else []
    if found.percent < 100:
        notes.append(NWP_PARTIAL(percent=found.percent))
        lacks.append(f"NWP covers {found.percent}% of the region")
    return Result(
        notes=tuple(notes),
        rejected=tuple(rejected),
        degraded=tuple(lacks),
        conditions={"stale_nwp": bracket.stale},
    )


def first_usable(
    request: Request,
    time: datetime,
    choices: Iterable[Bracket],
    geometry: Geometry,
    rejected: list[InputError],
    also_pa: Array | None = None,
) -> tuple[Nwp, Bracket, int] | None:
    """Return the first choice that can be read and reaches the region, with the % it covers."""
    found = read_first_usable(
        choices,
        time,
        geometry,
        request.config,
        rejected,
        cache=request.layout.cache,
        also_pa=also_pa,
    )
    return (found.nwp, found.bracket, found.percent) if found else None
