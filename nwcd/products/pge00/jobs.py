"""PGE00: the model's profiles and indices on the region."""

from __future__ import annotations

from collections.abc import Iterable
from datetime import datetime
from itertools import chain
from pathlib import Path

import numpy as np

from nwcd.config.sounder import SounderSettings
from nwcd.geo.grid import Grid
from nwcd.io.netcdf import sounding_writer as soundings
from nwcd.io.netcdf.dataset import slot_attributes
from nwcd.io.nwp.choice import brackets, why_absent
from nwcd.io.nwp.steps import steps_of
from nwcd.model.arrays import Array
from nwcd.model.errors import InputError
from nwcd.model.nwp import Nwp
from nwcd.model.scene import Geometry
from nwcd.products.contract import Request, Result
from nwcd.products.nwp.jobs import first_usable
from nwcd.runtime.threads import in_blocks
from nwcd.sounder.boxes import box_grid, box_means
from nwcd.sounder.fields import Soundings, derive
from nwcd.store.layout import iso, product_name
from nwcd.store.workspace import load_products, load_scene

_PLACES_AT_ONCE = 16384


def interpolate_model(request: Request) -> Result:
    settings, scene, rejected = request.config.sounder, load_scene(request.work), list[InputError]()
    box, mask = settings.pge00.box, load_products(request.work, ["CMA"]).get("CMA")
    nwp = model_for(request, request.slot, scene.geometry, rejected)
    if nwp is None or (mask is None and settings.pge00.pixels == "clear"):
        lack = (
            "no cloud mask"
            if nwp
            else why_absent(steps_of(request.files), request.slot, request.config, winds=False)
        )
        return Result(rejected=tuple(rejected), degraded=(f"no PGE00: {lack}",), skipped=lack)
    grid = box_grid(scene.grid, box)
    cloudy = (
        box_means(mask.variables["cma"].counts == 0, box) == 0
        if mask
        else np.zeros(grid.shape, bool)
    )
    withheld = cloudy & (settings.pge00.pixels == "clear")
    fields = model_fields(nwp, grid, np.flatnonzero(~withheld), settings)
    status = np.select(
        [withheld, np.isfinite(fields["surface_pressure"])],
        [soundings.CLOUDY, soundings.PROFILE],
        soundings.NO_PROFILE,
    )
    if image := scene.images.get(settings.infrared_channel):
        fields["infrared"] = np.where(cloudy, box_means(image.values, box), np.float32(np.nan))
    about = {
        "title": "nwcd PGE00: the model's profiles and indices",
        "nwp_run": iso(nwp.run or request.slot),
    }
    path = write_product(request, "PGE00", grid, scene.coverage_s, about, fields.items(), status)
    return Result((path,), rejected=tuple(rejected))


def model_for(
    request: Request, time: datetime, geometry: Geometry, rejected: list[InputError]
) -> Nwp | None:
    choices = brackets(steps_of(request.files), time, request.config, winds=False)
    found = first_usable(
        request,
        time,
        choices,
        geometry,
        rejected,
        100.0 * np.array(request.config.sounder.levels_hpa),
    )
    return found[0] if found else None


def model_fields(
    nwp: Nwp, grid: Grid, wanted: Array, settings: SounderSettings
) -> dict[str, Array]:
    """Return the fields on a grid, NaN but at the ``wanted`` flat indices."""

    def at(places: Array) -> dict[str, Array]:
        with np.errstate(invalid="ignore"):
            return derive(
                Soundings.of_model(nwp, *grid.latlon(*np.divmod(places, grid.columns))), settings
            )

    def fill(start: int, stop: int) -> None:
        for name, values in at(wanted[start:stop]).items():
            fields[name][..., wanted[start:stop]] = values.T

    fields = {
        name: np.full((*v.shape[1:], grid.rows * grid.columns), np.nan, np.float32)
        for name, v in at(np.zeros(1, int)).items()
    }
    in_blocks(fill, len(wanted), _PLACES_AT_ONCE)
    return {
        name: values.reshape(*values.shape[:-1], *grid.shape) for name, values in fields.items()
    }


def write_product(
    request: Request,
    name: str,
    grid: Grid,
    coverage_s: tuple[float, float],
    about: dict[str, str],
    fields: Iterable[tuple[str, Array]],
    status: Array,
) -> Path:
    config, region = request.config, request.region.id
    path = request.layout.export("sSHAI") / product_name(
        name, config.satellite, region, config.platform.resolution_tag, request.slot
    )
    lat, lon = (
        angle.astype(np.float32)
        for angle in grid.latlon(np.arange(grid.rows)[:, None], np.arange(grid.columns))
    )
    flags = np.where(np.isnan(lat), soundings.SPACE, status).astype(np.uint8)
    placed = {"coordinates": "lat lon"}
    described = (
        (key, v, soundings.describe(key) | placed)
        for key, v in chain(fields, [("status_flag", flags)])
    )
    places = [(key, v, soundings.describe(key)) for key, v in (("lat", lat), ("lon", lon))]
    attributes = {
        "product_name": name,
        **about,
        **slot_attributes(config.satellite, region, request.slot, coverage_s, grid),
    }
    soundings.write_fields(
        path, grid, config.operator, attributes, chain(places, described), config.sounder.levels_hpa
    )
    return path
