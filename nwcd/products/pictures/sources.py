"""Finds a slot's exported files, and paints the maps that the loops take from them."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from pathlib import Path

from PIL import Image

from nwcd.exim.products import cloud_free, main_variable
from nwcd.geo.grid import Grid
from nwcd.io.netcdf.forecast_reader import open_forecast
from nwcd.io.netcdf.product_reader import read_product
from nwcd.io.netcdf.wind_reader import read_winds
from nwcd.model.errors import InputError
from nwcd.model.forecast import CLOUD_FREE
from nwcd.model.product import CLOUD_PRODUCTS
from nwcd.plot.frame_barbs import paint_winds
from nwcd.plot.frame_keys import key_of
from nwcd.plot.frames import paint
from nwcd.plot.scales import PRESSURE, scale_of
from nwcd.products.contract import Request
from nwcd.store.layout import product_name, stamp
from nwcd.store.loops import Key

WINDS = "winds"
_PROBABILITY = "ENS-CMA"


@dataclass(frozen=True)
class Maps:
    title: str
    key: Key
    grid: Grid
    by_lead: dict[int, Image.Image]  # in minutes; 0 is the observation


@dataclass(frozen=True)
class Source:
    path: Path
    paint: Callable[[bool], Maps]  # with the forecasts, or without. Raises InputError


def loop_names(request: Request) -> list[str]:
    exim = request.config.exim
    names = [*exim.channels, *exim.products, *CLOUD_PRODUCTS, _PROBABILITY, WINDS]
    return list(dict.fromkeys(names))


def find_source(request: Request, name: str, slot: datetime) -> Source | None:
    """Prefer the forecast's file, which holds the observation too."""
    if name == WINDS:
        pattern = f"S_NWC_HRW_*_{request.region.id}-BS_{stamp(slot)}*.nc"
        path = min(request.layout.export("HRW").glob(pattern), default=None)
        return Source(path, lambda _: _winds(request, path, slot)) if path else None
    if forecast := exported(request, "EXIM", f"EXIM-{name}", slot):
        return Source(forecast, partial(_forecast, forecast))
    if product := exported(request, name, name, slot):
        return Source(product, lambda _: _product(product))
    return None


def exported(request: Request, folder: str, product: str, slot: datetime) -> Path | None:
    pattern = product_name(product, request.config.satellite, request.region.id, "*", slot)
    # The pattern of region "alps" also fits the files of "alps-east".
    own = f"_{request.region.id}"
    found = request.layout.export(folder).glob(pattern)
    return min((p for p in found if p.name.rpartition("-")[0].endswith(own)), default=None)


def _forecast(path: Path, forecasts: bool) -> Maps:
    with open_forecast(path) as file:
        images: dict[int, Image.Image] = {}
        for lead in file.leads if forecasts else [0]:
            variable = file.at(lead)
            if not images:
                scale = scale_of(file.main, variable.attributes, file.palette(), channel=file.field)
            clear = file.at(lead, CLOUD_FREE).counts == 1 if file.has(CLOUD_FREE) else None
            images[lead] = paint(variable, scale, clear)
        title = _title(variable.attributes.get("long_name", file.field))
        return Maps(title, key_of(scale, clear=clear is not None), file.grid, images)


def _product(path: Path) -> Maps:
    product = read_product(path)
    name = main_variable(product)
    variable = product.variables[name]
    palette = product.palettes.get(f"{name}_pal")
    scale = scale_of(name, variable.attributes, palette.counts if palette else None)
    clear = cloud_free(product)
    title = _title(variable.attributes.get("long_name", name))
    key = key_of(scale, clear=clear is not None)
    return Maps(title, key, product.grid, {0: paint(variable, scale, clear)})


def _winds(request: Request, path: Path, slot: datetime) -> Maps:
    file = read_winds(path)
    if file.grid is None:
        raise InputError(path, "it does not give its grid")
    backdrop = _backdrop(request, slot)
    grid = backdrop.grid if backdrop else file.grid
    image = paint_winds(file.winds, grid, backdrop.by_lead[0] if backdrop else None)
    key = key_of(PRESSURE).model_copy(update={"classes": []})
    return Maps("Winds, in knots", key, grid, {0: image})


def _backdrop(request: Request, slot: datetime) -> Maps | None:
    """Return the slot's image, infrared if there is one."""
    for channel in sorted(request.config.exim.channels, key=lambda name: not name.startswith("IR")):
        if path := exported(request, "EXIM", f"EXIM-{channel}", slot):
            with suppress(InputError):  # the channel's own loop reports it
                return _forecast(path, forecasts=False)
    return None


def _title(long_name: str) -> str:
    words = long_name.partition(":")[0]
    return words[:1].upper() + words[1:]
