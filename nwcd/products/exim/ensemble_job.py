"""The job that makes the ensemble of one channel or of CMA."""

from __future__ import annotations

from nwcd import exim
from nwcd.io.netcdf.ensemble_writer import write_ensemble
from nwcd.model.margin import cut_ensemble
from nwcd.products.contract import Request, Result
from nwcd.products.exim.forecast_job import heading_of, load_inputs
from nwcd.store.workspace import load_scene


def forecast_ensemble(request: Request) -> Result:
    scene, motion, products, lacks = load_inputs(request)
    settings = request.config.exim
    ensemble = exim.forecast_ensemble(scene, motion, request.item, products, settings=settings)
    heading = heading_of(request, load_scene(request.work))
    path = write_ensemble(
        request.layout.export("EXIM"), heading, cut_ensemble(ensemble, heading.grid)
    )
    return Result((path,), degraded=lacks)
