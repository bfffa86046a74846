"""Forecast products: every variable keeps its packing, and flags travel with their pixels."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from nwcd.exim.raster import smooth
from nwcd.exim.step import GAP_FILLED, NO_FORECAST, Step, fetch
from nwcd.model.arrays import Array
from nwcd.model.product import MAIN_VARIABLES, RAIN_PRODUCTS, Product, Variable
from nwcd.model.scene import LAND, SPACE

STATUS = "exim_status_flag"
_FLAGS = ("_status_flag", "_conditions", "_quality", "_method", "_testlist1", "_testlist2", "_iqf")
_WITH_GAPS = ("CTTH", "CMIC")  # made-up values would not go with the quality flags
_LAST_SURFACE_CLASS, _SNOW = 4, 3


def forecast_product(
    product: Product, steps: Iterable[Step], status: Array, surface: Array
) -> Iterator[dict[str, Array]]:
    """Yield the counts of all variables, and the status flag, at each lead."""
    valid, space = has_data(product), surface == SPACE
    for step in steps:
        origins = step.origins(valid)
        origins[space] = -1
        moved = {
            name: _move(product.name, name, v, step, valid, origins)
            for name, v in product.variables.items()
        }
        _put_ground_back(product, moved, surface)
        flag = fetch(status, origins, NO_FORECAST)
        if step.forward is not None:
            for name, counts in moved.items():
                counts[space] = product.variables[name].attributes["_FillValue"]
            main = main_variable(product)
            flag[
                (origins < 0) & (moved[main] != product.variables[main].attributes["_FillValue"])
            ] = GAP_FILLED
        yield moved | {STATUS: flag}


def main_variable(product: Product) -> str:
    return next(name for name in MAIN_VARIABLES[product.name] if name in product.variables)


def has_data(product: Product) -> Array:
    """Return where the product was made. A clear pixel has no cloud top, but is no gap."""
    main = product.variables[main_variable(product)]
    made = main.counts != main.attributes["_FillValue"]
    if product.name in _WITH_GAPS:
        if (flag := product.variables.get(f"{product.name.lower()}_status_flag")) is None:
            return np.ones_like(made)
        made |= (flag.counts != flag.attributes["_FillValue"]) & (flag.counts & 1 == 1)
    return np.asarray(made)


def guide_image(product: Product) -> Array:
    """Return an image of a product in which its motion can be measured."""
    values, made = product.variables[main_variable(product)].values(), has_data(product)
    if product.name in RAIN_PRODUCTS:  # the weak rain around a core outlives it
        values = np.log1p(np.maximum(values, 0) * np.float32(2))
    elif product.name == "CT":
        values = np.where(values <= _LAST_SURFACE_CLASS, np.float32(_LAST_SURFACE_CLASS), values)
    clear = 100_000 if main_variable(product) == "ctth_pres" else 0
    return np.where(made, smooth(np.nan_to_num(values, nan=clear), 1.5), np.float32(np.nan))


def _move(
    product: str, name: str, variable: Variable, step: Step, valid: Array, origins: Array
) -> Array:
    fill, counts = variable.attributes["_FillValue"], variable.counts
    if step.forward is None or product in _WITH_GAPS or name.endswith(_FLAGS):
        return fetch(counts, origins, fill)
    if product not in RAIN_PRODUCTS or name == "crr":
        return step.move_classes(counts, valid, origins, fill)
    values, _ = step.move_values(
        np.where(counts == fill, np.float32(np.nan), counts.astype(np.float32))
    )
    return np.where(np.isnan(values), fill, np.rint(values)).astype(counts.dtype)


def _put_ground_back(product: Product, moved: dict[str, Array], surface: Array) -> None:
    """Land, sea and snow do not move: a clear pixel shows what lies at its own place."""
    if "ct" in moved:
        before = product.variables["ct"].counts
        ground = np.where(before <= _LAST_SURFACE_CLASS, before, 2 - (surface & LAND))
        np.copyto(moved["ct"], ground, "unsafe", moved["ct"] <= _LAST_SURFACE_CLASS)
    if (mask := moved.get("cma_cloudsnow")) is not None:
        snow = _SNOW * (product.variables["cma_cloudsnow"].counts == _SNOW)
        np.copyto(mask, snow, "unsafe", (mask == 0) | (mask == _SNOW))
