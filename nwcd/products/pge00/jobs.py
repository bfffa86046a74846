"""PGE00: the model's profiles and indices on the region."""

from __future__ import annotations

from collections.abc import Iterable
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
from nwcd.sounder.boxes import box_grid
from nwcd.sounder.on_grid import pge00_fields
from nwcd.store.layout import iso, product_name
from nwcd.store.workspace import load_products, load_scene


def interpolate_model(request: Request) -> Result:
    settings = request.config.sounder
    scene = load_scene(request.work)
    mask = load_products(request.work, ["CMA"]).get("CMA")
    rejected: list[InputError] = []
    found = usable_model(request, request.slot, scene.geometry, rejected)
    if found is None or (mask is None and settings.pge00.pixels == "clear"):
        lack = (
            "no cloud mask"
            if found
            else why_absent(steps_of(request.files), request.slot, request.config, winds=False)
        )
        return Result(rejected=tuple(rejected), degraded=(f"no PGE00: {lack}",), skipped=lack)
    nwp = found.nwp
    grid = box_grid(scene.grid, settings.pge00.box)
    clear = mask.variables["cma"].counts == 0 if mask else None
    image = scene.images.get(settings.infrared_channel)
    values, status = pge00_fields(nwp, grid, clear, image.values if image else None, settings)
    fields = [Field(name, field) for name, field in values.items()]
    about = {
        "title": "nwcd PGE00: the model's profiles and indices",
        "nwp_run": iso(nwp.run or request.slot),
    }
    path = write_product(request, "PGE00", grid, scene.coverage_s, about, fields, status)
    lacks = tuple(f"PGE00: {lack}" for lack in found.lacks)
    return Result((path,), rejected=tuple(rejected), degraded=lacks)


def usable_model(
    request: Request, time: datetime, geometry: Geometry, rejected: list[InputError]
) -> UsableNwp | None:
    """Return the model with humidity, on the sounder's levels too."""
    config = request.config
    choices = brackets(steps_of(request.files), time, config, winds=False)
    levels_pa = 100.0 * np.array(config.sounder.levels_hpa)
    cache = request.layout.cache
    return read_first_usable(
        choices, time, geometry, config, rejected, cache=cache, also_pa=levels_pa
    )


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
