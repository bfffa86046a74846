"""Says in an operator's words what a GRIB file holds, beside the profiles that nwcd uses."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from nwcd.geo.thermo import GRAVITY
from nwcd.io.guards import reading
from nwcd.io.nwp.identity import identify
from nwcd.io.nwp.messages import MAX_FILE_BYTES, Field, fields
from nwcd.model.nwp_quantities import HEIGHTS, Quantity, Vertical

_NAMES_SHOWN = 6
_SPACE_PRODUCTS = 3  # GRIB 2's discipline
_NUDGING = 13  # COSMO's own time range indicator


def describe_contents(path: Path) -> str:
    """Name a file's fields, and what sets them apart from a forecast's. Raises InputError."""
    names: dict[str, dict[str, None]] = {}
    with reading(path, MAX_FILE_BYTES):
        for _, field in fields(path):
            names.setdefault(_kind(field), {})[_name(field)] = None
    kinds = [f"{kind} ({_listed(list(found))})" for kind, found in names.items()]
    return f"holds {'; '.join(kinds)}"


def describe_orography(path: Path) -> Iterator[str]:
    """Yield a line on the file's orography, if it has any. Raises InputError."""
    with reading(path, MAX_FILE_BYTES):
        for _, field in fields(path):
            identity = identify(field)
            if identity and identity.vertical is Vertical.SURFACE and identity.quantity in HEIGHTS:
                metres = field.values()
                if identity.quantity is Quantity.GEOPOTENTIAL:
                    metres = metres / GRAVITY
                low = np.fmin.reduce(metres)
                high = np.fmax.reduce(metres)
                yield f"holds orography, from {low:.0f} to {high:.0f} m"
                return


def _kind(field: Field) -> str:
    grid = field.text("gridType", "")
    if grid == "space_view" or field.whole("discipline", 0) == _SPACE_PRODUCTS:
        return "a satellite image or product"
    if grid == "sh":
        return "spherical harmonics"
    step_type = field.text("stepType", "instant")
    if step_type == "instant":
        return "fields"
    if field.whole("edition") == 2:
        return f"fields over a period, of type {step_type}"
    indicator = field.whole("timeRangeIndicator")
    note = ", a nudging analysis" if indicator == _NUDGING else ""
    return f"fields with time range {indicator}{note}"


def _name(field: Field) -> str:
    name = field.text("name", "unknown")
    if name in ("unknown", "~") or name.startswith("Experimental"):
        if field.whole("edition") == 2:
            keys = ("discipline", "parameterCategory", "parameterNumber")
            return f"parameter {'.'.join(str(field.whole(key)) for key in keys)}"
        table = field.whole("table2Version")
        return f"parameter {field.whole('indicatorOfParameter')} of table {table}"
    return name


def _listed(names: list[str]) -> str:
    shown = ", ".join(names[:_NAMES_SHOWN])
    more = len(names) - _NAMES_SHOWN
    return f"{shown} and {more} more" if more > 0 else shown
