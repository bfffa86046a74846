"""Reads what one product or forecast says at each site."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import netCDF4
import numpy as np

from nwcd.config.sites import Site
from nwcd.geo.grid import Grid
from nwcd.io.guards import reading
from nwcd.io.netcdf.forecast_reader import CLOUD_PROBABILITY, open_forecast
from nwcd.io.netcdf.product_header import read_header
from nwcd.io.netcdf.product_reader import read_product
from nwcd.io.packed import unpacked
from nwcd.model.errors import InputError
from nwcd.model.forecast import BRIGHTNESS_TEMPERATURE, CLOUD_FREE, REFLECTANCE
from nwcd.model.instruments import SATELLITES
from nwcd.model.product import CLOUD_FREE_BIT, CLOUD_FREE_FLAGS, MAIN_VARIABLES, Variable

TOP_CLEAR = "top_clear"  # 1 where the cloud top's product says that there is no cloud
_TOP_FLAG = CLOUD_FREE_FLAGS["CTTH"]
_PRODUCT_VARIABLES = {
    "CMA": ("cma", "cma_probability"),
    "CT": ("ct",),
    "CTTH": ("ctth_pres", "ctth_alti", "ctth_tempe", _TOP_FLAG, CLOUD_FREE),
    "CMIC": ("cmic_phase", "cmic_cot"),
}
_CHANNEL_UNITS = {BRIGHTNESS_TEMPERATURE: "k", REFLECTANCE: "percent"}
_TAG = re.compile(r"-([A-Z]+)_\d{8}T\d{6}Z")

Pixel = tuple[int, int]


@dataclass(frozen=True)
class Sample:
    value: float  # NaN where missing
    meaning: str | None = None  # of a class


@dataclass(frozen=True)
class Source:
    """One file's values, by site's name and lead in minutes, and then by variable."""

    satellite: str
    region: str
    tag: str
    slot: datetime
    grid: Grid
    samples: Mapping[tuple[str, int], Mapping[str, Sample]]


def site_pixel(site: Site, grid: Grid) -> Pixel | None:
    """Return the pixel in which a site is seen, if the grid has it."""
    row, column = np.rint(grid.pixel(site.lat, site.lon))
    if 0 <= row < grid.rows and 0 <= column < grid.columns:
        return int(row), int(column)
    return None


def read_source(path: Path, sites: Sequence[Site]) -> Source | None:
    """Return None for winds and forecast errors, which lie among the rest. Raises InputError."""
    with reading(path), unpacked(path) as plain, netCDF4.Dataset(plain.absolute()) as dataset:
        is_winds = getattr(dataset, "product_name", "") == "HRW"
        is_error = "forecast error" in str(getattr(dataset, "title", ""))
        is_forecast = "field" in dataset.ncattrs() and "lead" in dataset.variables
    if is_winds or is_error:
        return None
    return _read_forecast(path, sites) if is_forecast else _read_product(path, sites)


def _read_product(path: Path, sites: Sequence[Site]) -> Source:
    header = read_header(path)
    if header.parallax_corrected:
        raise InputError(path, "it is parallax-corrected, and sites take the uncorrected product")
    images = read_product(path).variables
    names = {name: name for name in _variables_of(header.name) if name in images}
    leads = [header.lead_minutes or 0]
    samples = _sample(lambda lead, name: images[name], names, leads, sites, header.grid)
    return Source(header.satellite, header.region, header.tag, header.slot, header.grid, samples)


def _read_forecast(path: Path, sites: Sequence[Site]) -> Source:
    with unpacked(path) as plain, open_forecast(plain) as file:
        if unit := _CHANNEL_UNITS.get(file.quantity):
            parts = ("_mean", "_spread") if file.members else ("",)
            names = {f"{file.quantity}{part}": f"{file.field}{part}_{unit}" for part in parts}
        elif file.members:
            names = {CLOUD_PROBABILITY: CLOUD_PROBABILITY}
        else:
            names = {name: name for name in _variables_of(file.field)}
        names = {name: key for name, key in names.items() if file.has(name)}
        samples = _sample(file.at, names, file.leads, sites, file.grid)
        tag = _tag(path, file.satellite)
        return Source(file.satellite, file.region, tag, file.slot, file.grid, samples)


def _tag(path: Path, satellite: str) -> str:
    if found := _TAG.search(path.name):
        return found[1]
    return SATELLITES[satellite].resolution_tag if satellite in SATELLITES else "NR"


def _variables_of(product: str) -> tuple[str, ...]:
    return _PRODUCT_VARIABLES.get(product) or MAIN_VARIABLES.get(product, ())[:1]


def _sample(
    image_at: Callable[[int, str], Variable],
    names: Mapping[str, str],
    leads: Sequence[int],
    sites: Sequence[Site],
    grid: Grid,
) -> dict[tuple[str, int], dict[str, Sample]]:
    """``names`` maps each variable of the file to its key in the result."""
    pixels = {site.name: pixel for site in sites if (pixel := site_pixel(site, grid))}
    samples: dict[tuple[str, int], dict[str, Sample]] = {}
    for lead in leads if pixels else ():
        for name, key in names.items():
            image = image_at(lead, name)
            for site, pixel in pixels.items():
                samples.setdefault((site, lead), {})[key] = _at(image, pixel)
    for found in samples.values():
        flag = found.pop(_TOP_FLAG, None)
        # Where a forecast has its own word for a clear sky, the status flag is only carried along.
        if CLOUD_FREE in found:
            found[TOP_CLEAR] = found.pop(CLOUD_FREE)
        elif flag and math.isfinite(flag.value):
            found[TOP_CLEAR] = Sample(int(flag.value) & CLOUD_FREE_BIT)
    return samples


def _at(image: Variable, pixel: Pixel) -> Sample:
    value = Variable(np.atleast_1d(image.counts[pixel]), image.attributes).values().item()
    codes = np.atleast_1d(image.attributes.get("flag_values", ())).tolist()
    words = str(image.attributes.get("flag_meanings", "")).split()
    meaning = dict(zip(codes, words, strict=False)).get(value)
    return Sample(value, meaning.replace("_", " ") if meaning else None)
