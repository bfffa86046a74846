"""The job that makes one of the built-in cloud products."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from nwcd.clouds.flags import Quality
from nwcd.clouds.retrieval import make
from nwcd.clouds.view import window_of
from nwcd.io.netcdf.product_writer import write_product
from nwcd.model.atmosphere import standard_atmosphere
from nwcd.model.product import CLOUD_PRODUCTS
from nwcd.products.contract import Request, Result
from nwcd.store.layout import product_name
from nwcd.store.workspace import load_nwp, load_products, load_scene, save_product

_COMMENT = (
    "From nwcd's own simple threshold methods, not NWC/GEO's, and not validated against other"
    " observations"
)


def make_product(request: Request) -> Result:
    name = request.item
    config = request.config
    scene = load_scene(request.work)
    if window_of(scene) is None:
        why = "no infrared window channel for the cloud products"
        return Result(degraded=(why,), skipped=why)
    nwp = load_nwp(request.work) or standard_atmosphere(scene.geometry)
    earlier = load_products(request.work, CLOUD_PRODUCTS[: CLOUD_PRODUCTS.index(name)])
    product = make(name, scene, nwp, earlier)
    file_name = product_name(
        name, config.satellite, request.region.id, config.platform.resolution_tag, request.slot
    )
    save_product(request.work, replace(product, file_name=file_name))
    quality = product.variables[f"{name.lower()}_quality"].counts
    on_earth = np.isfinite(scene.geometry.lat_deg).sum()
    made = np.count_nonzero(quality != Quality.NO_DATA.value)
    good = np.count_nonzero(quality == Quality.GOOD.value)
    attributes = {
        "comment": _COMMENT,
        "product_completeness": np.float32(100 * made / on_earth),
        "product_quality": np.float32(100 * int(good) / max(int(made), 1)),
    }
    path = request.layout.export(name) / file_name
    write_product(path, product, config.operator, request.region.id, scene.coverage_s, attributes)
    return Result(outputs=(path,))
