"""The job that makes the ensemble of one channel or of CMA."""

from __future__ import annotations

from nwcd import exim
from nwcd.io.netcdf.ensemble_writer import write_ensemble
from nwcd.products.contract import Request, Result
from nwcd.products.exim.declaration import is_vapour, motion_of
from nwcd.products.exim.forecast_job import heading_of
from nwcd.store.motion import load_motion
from nwcd.store.workspace import load_products, load_scene


def forecast_ensemble(request: Request) -> Result:
    config = request.config
    name = request.item
    scene = load_scene(request.work)
    motion = load_motion(request.work, motion_of(config, name), scene.grid, config.exim.leads)
    needs_mask = not is_vapour(config, name)
    products = load_products(request.work, ["CMA"] if needs_mask else [])
    ensemble = exim.forecast_ensemble(scene, motion, name, products, settings=config.exim)
    path = write_ensemble(request.layout.export("EXIM"), heading_of(request, scene), ensemble)
    if needs_mask and "CMA" not in products and config.clouds.source != "none":
        why = "no cloud mask for the forecasts, in which the ground moves too"
        return Result((path,), degraded=(why,))
    return Result((path,))
