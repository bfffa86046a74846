"""The job that makes one of the built-in cloud products."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from nwcd.clouds.retrieval import make
from nwcd.clouds.view import window_of
from nwcd.io.netcdf.product_writer import write_product
from nwcd.io.nwp.model import standard_atmosphere
from nwcd.model.product import CLOUD_PRODUCTS
from nwcd.products.contract import Request, Result
from nwcd.store.layout import product_name
from nwcd.store.workspace import load_nwp, load_products, load_scene, save_product

_COMMENT = (
    "From nwcd's own simple threshold methods, not NWC/GEO's, and not validated against other"
    " observations"
)


def make_product(request: Request) -> Result:
    name, config, scene = request.item, request.config, load_scene(request.work)
    if window_of(scene) is None:
        why = "no infrared window channel for the cloud products"
        return Result(degraded=(why,), skipped=why)
    nwp = load_nwp(request.work) or standard_atmosphere(scene.geometry)
    product = make(
        name, scene, nwp, load_products(request.work, CLOUD_PRODUCTS[: CLOUD_PRODUCTS.index(name)])
    )
    file_name = product_name(
        name, config.satellite, request.region.id, config.platform.resolution_tag, request.slot
    )
    save_product(request.work, replace(product, file_name=file_name))
    quality, on_earth = (
        product.variables[f"{name.lower()}_quality"].counts,
        np.isfinite(scene.geometry.lat_deg).sum(),
    )
    made, good = np.count_nonzero(quality != 1), np.count_nonzero(quality == 8)
    attributes = {
        "comment": _COMMENT,
        "product_completeness": np.float32(100 * made / on_earth),
        "product_quality": np.float32(100 * int(good) / max(int(made), 1)),
    }
    path = request.layout.export(name) / file_name
    write_product(path, product, config.operator, request.region.id, scene.coverage_s, attributes)
    return Result((path,))
