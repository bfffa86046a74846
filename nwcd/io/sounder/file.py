"""A netCDF or HDF5 file of footprints, with variables read within limits and in known units."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from nwcd.geo.thermo import FREEZING_K
from nwcd.io.packed import reading_unpacked
from nwcd.model.arrays import Array

MAX_VALUES = 100_000_000  # in a variable; an IRS dwell has 3.5 million
_OZONE_OVER_AIR = 47.998 / 28.965
_PRESSURE = {
    "pa": 1,
    "pascal": 1,
    "hpa": 100,
    "mb": 100,
    "mbar": 100,
    "millibar": 100,
    "millibars": 100,
}
_MASS_RATIO = {"kg/kg": 1, "kgkg-1": 1, "g/g": 1, "g/kg": 1e-3, "gkg-1": 1e-3}
_DEGREES = dict.fromkeys(
    (
        "degrees",
        "degree",
        "deg",
        *(f"degree{s}{d}" for s in ("", "s") for d in ("north", "east", "n", "e")),
    ),
    1.0,
)
_PER_CENTIMETRE = ("cm-1", "1/cm")  # wavenumbers, which stand for wavelengths
_FACTORS: dict[str, dict[str, float]] = {
    "pressure": {**_PRESSURE},
    "temperature": {"k": 1, "kelvin": 1, "degc": 1, "celsius": 1},
    "humidity": {**_MASS_RATIO, "1": 1},  # CF's own unit for it
    "ozone": {
        **_MASS_RATIO,
        "ppmv": 1e-6 * _OZONE_OVER_AIR,
        "ppbv": 1e-9 * _OZONE_OVER_AIR,
        "mol/mol": _OZONE_OVER_AIR,
        "molmol-1": _OZONE_OVER_AIR,
    },
    "height": {"m": 1, "meter": 1, "meters": 1, "metre": 1, "metres": 1, "km": 1000},
    "angle": _DEGREES,
    "wavelength": {
        **dict.fromkeys(("um", "µm", "μm", "micron", "microns"), 1e-6),
        **{f"micromet{ending}": 1e-6 for ending in ("er", "ers", "re", "res")},
        **dict.fromkeys(_PER_CENTIMETRE, 0.01),
        "nm": 1e-9,
        "m": 1,
    },
}
_SECONDS = {
    "ms": 1e-3,
    "msec": 1e-3,
    "millisecond": 1e-3,
    "s": 1,
    "sec": 1,
    "second": 1,
    "minute": 60,
    "hour": 3600,
    "day": 86400,
}


class SwathFile:
    """Its methods raise ValueError."""

    def __init__(self, dataset: netCDF4.Dataset, name: str) -> None:
        self.name = name  # once it is unpacked
        self.variables: dict[str, Any] = dict(_walk(dataset, ""))

    def find(self, name: str) -> Any:
        """Return a variable by its path, or by its name alone if that is unique."""
        found = [v for path, v in self.variables.items() if path.endswith(f"/{name}")]
        variable = self.variables.get(name.strip("/"), found[0] if len(found) == 1 else None)
        if variable is None:
            raise ValueError(f"it lacks the variable {name}")
        chunks = variable.chunking()
        size = max(math.prod(variable.shape), math.prod(chunks) if isinstance(chunks, list) else 0)
        if size > MAX_VALUES:
            raise ValueError(f"its {name} declares {size} values, past the limit of {MAX_VALUES}")
        return variable

    def plain(self, name: str) -> Array:
        """Return the values as they are meant, NaN where missing."""
        return np.asarray(np.ma.filled(np.ma.asarray(self.find(name)[...]).astype(float), np.nan))

    def converted(self, name: str, kind: str, units: str | None = None) -> Array:
        """Return values in SI units, degrees, or seconds since 1970."""
        stated = str(units or getattr(self.find(name), "units", "")).strip()
        if kind == "time":
            return _seconds(self.plain(name), stated, name)
        key = re.sub(r"[\s_.*^]", "", stated.lower())
        if key not in _FACTORS[kind] and (stated or kind != "angle"):
            what = (
                f"is in {stated[:40]!r}, which is no unit of {kind} that nwcd knows"
                if stated
                else "has no unit"
            )
            raise ValueError(f"its {name} {what}; give the unit in the map's `units`")
        values = self.plain(name)
        if key in _PER_CENTIMETRE:
            values = 1 / np.where(values > 0, values, np.nan)
        values = values * _FACTORS[kind].get(key, 1)
        if key in ("degc", "celsius"):
            values += FREEZING_K
        return values


@contextmanager
def open_swath(path: Path) -> Iterator[SwathFile]:
    """What the file's contents cause, also within the block, is raised as InputError."""
    with reading_unpacked(path) as plain, netCDF4.Dataset(plain.absolute()) as dataset:
        yield SwathFile(dataset, plain.name)


def _walk(group: Any, prefix: str) -> Iterator[tuple[str, Any]]:
    yield from ((prefix + name, variable) for name, variable in group.variables.items())
    for name, inner in group.groups.items():
        yield from _walk(inner, f"{prefix}{name}/")


def _seconds(values: Array, units: str, name: str) -> Array:
    unit, _, origin = units.lower().partition(" since ")
    try:
        start = datetime.fromisoformat(origin.upper().removesuffix("UTC").strip())
        factor = _SECONDS.get(unit) or _SECONDS[unit.removesuffix("s")]
    except (KeyError, ValueError):
        raise ValueError(
            f"its {name} is in {units[:60]!r}, which is no time since a date; give the unit in the"
            f" map's `units`"
        ) from None
    return np.asarray(values * factor + start.replace(tzinfo=start.tzinfo or UTC).timestamp())
