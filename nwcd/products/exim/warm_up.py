"""Loads the kernels of the forecasts, so that no slot waits for them."""

from __future__ import annotations

import numpy as np

from nwcd.config.configuration import Config
from nwcd.exim._kernels.moments import add_image
from nwcd.exim.gaps import fill_origins
from nwcd.exim.growth_limits import find_room
from nwcd.exim.imagery import Ground, forecast_image
from nwcd.exim.motion import Plan, from_images, from_winds
from nwcd.exim.raster import by_rows, smooth
from nwcd.exim.standing import find_standing, move_layers
from nwcd.exim.step import fetch
from nwcd.model.winds import Winds
from nwcd.products.warm_up_scene import tiny_scene
from nwcd.verify.scores import Criterion, tally


def load_forecasts(config: Config) -> None:
    scene = tiny_scene(config)
    image = next(iter(scene.images.values())).values
    surface = scene.geometry.surface
    wind = Winds.of(
        1, row=9, col=9, end_row=10, end_col=10, start_time_s=0, end_time_s=600, pressure_pa=5e4
    )
    plan = Plan(scene.grid, wind, quality=np.ones(1), interval_minutes=10, leads_minutes=(15,))
    motion = (
        from_images(plan, [image, image], [1], image < 250)
        if config.exim.motion == "dense"
        else from_winds(plan)
    )
    ground = Ground((image < 250).astype(np.uint8), surface, fill=True)
    values, *_ = next(forecast_image(image, motion.steps, motion.status, ground, surface > 0))
    if config.exim.growth and config.exim.motion == "dense" and config.exim.channels:
        step = motion.steps[0]
        move_layers(step, image, find_standing(image, image, step).layer)
        find_room(image, solar=False).allowed(image.copy())
    for dtype in (np.uint16, np.uint32) if config.exim.products else ():
        fetch(np.zeros((1, 1), dtype), np.zeros((1, 1), np.int32), 0)
    if config.exim.motion == "amv":
        gaps = np.eye(2, dtype=bool)
        fill_origins(np.zeros(gaps.shape, np.int32), gaps, ~gaps, gaps)
    smooth(image, 1)
    if config.exim.members:
        by_rows(add_image, values, np.zeros((3, *values.shape), np.float32))


def load_verification(config: Config) -> None:
    image = next(iter(tiny_scene(config).images.values())).values
    tally(image.copy(), image, image, Criterion(0, 250))
