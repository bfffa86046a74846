"""The job that finds one of a slot's motions."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from nwcd.exim.motion import Plan, from_images, from_winds
from nwcd.exim.products import guide_image
from nwcd.geo.grid import Grid
from nwcd.model.arrays import Array
from nwcd.model.errors import InputError
from nwcd.model.events.jobs import MOTION_WITHOUT_WINDS
from nwcd.model.winds import Winds
from nwcd.products.contract import Request, Result
from nwcd.products.exim.declaration import VISIBLE_GROUP, is_vapour, wind_bands
from nwcd.store.motion import save_motion
from nwcd.store.workspace import load_products, load_scene, load_winds

_SLOTS_BACK = 3


def find_motion(request: Request) -> Result:
    config, name, grid = request.config, request.item, load_scene(request.work).grid
    found = [own for own in load_winds(request.work) if own.channel in wind_bands(config, name)]
    winds = Winds.join([own.winds for own in found])
    quality = (
        winds.qi_forecast if config.hrw.QI_THRESHOLD_USEFORECAST else winds.qi_no_forecast
    ) / 100
    plan = Plan(grid, winds, quality, config.cadence_minutes, config.exim.leads)
    if config.exim.motion == "dense":
        return _dense(request, plan)
    vapour, tops = is_vapour(config, name), None
    lacks: tuple[str, ...] = ()
    layers = (
        ()
        if vapour
        else config.exim.visible_layers
        if name == VISIBLE_GROUP
        else config.exim.infrared_layers
    )
    if config.exim.ctth_check and not vapour:
        product = load_products(request.work, ["CTTH"]).get("CTTH")
        tops = (
            product.variables["ctth_pres"].values()
            if product and "ctth_pres" in product.variables
            else None
        )
        lacks = ("no CTTH for the forecasts' layer check",) if tops is None else ()
    if (motion := from_winds(plan, layers, tops)) is None:
        why = f"no winds for the {name} forecasts"
        return Result(degraded=(why,) if found else (), skipped=why)
    save_motion(request.work, name, motion)
    return Result(degraded=lacks)


def _dense(request: Request, plan: Plan) -> Result:
    config, name = request.config, request.item
    images = {
        back: image
        for back in range(_SLOTS_BACK + 1)
        if (
            image := _guide(
                request.layout.work(request.region.id, request.slot - back * config.cadence),
                name,
                plan.grid,
            )
        )
        is not None
    }
    if 0 in images and len(images) > 1:
        lags, mask = list(images)[1:3], load_products(request.work, ["CMA"]).get("CMA")
        shows_ground = name in config.platform.channel_names and not is_vapour(config, name)
        cloudy = mask.variables["cma"].counts != 0 if mask and shows_ground else None
        motion = from_images(plan, [images[back] for back in (0, *lags)], lags, cloudy)
    elif len(plan.winds):
        motion = from_images(plan, [np.zeros(plan.grid.shape, np.float32)], ())
    else:
        return Result(skipped=f"no winds and no two images of {name}")
    save_motion(request.work, name, motion)
    return Result(notes=() if len(plan.winds) else (MOTION_WITHOUT_WINDS(field=name),))


def _guide(work: Path, name: str, grid: Grid) -> Array | None:
    """Return a slot's image of the field on which the motion is measured, if it has one."""
    try:
        scene, product = load_scene(work), load_products(work, [name]).get(name)
    except (FileNotFoundError, InputError):
        return None
    if not scene.grid.matches(grid):
        return None
    if (image := scene.images.get(name)) is None:
        return guide_image(product) if product else None
    if image.channel.solar:  # the changing light would look like motion
        return np.asarray(
            image.values / np.maximum(np.cos(np.radians(scene.sun_zenith_deg)), np.float32(0.1))
        )
    return image.values
