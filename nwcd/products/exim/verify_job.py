"""The job that holds earlier forecasts against this slot's observation."""

from __future__ import annotations

from dataclasses import replace
from datetime import timedelta

from nwcd.exim.forecasting import analysis_image
from nwcd.exim.products import main_variable
from nwcd.io.netcdf.forecast_reader import open_forecast
from nwcd.io.netcdf.forecast_writer import Heading, write_difference
from nwcd.model.arrays import Array
from nwcd.model.errors import InputError
from nwcd.model.events.event import Note
from nwcd.model.events.jobs import ENSEMBLE_VERIFIED, FORECAST_VERIFIED
from nwcd.products.contract import Request, Result
from nwcd.products.exim.forecast_job import heading_of
from nwcd.store.workspace import load_products, load_scene
from nwcd.verify.ensemble_files import Method, tally_ensemble
from nwcd.verify.outcome import outcome
from nwcd.verify.scores import Criterion, scores, tally


def verify_forecasts(request: Request) -> Result:
    config = request.config
    name = request.item
    scene = load_scene(request.work)
    folder = request.layout.export("EXIM")
    heading = heading_of(request, scene)
    product = load_products(request.work, [name]).get(name)
    observed = (
        product.variables[main_variable(product)].values()
        if product
        else analysis_image(scene, name, config.exim).values
    )
    outputs = []
    notes = []
    lacks = []
    for lead in config.exim.leads:
        made = replace(heading, slot=request.slot - timedelta(minutes=lead))
        if not (path := request.layout.exported("EXIM", made.file_name())).exists():
            continue
        try:
            with open_forecast(path) as file:
                if lead not in file.leads or not file.grid.matches(heading.grid):
                    continue
                forecast = file.at(lead).values()
                persistence = file.at(0).values()
        except InputError as error:
            if path.exists():  # else retention has just taken it
                lacks.append(f"an earlier forecast cannot be verified: {error}")
            continue
        criterion = Criterion.usual(config.satellite, name, file.main)
        pixels, own, plain = scores(tally(forecast, persistence, observed, criterion), criterion)
        if pixels:
            notes.append(
                FORECAST_VERIFIED(
                    field=name,
                    lead=lead,
                    pixels=pixels,
                    threshold=str(criterion),
                    forecast=own,
                    persistence=plain,
                    outcome=outcome(file.main, pixels, own, plain),
                )
            )
        try:
            notes.extend(_verify_ensemble(request, made, lead, forecast, observed))
        except InputError as error:
            lacks.append(f"an earlier ensemble cannot be verified: {error}")
        if config.exim.differences and not product:
            outputs.append(
                write_difference(
                    folder, made, lead, config.platform.channel(name), forecast - observed
                )
            )
    return Result(tuple(outputs), tuple(notes), degraded=tuple(lacks))


def _verify_ensemble(
    request: Request, made: Heading, lead: int, single: Array, observed: Array
) -> list[Note]:
    path = request.layout.exported("EXIM", made.file_name(prefix="ENS-"))
    try:
        with open_forecast(path) as file:
            if lead not in file.leads or not file.grid.matches(made.grid):
                return []
            found = Method.of(file).scores(tally_ensemble(file, lead, single, observed))
    except InputError:
        if path.exists():
            raise
        return []  # none was made, or retention has taken it
    return [ENSEMBLE_VERIFIED(field=made.name, lead=lead, **found)] if found["pixels"] else []
