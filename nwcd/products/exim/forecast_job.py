"""The job that extrapolates one channel or product."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from nwcd.exim.imagery import Ground, forecast_image, sky_of
from nwcd.exim.motion import Motion
from nwcd.exim.products import STATUS, forecast_product, has_data
from nwcd.geo.radiance import planck, sunlight
from nwcd.io.netcdf.forecast_writer import (
    STATUS_ATTRIBUTES,
    Heading,
    imagery_variable,
    pack,
    write_forecast,
)
from nwcd.model.arrays import Array
from nwcd.model.product import Product
from nwcd.model.scene import SPACE, Image, Scene
from nwcd.products.contract import Request, Result
from nwcd.products.exim.declaration import motion_of
from nwcd.store.motion import load_motion
from nwcd.store.workspace import load_products, load_scene

_RADIANCE = {
    "long_name": "radiance at the channel's central wavelength",
    "standard_name": "toa_outgoing_radiance_per_unit_wavenumber",
    "units": "mW m-2 sr-1 cm",
    "_FillValue": np.float32(np.nan),
}


def forecast(request: Request) -> Result:
    name, settings, scene = request.item, request.config.exim, load_scene(request.work)
    motion = load_motion(request.work, motion_of(request.config, name))
    if name in settings.channels:
        return _imagery(request, scene, motion)
    product, where = (
        load_products(request.work, [name])[name],
        (request.layout.export("EXIM"), heading_of(request, scene)),
    )
    paths = write_product_forecast(
        *where,
        product,
        motion,
        settings.leads,
        scene.geometry.surface,
        per_lead=settings.per_lead_files,
    )
    return Result(tuple(paths))


def write_product_forecast(
    folder: Path,
    heading: Heading,
    product: Product,
    motion: Motion,
    leads: Sequence[int],
    surface: Array,
    *,
    per_lead: bool,
) -> list[Path]:
    analysis = {name: v.counts for name, v in product.variables.items()} | {
        STATUS: motion.status * has_data(product)
    }
    frames = chain([analysis], forecast_product(product, motion.steps, motion.status, surface))
    described = {name: v.attributes for name, v in product.variables.items()} | {
        STATUS: STATUS_ATTRIBUTES
    }
    return write_forecast(
        folder, heading, (0, *leads), frames, described, product.palettes, per_lead=per_lead
    )


def image_of(request: Request, scene: Scene) -> Image:
    return (
        scene.finest(request.item)
        if request.item in request.config.exim.high_resolution
        else scene.images[request.item]
    )


def heading_of(request: Request, scene: Scene) -> Heading:
    config, grid = (
        request.config,
        image_of(request, scene).grid if request.item in scene.images else scene.grid,
    )
    tag = "HR" if request.item in config.exim.high_resolution else config.platform.resolution_tag
    where = config.satellite, request.region.id, tag, request.slot, scene.coverage_s, grid
    return Heading(request.item, *where, config.operator, {"motion": config.exim.motion})


def _imagery(request: Request, scene: Scene, motion: Motion) -> Result:
    settings, image = request.config.exim, image_of(request, scene)
    channel, fineness = image.channel, image.grid.rows // scene.grid.rows
    motion, surface = motion.refined(fineness), _repeated(scene.geometry.surface, fineness)
    ground = None
    lacks: tuple[str, ...] = ()
    if not channel.vapour and (mask := load_products(request.work, ["CMA"]).get("CMA")):
        snow = mask.variables.get("cma_cloudsnow")
        sky = sky_of(mask.variables["cma"].counts, snow.counts if snow else None)
        ground = Ground(_repeated(sky, fineness), surface, settings.clear_sky == "fill")
    elif not channel.vapour and request.config.clouds.source != "none":
        lacks = ("no cloud mask for the forecasts, in which the ground moves too",)
    name, attributes = imagery_variable(channel)
    described: dict[str, Any] = {
        name: attributes | {"ancillary_variables": STATUS},
        STATUS: STATUS_ATTRIBUTES,
    }
    described |= {"radiance": _RADIANCE} if settings.radiance else {}

    def frames() -> Iterator[dict[str, Array]]:
        analysis = image.values, motion.status * np.isfinite(image.values)
        for values, status in chain(
            [analysis],
            forecast_image(image.values, motion.steps, motion.status, ground, surface == SPACE),
        ):
            frame = {name: pack(values, attributes), STATUS: status}
            if settings.radiance:
                frame["radiance"] = (
                    values * (sunlight(channel.wavelength_um) / 100)
                    if channel.solar
                    else planck(channel.wavelength_um, values)
                )
            yield frame

    where = request.layout.export("EXIM"), heading_of(request, scene), (0, *settings.leads)
    return Result(
        tuple(write_forecast(*where, frames(), described, {}, per_lead=settings.per_lead_files)),
        degraded=lacks,
    )


def _repeated(field: Array, factor: int) -> Array:
    return field.repeat(factor, 0).repeat(factor, 1) if factor > 1 else field
