"""The job that gives a slot its model atmosphere."""

from __future__ import annotations

from collections.abc import Iterable
from datetime import datetime

import numpy as np

from nwcd.io.nwp.choice import Bracket, analyses, brackets, why_absent
from nwcd.io.nwp.model import model_at, standard_atmosphere
from nwcd.io.nwp.steps import steps_of
from nwcd.model.arrays import Array
from nwcd.model.errors import InputError
from nwcd.model.events.jobs import NWP_PARTIAL, NWP_UNUSABLE, NWP_USED
from nwcd.model.nwp import Nwp
from nwcd.model.scene import Geometry
from nwcd.products.contract import Request, Result
from nwcd.store.layout import iso
from nwcd.store.workspace import load_scene, save_nwp


def prepare_nwp(request: Request) -> Result:
    config, geometry, steps = (
        request.config,
        load_scene(request.work).geometry,
        steps_of(request.files),
    )
    rejected: list[InputError] = []
    found = first_usable(
        request, request.slot, brackets(steps, request.slot, config), geometry, rejected
    )
    if found is None:
        save_nwp(request.work, standard_atmosphere(geometry))
        tried = next(brackets(steps, request.slot, config), None)
        why = (
            "the model's files are unreadable or do not reach the region"
            if tried
            else why_absent(steps, request.slot, config)
        )
        note = NWP_UNUSABLE(reason=why, code="E-166")
        return Result(
            notes=(note,),
            rejected=tuple(rejected),
            degraded=("no usable NWP",),
            conditions={"stale_nwp": why},
        )
    nwp, bracket, percent = found
    save_nwp(request.work, nwp)
    if config.hrw.NWPVAL_ANALYSIS and (
        analysis := first_usable(
            request, request.slot, analyses(steps, request.slot, config), geometry, rejected
        )
    ):
        save_nwp(request.work, analysis[0], "nwp-analysis")
    notes = [
        NWP_USED(run=iso(bracket.run), levels=len(nwp.pressure_pa), estimated=sorted(nwp.estimated))
    ]
    lacks = ["stale NWP"] if bracket.stale else []
    if percent < 100:
        notes.append(NWP_PARTIAL(percent=percent))
        lacks.append(f"NWP covers {percent}% of the region")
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
    step = max(min(geometry.grid.shape) // 64, 1)
    lat, lon = geometry.lat_deg[::step, ::step], geometry.lon_deg[::step, ::step]
    for bracket in choices:
        if {str(file.path) for file in bracket.files} & {error.file for error in rejected}:
            continue
        try:
            nwp = model_at(
                bracket, time, geometry, request.config, request.layout.cache, also_pa=also_pa
            )
        except InputError as error:
            rejected.append(error)
            continue
        covered = np.isfinite(nwp.at(nwp.temperature_k[..., -1], lat, lon)).sum()
        if covered:
            return nwp, bracket, int(100 * covered // np.isfinite(lat).sum())
    return None
