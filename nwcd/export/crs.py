"""Reads a coordinate reference system as a user writes it."""

from __future__ import annotations

import math
from functools import lru_cache

from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from nwcd.model.errors import ConfigError

_LONGITUDE_LATITUDE = "EPSG:4326"
_LONGEST_QUOTE = 80


@lru_cache(maxsize=16)
def parse_crs(text: str) -> CRS:
    """Return the CRS of a map of the Earth. Raises ConfigError."""
    quoted = repr(text[:_LONGEST_QUOTE])
    unknown = f"crs: {quoted} is no known CRS; give a code such as EPSG:3035, a PROJ string or WKT"
    try:
        crs = CRS.from_user_input(text).to_2d()
    except (ProjError, ValueError):
        raise ConfigError(unknown) from None
    # PROJ takes a bare word for part of a name, so a slip would give some distant country's grid.
    bare_word = not (text.strip().isdigit() or set(text) & set(":=[{"))
    if bare_word and _letters(text) != _letters(crs.name):
        raise ConfigError(unknown)
    in_degrees = crs.is_geographic and math.isclose(
        crs.axis_info[0].unit_conversion_factor, math.radians(1)
    )
    if not (crs.is_projected or in_degrees):
        raise ConfigError(f"crs: {quoted} is neither a map projection nor in degrees")
    try:
        to_degrees(crs)
    except ProjError:
        raise ConfigError(f"crs: {quoted} cannot be turned into places on the Earth") from None
    return crs


def to_degrees(crs: CRS) -> Transformer:
    """Return what turns x and y into longitude and latitude."""
    return Transformer.from_crs(crs, _LONGITUDE_LATITUDE, always_xy=True)


def from_degrees(crs: CRS, *, past_date_line: bool = False) -> Transformer:
    """Return what turns longitude and latitude into x and y."""
    return Transformer.from_crs(_LONGITUDE_LATITUDE, crs, always_xy=True, force_over=past_date_line)


def unit_of(crs: CRS) -> str:
    unit = crs.axis_info[0].unit_name
    return {"degree": "degrees", "metre": "metres"}.get(unit.lower(), unit)


def _letters(text: str) -> str:
    return "".join(filter(str.isalnum, text.lower()))
