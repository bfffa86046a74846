"""The job that extrapolates one channel or product."""

from __future__ import annotations

from nwcd import exim
from nwcd.exim.forecasting import analysis_image
from nwcd.io.netcdf.forecast_writer import Heading, write_forecast
from nwcd.model.scene import Scene
from nwcd.products.contract import Request, Result
from nwcd.products.exim.declaration import is_vapour, motion_of
from nwcd.store.motion import load_motion
from nwcd.store.workspace import load_products, load_scene


def forecast(request: Request) -> Result:
    config = request.config
    name = request.item
    scene = load_scene(request.work)
    motion = load_motion(request.work, motion_of(config, name), scene.grid, config.exim.leads)
    sees_ground = name in config.exim.channels and not is_vapour(config, name)
    products = load_products(request.work, ["CMA" if sees_ground else name])
    paths = write_forecast(
        request.layout.export("EXIM"),
        heading_of(request, scene),
        exim.forecast(scene, motion, name, products, settings=config.exim),
        per_lead=config.exim.per_lead_files,
    )
    if sees_ground and "CMA" not in products and config.clouds.source != "none":
        why = "no cloud mask for the forecasts, in which the ground moves too"
        return Result(tuple(paths), degraded=(why,))
    return Result(tuple(paths))


def heading_of(request: Request, scene: Scene) -> Heading:
    config = request.config
    name = request.item
    grid = analysis_image(scene, name, config.exim).grid if name in scene.images else scene.grid
    return Heading(
        name=name,
        satellite=config.satellite,
        region=request.region.id,
        tag="HR" if name in config.exim.high_resolution else config.platform.resolution_tag,
        slot=request.slot,
        coverage_s=scene.coverage_s,
        grid=grid,
        operator=config.operator,
        attributes={"motion": config.exim.motion},
    )
