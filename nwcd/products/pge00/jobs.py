"""PGE00: the model's profiles and indices on the region."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np

from nwcd.geo.grid import Grid
from nwcd.io.netcdf.dataset import slot_attributes
from nwcd.io.netcdf.sounding_writer import Field, write_soundings
from nwcd.io.nwp.choice import brackets, why_absent
from nwcd.io.nwp.model_files import UsableNwp, read_first_usable
from nwcd.io.nwp.steps import steps_of
from nwcd.model.arrays import Array
from nwcd.model.errors import InputError
from nwcd.model.scene import Geometry
from nwcd.products.contract import Request, Result
from nwcd.products.pge00.files import ModelFiles, on_own_levels
from nwcd.sounder.boxes import box_grid, box_means
from nwcd.sounder.model_ozone import with_standard_ozone_below
from nwcd.sounder.on_grid import infrared_where
from nwcd.store.geometry_cache import cached_geometry
from nwcd.store.layout import product_name
from nwcd.store.workspace import load_products, load_scene


def interpolate_model(request: Request) -> Result:
    request = on_own_levels(request)
    settings = request.config.sounder
    own = settings.pge00
    scene = load_scene(request.work)
    mask = load_products(request.work, ["CMA"]).get("CMA")
    rejected: list[InputError] = []
    found = usable_model(request, request.slot, scene.geometry, rejected)
    if found is None or (mask is None and own.pixels == "clear"):
        lack = (
            "no cloud mask"
            if found
            else why_absent(steps_of(request.files), request.slot, request.config, winds=False)
        )
        return Result(rejected=tuple(rejected), degraded=(f"no PGE00: {lack}",), skipped=lack)
    boxes, _ = cached_geometry(box_grid(scene.grid, own.box), request.layout.cache)
    files = ModelFiles.of(request, found, boxes, scene.coverage_s)
    cloudy = np.zeros(boxes.grid.shape, bool)
    if mask:
        cloudy = box_means(mask.variables["cma"].counts == 0, own.box) == 0
    more = []
    if image := scene.images.get(settings.infrared_channel):
        more.append(("infrared", infrared_where(cloudy, image.values, own.box)))
    paths = []
    if own.pixels != "places":
        paths.append(files.write_grid("PGE00", cloudy if own.pixels == "clear" else None, more))
    if own.places:
        paths.append(files.write_places("PGE00-PLACES"))
    lacks = tuple(f"PGE00: {lack}" for lack in (*files.lacks, *files.places_missed()))
    return Result(tuple(paths), rejected=tuple(rejected), degraded=lacks)


def usable_model(
    request: Request, time: datetime, geometry: Geometry, rejected: list[InputError]
) -> UsableNwp | None:
    """Return the model with humidity, on the sounder's levels too."""
    config = request.config
    choices = brackets(steps_of(request.files), time, config, winds=False)
    levels_pa = 100.0 * np.array(config.sounder.levels_hpa)
    cache = request.layout.cache
    found = read_first_usable(
        choices, time, geometry, config, rejected, cache=cache, also_pa=levels_pa
    )
    return found and replace(found, nwp=with_standard_ozone_below(found.nwp))


def write_product(
    request: Request,
    name: str,
    grid: Grid,
    coverage_s: tuple[float, float],
    about: dict[str, str],
    fields: Iterable[Field],
    status: Array,
) -> Path:
    config = request.config
    region = request.region.id
    path = request.layout.export("sSHAI") / product_name(
        name, config.satellite, region, config.platform.resolution_tag, request.slot
    )
    attributes = {
        "product_name": name,
        **about,
        **slot_attributes(config.satellite, region, request.slot, coverage_s, grid),
    }
    levels_hpa = config.sounder.levels_hpa
    write_soundings(path, grid, config.operator, attributes, fields, status, levels_hpa)
    return path
