"""The job that extrapolates one channel or product."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from nwcd import exim
from nwcd.exim.forecasting import analysis_image
from nwcd.exim.motion import Motion
from nwcd.io.netcdf.forecast_writer import Heading, write_forecast
from nwcd.model.errors import InputError
from nwcd.model.margin import cut_forecast
from nwcd.model.product import Product
from nwcd.model.scene import Scene
from nwcd.products.contract import Request, Result
from nwcd.products.exim.declaration import is_vapour, motion_of
from nwcd.store.layout import iso
from nwcd.store.margin import load_wide_products, load_wide_scene
from nwcd.store.motion import load_motion
from nwcd.store.workspace import load_image_lacks, load_scene


def forecast(request: Request) -> Result:
    settings = request.config.exim
    scene, motion, products, lacks = load_inputs(request)
    wide = exim.forecast(scene, motion, request.item, products, settings=settings)
    heading = heading_of(request, load_scene(request.work))
    paths = write_forecast(
        request.layout.export("EXIM"),
        heading,
        cut_forecast(wide, heading.grid),
        per_lead=settings.per_lead_files,
    )
    return Result(tuple(paths), degraded=lacks)


def load_inputs(request: Request) -> tuple[Scene, Motion, Mapping[str, Product], tuple[str, ...]]:
    """Return what a field's forecast or ensemble is made of, with the margin, and what it lacks."""
    config = request.config
    name = request.item
    channels = [name, motion_of(config, name)]  # the motion's channel sets the limits of growth
    scene = load_wide_scene(request.work, channels, fine=config.exim.high_resolution)
    motion = load_motion(request.work, motion_of(config, name), scene.grid, config.exim.leads)
    motion, lacks = with_earlier_scene(request, motion)
    sees_ground = name in config.exim.channels and not is_vapour(config, name)
    products = load_wide_products(request.work, ["CMA" if sees_ground else name])
    if sees_ground and "CMA" not in products and config.clouds.source != "none":
        lacks = ("no cloud mask for the forecasts, in which the ground moves too", *lacks)
    return scene, motion, products, lacks


def with_earlier_scene(request: Request, motion: Motion) -> tuple[Motion, tuple[str, ...]]:
    """Give a stored motion the scene that a channel's growth needs, and say what that lacks."""
    name = request.item
    settings = request.config.exim
    past = motion.past
    if past is None or not settings.growth or name not in settings.channels:
        return motion, ()
    work = request.layout.work(request.region.id, past.slot)
    try:
        earlier = load_wide_scene(work, [name, past.channel], request.work)
    except (FileNotFoundError, InputError):
        earlier = None
    if earlier is None or name not in earlier.images:
        return motion, (f"no growth or decay in the {name} forecast: no image of {iso(past.slot)}",)
    # The motion's job reports its own channel.
    lacks = () if name == past.channel else load_image_lacks(work, name)
    poor = f"the growth of {name} rests on a poor image, of {iso(past.slot)}"
    motion = replace(motion, past=replace(past, scene=earlier))
    return motion, tuple(f"{poor}: {lack}" for lack in lacks)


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
