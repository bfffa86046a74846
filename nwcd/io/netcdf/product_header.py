"""Opens an NWC/GEO image product and says what it is, without decoding its images."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from nwcd.geo.grid import Grid
from nwcd.io.netcdf.product_grid import grid_of
from nwcd.io.packed import unpacked
from nwcd.model.errors import InputError
from nwcd.model.instruments import SATELLITES
from nwcd.model.product import MAIN_VARIABLES
from nwcd.runtime.decoding import decoding
from nwcd.store.layout import iso

# The largest real product, a full disk of 5568 x 5568 pixels, decodes to about 0.5 GB.
MAX_FILE_BYTES = 2 << 30
MAX_DECODED_BYTES = 2 << 30
MAX_SIDE = 12_000
MAX_VARIABLES = 200
MAX_COLOURS = 4096
_LONGEST_SOFTWARE = 60
_LONGEST_NAME_PART = 40

_NAME = re.compile(
    r"S_NWC_[A-Za-z0-9-]+_(?P<satellite>[A-Za-z0-9]+)_(?P<region>[\w-]+)-(?P<tag>[A-Z]+)"
    r"_(?P<time>\d{8}T\d{6})Z(?P<plax>_PLAX)?(?:_(?P<lead>\d{3}))?\.nc",
    re.ASCII,
)
_TIME = re.compile(
    r"(?P<year>\d{4})-?(?P<month>\d\d)-?(?P<day>\d\d)"
    r"T(?P<hour>\d\d):?(?P<minute>\d\d):?(?P<second>\d\d)(?:\.\d+)?Z?(?:_(?P<lead>\d{3}))?"
)


class NotAProductError(InputError):
    """A sound netCDF file that holds no cloud or rain product."""


@dataclass(frozen=True)
class Header:
    name: str  # one of CLOUD_PRODUCTS or RAIN_PRODUCTS
    satellite: str
    region: str  # letters, digits and hyphens only, so it can go in a file name
    tag: str  # the <res> part of the file's name
    slot: datetime  # a forecast's analysis time
    coverage_s: tuple[float, float]
    grid: Grid
    software: str
    images: tuple[str, ...]
    palettes: tuple[str, ...]
    forecast: bool  # whether it is an EXIM file of the product
    lead_minutes: int | None  # of a forecast with one lead
    parallax_corrected: bool


def read_header(path: Path) -> Header:
    """Return what a product file is. Raises InputError."""
    with open_product(path) as (_, header):
        return header


@contextmanager
def open_product(path: Path) -> Iterator[tuple[netCDF4.Dataset, Header]]:
    """Yield a product within the limits. What its contents cause is raised as InputError."""
    with unpacked(path, MAX_FILE_BYTES) as plain, _open_plain(plain) as opened:
        yield opened


@contextmanager
def _open_plain(path: Path) -> Iterator[tuple[netCDF4.Dataset, Header]]:
    try:
        # The library would fetch a relative name that looks like a web address.
        with decoding(path), netCDF4.Dataset(path.absolute()) as dataset:
            dataset.set_auto_maskandscale(False)
            yield dataset, _header(path, dataset)
    except OSError as error:
        reason = f"cannot be opened as netCDF: {error.strerror or error}"
        if (error.errno or 0) < 0:  # the library's own codes are negative
            reason += "; is it damaged or cut short?"
        raise InputError(path, reason) from error
    except (RuntimeError, AttributeError, KeyError, IndexError, UnicodeError) as error:
        raise InputError(path, f"damaged: {error}") from error
    except (ValueError, TypeError, OverflowError) as error:
        raise InputError(path, f"not a usable NWC/GEO product: {error}") from error


def _header(path: Path, dataset: netCDF4.Dataset) -> Header:
    name = _product_in(path, dataset)
    shape = _shape(dataset)
    images, palettes = _contents(dataset, name)
    attributes = {key: dataset.getncattr(key) for key in dataset.ncattrs()}
    match = _NAME.fullmatch(path.name)
    named = match.groupdict("") if match else {}
    satellite = _plain(attributes.get("satellite_identifier") or named.get("satellite", "")).upper()
    if not satellite:
        raise ValueError("the attribute satellite_identifier is missing")
    platform = SATELLITES.get(satellite)
    nominal_time = attributes.get("nominal_product_time") or named.get("time")
    slot = product_time(nominal_time)
    lead = int(named["lead"]) if named.get("lead") else appended_lead(nominal_time)
    stacked = any(math.prod(dataset[image].shape[:-2]) > 1 for image in images)
    forecast = stacked or lead is not None or "exim_status_flag" in dataset.variables
    if named and not forecast and product_time(named["time"]) != slot:
        raise ValueError(f"its name says {named['time']}Z but its contents say {iso(slot)}")
    return Header(
        name=name,
        satellite=satellite,
        region=_plain(named.get("region") or attributes.get("region_id", "")) or "region",
        tag=named.get("tag") or (platform.resolution_tag if platform else "NR"),
        slot=slot,
        coverage_s=_coverage_s(attributes, slot),
        grid=grid_of(attributes, shape, platform),
        software="".join(
            filter(str.isprintable, str(attributes.get("source", ""))[:_LONGEST_SOFTWARE])
        ),
        images=images,
        palettes=palettes,
        forecast=forecast,
        lead_minutes=lead,
        parallax_corrected=bool(named.get("plax")),
    )


def _product_in(path: Path, dataset: netCDF4.Dataset) -> str:
    if len(dataset.variables) > MAX_VARIABLES:
        raise ValueError(f"{len(dataset.variables)} variables is past the limit of {MAX_VARIABLES}")
    for product, names in MAIN_VARIABLES.items():
        if any(name in dataset.variables and _is_image(dataset[name]) for name in names):
            return product
    reason = f"it holds no (ny, nx) image of {', '.join(MAIN_VARIABLES)}"
    raise NotAProductError(path, f"not a usable NWC/GEO product: {reason}")


def _shape(dataset: netCDF4.Dataset) -> tuple[int, int]:
    rows = len(dataset.dimensions["ny"])
    columns = len(dataset.dimensions["nx"])
    if not (0 < rows <= MAX_SIDE and 0 < columns <= MAX_SIDE):
        raise ValueError(f"it declares {rows} x {columns} pixels; the limit is 1 to {MAX_SIDE}")
    return rows, columns


def _contents(dataset: netCDF4.Dataset, product: str) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """Return the names of the product's own images and palettes."""
    prefix = product.lower().replace("-", "")
    own = {
        name: variable
        for name, variable in dataset.variables.items()
        if re.fullmatch(rf"{prefix}(_\w{{1,60}})?", name, re.ASCII)
    }
    images = tuple(name for name, variable in own.items() if _is_image(variable))
    palettes = tuple(name for name, v in own.items() if name.endswith("_pal") and _is_palette(v))
    size = sum(_decoded_bytes(own[name]) for name in (*images, *palettes))
    if size > MAX_DECODED_BYTES:
        raise ValueError(f"it decodes to {size} bytes, past the limit of {MAX_DECODED_BYTES}")
    return images, palettes


def _is_numeric(variable: netCDF4.Variable[Any]) -> bool:
    return isinstance(variable.datatype, np.dtype) and variable.datatype.kind in "iuf"


def _is_image(variable: netCDF4.Variable[Any]) -> bool:
    on_grid = variable.ndim <= 3 and variable.dimensions[-2:] == ("ny", "nx")
    return on_grid and _is_numeric(variable) and 0 not in variable.shape[:-2]


def _is_palette(variable: netCDF4.Variable[Any]) -> bool:
    shaped = variable.shape[1:] == (3,) and 0 < variable.shape[0] <= MAX_COLOURS
    return shaped and _is_numeric(variable)


def _decoded_bytes(variable: netCDF4.Variable[Any]) -> int:
    """Return the size of one image, or of one chunk, which is decoded whole, if that is more."""
    chunks = variable.chunking()
    chunk = math.prod(chunks) if isinstance(chunks, list) else 0
    return int(max(math.prod(variable.shape[-2:]), chunk) * variable.dtype.itemsize)


def _plain(text: Any) -> str:
    return re.sub(r"[^A-Za-z0-9]+", "-", str(text)[:_LONGEST_NAME_PART]).strip("-")


def product_time(text: Any) -> datetime:
    if not (match := _TIME.fullmatch(str(text).strip())):
        raise ValueError("nominal_product_time is missing, or is not a time")
    year, month, day = map(int, match.group("year", "month", "day"))
    hour, minute, second = map(int, match.group("hour", "minute", "second"))
    return datetime(year, month, day, hour, minute, second, tzinfo=UTC)


def appended_lead(text: Any) -> int | None:
    """Return the lead that EXIM files up to v2018 append to their time."""
    match = _TIME.fullmatch(str(text).strip())
    return int(match["lead"]) if match and match["lead"] else None


def _coverage_s(attributes: Mapping[str, Any], slot: datetime) -> tuple[float, float]:
    try:
        start = product_time(attributes.get("time_coverage_start"))
        end = product_time(attributes.get("time_coverage_end"))
    except ValueError:
        return slot.timestamp(), slot.timestamp()
    return start.timestamp(), end.timestamp()
