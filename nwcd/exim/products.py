"""Forecast products: every variable keeps its packing, and flags travel with their pixels."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from nwcd.exim.imagery import CLEAR, SNOW
from nwcd.exim.step import GAP_FILLED, NO_FORECAST, NO_ORIGIN, Step, fetch
from nwcd.model.arrays import Array
from nwcd.model.forecast import STATUS, Frame
from nwcd.model.product import MAIN_VARIABLES, RAIN_PRODUCTS, Product, Variable
from nwcd.model.scene import LAND, SPACE

# CT's classes 1 to 4 are land, sea, snow and sea ice.
LAST_SURFACE_CLASS = 4
_CLEAR_LAND = 1
_CLEAR_SEA = 2
_CLOUD_FREE_BIT = 1  # of the status flags of CTTH and CMIC
# How NWC/GEO's files end the names of their flags.
_FLAGS = ("_status_flag", "_conditions", "_quality", "_method", "_testlist1", "_testlist2", "_iqf")
_WITH_GAPS = ("CTTH", "CMIC")  # made-up values would not go with the quality flags
_RAIN_CLASSES = "crr"


def move_product(
    product: Product, steps: Iterable[Step], status: Array, surface: Array
) -> Iterator[Frame]:
    """Yield the counts of all variables, and the status flag, at each lead."""
    valid = has_data(product)
    space = surface == SPACE
    main = main_variable(product)
    for step in steps:
        origins = step.origins(valid)
        origins[space] = NO_ORIGIN
        moved = {name: _move(product, name, step, valid, origins) for name in product.variables}
        _put_ground_back(product, moved, surface)
        flag = fetch(status, origins, NO_FORECAST)
        if step.forward is not None:
            for name, counts in moved.items():
                counts[space] = _fill_value(product.variables[name])
            has_value = moved[main] != _fill_value(product.variables[main])
            flag[has_value & (origins == NO_ORIGIN)] = GAP_FILLED
        yield moved | {STATUS: flag}


def main_variable(product: Product) -> str:
    """Name the variable that stands for a product."""
    return next(name for name in MAIN_VARIABLES[product.name] if name in product.variables)


def has_data(product: Product) -> Array:
    """Return where the product was made. A clear pixel has no cloud top, but is no gap."""
    main = product.variables[main_variable(product)]
    made = np.asarray(main.counts != _fill_value(main))
    if product.name not in _WITH_GAPS:
        return made
    flag = product.variables.get(f"{product.name.lower()}_status_flag")
    if flag is None:
        return np.ones_like(made)
    cloud_free = (flag.counts != _fill_value(flag)) & (flag.counts & _CLOUD_FREE_BIT != 0)
    return np.asarray(made | cloud_free)


def _fill_value(variable: Variable) -> int:
    fill: int = variable.attributes["_FillValue"]
    return fill


def _move(product: Product, name: str, step: Step, valid: Array, origins: Array) -> Array:
    counts = product.variables[name].counts
    fill = _fill_value(product.variables[name])
    if step.forward is None or product.name in _WITH_GAPS or name.endswith(_FLAGS):
        return fetch(counts, origins, fill)
    if product.name not in RAIN_PRODUCTS or name == _RAIN_CLASSES:
        return step.move_classes(counts, valid, origins, fill)
    amounts = np.where(counts == fill, np.float32(np.nan), counts.astype(np.float32))
    moved, _ = step.move_values(amounts)
    return np.where(np.isnan(moved), fill, np.rint(moved)).astype(counts.dtype)


def _put_ground_back(product: Product, moved: Frame, surface: Array) -> None:
    """Land, sea and snow do not move: a clear pixel shows what lies at its own place."""
    if "ct" in moved:
        before = product.variables["ct"].counts
        uncovered = np.where(surface & LAND, np.uint8(_CLEAR_LAND), np.uint8(_CLEAR_SEA))
        ground = np.where(before <= LAST_SURFACE_CLASS, before, uncovered)
        clear = moved["ct"] <= LAST_SURFACE_CLASS
        np.copyto(moved["ct"], ground, casting="unsafe", where=clear)
    if "cma_cloudsnow" in moved:
        before = product.variables["cma_cloudsnow"].counts
        ground = np.where(before == SNOW, np.uint8(SNOW), np.uint8(CLEAR))
        mask = moved["cma_cloudsnow"]
        np.copyto(mask, ground, casting="unsafe", where=(mask == CLEAR) | (mask == SNOW))
