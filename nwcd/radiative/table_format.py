"""The layout of tables/gases.npz, which tools/fit_gases.py writes, and its reader.

For each satellite it has ``bands`` (channel, 3), ``counts`` of terms in each channel, each term's
``wavenumber`` and ``weight``, and ``absorption`` (power, absorber, term, pressure): the logarithm
of the optical depth for each Pa of a pure absorber, as a parabola in `coldness`.
"""

from __future__ import annotations

from enum import IntEnum
from functools import cache
from importlib import resources

import numpy as np

from nwcd.model.arrays import Array
from nwcd.model.errors import NwcdError
from nwcd.model.instruments import SATELLITES, Satellite

VERSION = 1
STEPS = (0.002, 0.01, 0.02)  # of the packed coefficient of each power
POWERS = len(STEPS)
LEAST_LOGARITHM = -30.0  # stands for no absorption
MOIST_SHARE = 0.02  # of vapour by volume, for Absorber.VAPOUR_MOIST
_REFERENCE_K = 250.0


class Absorber(IntEnum):
    MIXED = 0  # air with the standard methane, nitrous oxide, carbon monoxide, nitrogen and oxygen
    CARBON_DIOXIDE = 1
    OZONE = 2
    VAPOUR_DRY = 3  # a trace of vapour in dry air
    VAPOUR_MOIST = 4  # with the self-continuum of moist air


def coldness(temperature_k: Array) -> Array:
    return np.asarray(_REFERENCE_K / temperature_k - 1)


@cache
def stored() -> dict[str, Array]:
    """Return all the arrays of the file."""
    source = resources.files("nwcd.radiative") / "tables" / "gases.npz"
    with source.open("rb") as file, np.load(file) as archive:
        arrays = dict(archive)
    if arrays["version"] != VERSION:
        raise NwcdError(f"{source} is of another version of nwcd: install nwcd again")
    return arrays


def of_satellite(satellite: Satellite, name: str) -> Array:
    """Return one of a satellite's arrays; that of its series' first, if it has none of its own."""
    arrays = stored()
    first = next(other for other in SATELLITES.values() if other.series == satellite.series)
    return arrays.get(f"{satellite.id}.{name}", arrays[f"{first.id}.{name}"])
