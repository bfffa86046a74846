"""Forecast products: every variable keeps its packing, and flags travel with their pixels."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from nwcd.exim.gaps import fill_origins
from nwcd.exim.imagery import CLEAR, SNOW
from nwcd.exim.step import GAP_FILLED, NO_FORECAST, NO_ORIGIN, Step, fetch
from nwcd.model.arrays import Array
from nwcd.model.forecast import CLOUD_FREE, STATUS, Frame
from nwcd.model.product import (
    CLOUD_FREE_BIT,
    CLOUD_FREE_FLAGS,
    MAIN_VARIABLES,
    RAIN_PRODUCTS,
    Product,
    Variable,
)
from nwcd.model.scene import LAND, SPACE

# CT's classes 1 to 4 are land, sea, snow and sea ice.
LAST_SURFACE_CLASS = 4
_CLEAR_LAND = 1
_CLEAR_SEA = 2
# How NWC/GEO's files end the names of their flags.
_FLAGS = ("_status_flag", "_conditions", "_quality", "_method", "_testlist1", "_testlist2", "_iqf")
# A mean of two clouds is neither, and fits no quality flag: a gap copies one whole pixel.
_RETRIEVALS = ("CTTH", "CMIC")
_RAIN_CLASSES = "crr"


def move_product(
    product: Product, steps: Iterable[Step], status: Array, surface: Array
) -> Iterator[Frame]:
    """Yield the counts of all variables, and the status flag, at each lead."""
    space = surface == SPACE
    if product.name in _RETRIEVALS:
        yield from (_move_retrieval(product, step, status, space) for step in steps)
        return
    valid = has_data(product)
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
    if product.name not in _RETRIEVALS:
        return made
    clear = cloud_free(product)
    return np.ones_like(made) if clear is None else np.asarray(made | clear)


def cloud_free(product: Product) -> Array | None:
    """Return where CTTH or CMIC is clear. None for other products, or without the status flag."""
    flag = product.variables.get(CLOUD_FREE_FLAGS.get(product.name, ""))
    if flag is None:
        return None
    return np.asarray((flag.counts != _fill_value(flag)) & (flag.counts & CLOUD_FREE_BIT != 0))


def _move_retrieval(product: Product, step: Step, status: Array, space: Array) -> Frame:
    """Move CTTH or CMIC. A gap is cloudy or clear by the vote that fills the cloud mask's."""
    valid = has_data(product)
    clear = cloud_free(product)
    main = product.variables[main_variable(product)]
    empty = main.counts == _fill_value(main) if clear is None else clear
    origins = step.origins(valid)
    origins[space] = NO_ORIGIN
    reached = origins != NO_ORIGIN
    gaps = step.gaps(valid, reached) & ~space
    origins = fill_origins(origins, fetch(empty, origins, False), reached, gaps)

    moved = {
        name: fetch(variable.counts, origins, _fill_value(variable))
        for name, variable in product.variables.items()
    }
    moved[STATUS] = fetch(status, origins, NO_FORECAST)
    moved[STATUS][gaps & (origins != NO_ORIGIN)] = GAP_FILLED
    if clear is not None:
        moved[CLOUD_FREE] = fetch(clear, origins, False).astype(np.uint8)
    return moved


def _fill_value(variable: Variable) -> int:
    fill: int = variable.attributes["_FillValue"]
    return fill


def _move(product: Product, name: str, step: Step, valid: Array, origins: Array) -> Array:
    counts = product.variables[name].counts
    fill = _fill_value(product.variables[name])
    if step.forward is None or name.endswith(_FLAGS):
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
