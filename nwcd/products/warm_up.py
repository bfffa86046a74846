"""Runs the science on a tiny made-up scene, so no real slot waits for a kernel or an import."""

from __future__ import annotations

import importlib
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np

from nwcd.clouds.retrieval import make
from nwcd.config.configuration import Config
from nwcd.exim.imagery import Ground, forecast_image
from nwcd.exim.motion import Plan, from_images, from_winds
from nwcd.exim.raster import smooth
from nwcd.geo.grid import Grid
from nwcd.hrw.chain import find_winds
from nwcd.hrw.frame import Inputs
from nwcd.hrw.terrain import Terrain
from nwcd.io.nwp.model import standard_atmosphere
from nwcd.model.nwp import Nwp
from nwcd.model.product import CLOUD_PRODUCTS, CloudFields, Product
from nwcd.model.scene import Geometry, Image, Scene
from nwcd.model.winds import Winds
from nwcd.products.pge00.jobs import model_fields
from nwcd.products.registry import slot_jobs
from nwcd.verify.scores import Criterion, tally

_SIDE = 96
_START = datetime(2024, 1, 1, tzinfo=UTC)
_READERS = {
    "MSG": ("seviri_hrit", "seviri_native"),
    "MTG": ("fci",),
    "GOES": ("abi",),
    "HIMAWARI": (),
}


def load_libraries(config: Config) -> None:
    modules = [job.function.partition(":")[0] for job in slot_jobs(config)]
    modules += [f"nwcd.io.satellite.{name}" for name in _READERS[config.platform.series]]
    for module in (*modules, "nwcd.io.nwp.inspect"):
        importlib.import_module(module)
    if "NWC" in config.hrw.OUTPUT_FORMAT:
        importlib.import_module("nwcd.io.bufr.nwc").load_kernel()


def load_clouds(config: Config) -> None:
    scene, products = _scene(config, 0), dict[str, Product]()
    for name in CLOUD_PRODUCTS:
        products[name] = make(name, scene, _nwp(scene), products)


def load_winds(config: Config) -> None:
    state, window = None, config.platform.by_role("window")
    assert window
    settings = config.hrw.model_copy(
        update={"QI_THRESHOLD": 0, "FINALFILTERING": 0, "MINSPEED_DETECTION": 100}
    )
    for number in range(2):
        scene = _scene(config, number)
        nwp, flat = _nwp(scene), np.ones(scene.grid.shape, np.float32)
        low = CloudFields(
            (6 * flat).astype("u1"),
            8e4 * flat,
            280 * flat,
            2000 * flat,
            flat.astype("u1"),
            flat,
            flat,
        )
        _, state = find_winds(
            window.name, Inputs(scene, nwp, low, Terrain.of(nwp), nwp), settings, state
        )


def load_forecasts(config: Config) -> None:
    scene = _scene(config, 0)
    image, surface = next(iter(scene.images.values())).values, scene.geometry.surface
    wind = Winds.of(
        1, row=9, col=9, end_row=10, end_col=10, start_time_s=0, end_time_s=600, pressure_pa=5e4
    )
    plan = Plan(scene.grid, wind, np.ones(1), 10, (15,))
    motion = (
        from_images(plan, [image, image], [1], image < 250)
        if config.exim.motion == "dense"
        else from_winds(plan)
    )
    assert motion
    ground = Ground((image < 250).astype(np.uint8), surface, True)
    values, _ = next(forecast_image(image, motion.steps, motion.status, ground, surface > 0))
    smooth(image, 1)
    tally(values, image, image, Criterion(0, 250))


def load_soundings(config: Config) -> None:
    scene = _scene(config, 0)
    model_fields(_nwp(scene), scene.grid, np.arange(2), config.sounder)


def _scene(config: Config, number: int) -> Scene:
    satellite, slot = config.platform, _START + timedelta(minutes=10 * number)
    grid = Grid.full_disk(satellite).around(0, satellite.longitude_deg, _SIDE, _SIDE)
    rows, columns = np.indices(grid.shape)
    lat, lon = (angle.astype(np.float32) for angle in grid.latlon(rows, columns))
    flat = np.zeros(grid.shape, np.float32)
    values = (255 + 30 * np.sin(rows / 7 + np.cos((columns - 2 * number) / 9) * 3)).astype(
        np.float32
    )
    images = {
        c.name: Image(c, grid, values, np.full(_SIDE, slot.timestamp()))
        for c in satellite.channels
        if not c.solar
    }
    return Scene(
        satellite,
        slot,
        Geometry(grid, lat, lon, flat, flat, flat.astype("u1")),
        flat,
        flat,
        images,
        {},
    )


def _nwp(scene: Scene) -> Nwp:
    nwp = standard_atmosphere(scene.geometry)
    return replace(nwp, run=_START, u_ms=0 * nwp.height_m, v_ms=0 * nwp.height_m)
