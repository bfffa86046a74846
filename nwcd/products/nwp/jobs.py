"""The job that gives a slot its model atmosphere."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from nwcd.io.nwp.choice import analyses, brackets, why_absent
from nwcd.io.nwp.model_files import UsableNwp, read_first_usable
from nwcd.io.nwp.ranking import Bracket
from nwcd.io.nwp.steps import steps_of
from nwcd.model.atmosphere import standard_atmosphere
from nwcd.model.errors import InputError
from nwcd.model.events.event import Note
from nwcd.model.events.jobs import (
    NWP_INCOMPLETE,
    NWP_PARTIAL,
    NWP_PERTURBED,
    NWP_RUN_AWAITED,
    NWP_UNUSABLE,
    NWP_USED,
)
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
    save_nwp(request.work, found.nwp)
    if config.hrw.NWPVAL_ANALYSIS and (analysis := read(analyses(steps, slot, config))):
        save_nwp(request.work, analysis.nwp, "nwp-analysis")
    return Result(
        notes=tuple(_notes(found, choices)),
        rejected=tuple(rejected),
        degraded=tuple(found.lacks),
        conditions={"stale_nwp": found.stale},
    )


def _notes(found: UsableNwp, choices: list[Bracket]) -> Iterator[Note]:
    first, *others = found.brackets
    yield NWP_USED(
        run=iso(first.run),
        levels=len(found.nwp.pressure_pa),
        estimated=sorted(found.nwp.estimated),
        source=first.source.name,
        filled_from=[f"{other.source.name} of {iso(other.run)}" for other in others],
    )
    newer = [way for way in choices if way.incomplete and way.run > first.run]
    for way in [way for way in newer if way not in found.brackets][:1]:
        yield NWP_RUN_AWAITED(run=iso(way.run), source=way.source.name, reason=way.incomplete)
    for way in found.incomplete:
        yield NWP_INCOMPLETE(run=iso(way.run), source=way.source.name, reason=way.incomplete)
    for way in found.perturbed:
        yield NWP_PERTURBED(source=way.source.name)
    if found.percent < 100:
        yield NWP_PARTIAL(percent=found.percent)
