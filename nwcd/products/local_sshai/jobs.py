"""The job that retrieves a window's profiles, and keeps samples for the next day's training."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import datetime
from pathlib import Path

import numpy as np

from nwcd.geo.grid import Grid
from nwcd.io.netcdf.dataset import slot_attributes
from nwcd.io.netcdf.sounding_writer import Field, write_soundings
from nwcd.io.satellite.completeness import region_grid, sector_grid
from nwcd.io.spectra.read import read_spectra
from nwcd.model.arrival import Arrival
from nwcd.model.errors import InputError
from nwcd.model.events.event import Note
from nwcd.model.spectra import IRS, Spectra
from nwcd.products.contract import Request, Result
from nwcd.products.local_sshai.atmospheres import Atmospheres
from nwcd.products.local_sshai.declaration import FOLDER
from nwcd.products.local_sshai.state import State, WindowSamples, save_samples
from nwcd.products.local_sshai.training import training_for
from nwcd.products.quick_irs.gathering import readable_spectra
from nwcd.sounder.boxes import box_grid
from nwcd.sounder.on_grid import Mosaic
from nwcd.sounder.regression_columns import WINDOW_PER_CM
from nwcd.sounder.regression_skill import Training
from nwcd.sounder.regression_swaths import DIFFERENCE, Retrieval
from nwcd.store.geometry_cache import cached_geometry
from nwcd.store.layout import iso, product_name

_PRODUCT = "sSHAI-LOCAL"
_LEAST_RETRIEVED = 0.5  # of the clear footprints; with fewer the model does not suit the spectra


def retrieve_profiles(request: Request) -> Result:
    config = request.config
    settings = config.sounder.local_sshai
    files = [file for file in request.files if file.kind == "spectra"]
    if not files:
        return Result(skipped="the window has no spectra")
    scan = [file for file in request.files if file.kind == "satellite"]
    region = region_grid(sector_grid(scan) or Grid.full_disk(config.platform), request.region)
    rejected: list[InputError] = []
    atmospheres = Atmospheres(request, cached_geometry(region, request.layout.cache)[0], rejected)
    time = _middle(request, files)
    forecast = atmospheres.read(atmospheres.forecasts(time), time)
    if forecast is None:
        lack = (
            f"no NWP run that is {settings.forecast_age_hours:g} h old or more has temperature and"
            f" humidity for the region at {iso(time)}"
        )
        return Result(rejected=tuple(rejected), degraded=(f"no local sSHAI: {lack}",), skipped=lack)

    day = request.slot.date()
    notes: list[Note] = []
    lacks = [f"local sSHAI: {lack}" for lack in forecast.lacks]
    running: dict[str, tuple[State, Training, Retrieval]] = {}
    for spectra in _spectra(request, rejected, lacks):
        if spectra.instrument not in running:
            state = State(request.layout.tmp / _PRODUCT / request.region.id / spectra.instrument)
            training, own_notes = training_for(day, state, atmospheres, settings)
            notes += own_notes
            start_s = request.slot.timestamp()
            retrieval = Retrieval(training.model, forecast.nwp, start_s, config.sounder)
            running[spectra.instrument] = (state, training, retrieval)
        _, _, retrieval = running[spectra.instrument]
        retrieval.add(spectra)

    outputs: list[Path] = []
    grid = box_grid(region, config.sounder.box)
    for instrument, (state, training, retrieval) in running.items():
        if samples := retrieval.samples():
            window = WindowSamples(time, settings.all_wavenumbers, samples)
            save_samples(state.samples_path(request.slot), window)
        state.forget_old_days(day)
        if lack := _lack(training, retrieval):
            lacks.append(f"local sSHAI of {instrument}: {lack}")
        outputs += _write(request, instrument, grid, training, retrieval)
    return Result(
        tuple(outputs),
        notes=tuple(notes),
        rejected=tuple(rejected),
        degraded=tuple(lacks),
        skipped="" if outputs else "no profile was retrieved in the region",
    )


def _middle(request: Request, files: list[Arrival]) -> datetime:
    first = max(min(file.start for file in files), request.slot)
    last = min(max(file.end for file in files), request.slot + request.config.sounder.window)
    return first + (last - first) / 2


def _spectra(request: Request, rejected: list[InputError], lacks: list[str]) -> Iterator[Spectra]:
    settings = request.config.sounder
    files, eigenvectors = readable_spectra(request, lacks)
    for file in sorted(files, key=lambda file: (file.start, file.path.name)):
        try:
            spectra = read_spectra(file.path, settings.local_sshai.all_wavenumbers, eigenvectors)
        except InputError as error:
            rejected.append(error)
            lacks.append(f"local sSHAI lacks {file.path.name}, which was refused")
            continue
        if spectra.lacks:
            lacks.append(f"local sSHAI lacks part of {file.path.name}: {spectra.lacks}")
        yield spectra


def _lack(training: Training, retrieval: Retrieval) -> str:
    if retrieval.covered and not retrieval.tested:
        low, high = WINDOW_PER_CM
        return f"no spectrum has a value from {low:g} to {high:g} cm-1, which the cloud test needs"
    if training.model is None:
        return f"no model today: {training.refusal}"
    if retrieval.retrieved < _LEAST_RETRIEVED * retrieval.clear:
        return (
            f"{retrieval.clear - retrieval.retrieved} of {retrieval.clear} clear spectra lack a"
            " channel, or are unlike those that the model was trained on"
        )
    return ""


def _write(
    request: Request, instrument: str, grid: Grid, training: Training, retrieval: Retrieval
) -> list[Path]:
    config = request.config
    mosaic = Mosaic(retrieval.granules, grid) if retrieval.granules else None
    if mosaic is None or not len(mosaic.weights.targets):
        return []
    times_s = mosaic.field("observation_time")
    coverage_s = (np.nanmin(times_s), np.nanmax(times_s))
    region = request.region.id
    product = _PRODUCT if instrument == IRS else f"{_PRODUCT}-{instrument}"
    attributes = {
        "product_name": product,
        "title": f"nwcd local sSHAI: profiles and indices from {instrument} spectra",
        "instrument": instrument,
        **{f"training_{name}": value for name, value in training.skill.items()},
        **slot_attributes(config.satellite, region, request.slot, coverage_s, grid),
    }
    fields = (
        Field(name.removeprefix(DIFFERENCE), mosaic.field(name), name.startswith(DIFFERENCE))
        for name in mosaic.names
    )
    tag = config.platform.resolution_tag
    name = product_name(product, config.satellite, region, tag, request.slot)
    path = request.layout.export(FOLDER) / name
    status = retrieval.status(grid, mosaic.weights.targets)
    levels_hpa = config.sounder.levels_hpa
    write_soundings(path, grid, config.operator, attributes, fields, status, levels_hpa)
    return [path]
