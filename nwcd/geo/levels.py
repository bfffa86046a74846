"""Interpolates profiles to pressure levels, linearly in the logarithm of pressure."""

from __future__ import annotations

from enum import StrEnum

import numpy as np

from nwcd.geo._kernels.levels import interpolate
from nwcd.geo.thermo import GRAVITY, LAPSE_K_PER_M, R_DRY
from nwcd.model.arrays import Array

_LAPSE_EXPONENT = LAPSE_K_PER_M * R_DRY / GRAVITY


class Beyond(StrEnum):
    """What a profile does beyond its data."""

    HOLD = "hold"
    LAPSE = "lapse"  # a temperature: held above the data, and warming at 6.5 K/km beneath them
    MISSING = "nan"


def to_levels(
    pressure_pa: Array, values: Array, levels_pa: Array, *, below: Beyond | str = Beyond.HOLD
) -> Array:
    """Return (places, levels) from (places, own levels). Missing values are skipped.

    ``pressure_pa`` is one profile or one for each place, in either order; ``levels_pa`` rises.
    """
    beyond = Beyond(below)
    with np.errstate(invalid="ignore", divide="ignore"):
        own = np.log(np.atleast_2d(pressure_pa), dtype=float, order="C")
    values = np.require(values, np.float32, ["C", "W"])
    levels = np.log(levels_pa, dtype=float)
    exponent = _LAPSE_EXPONENT if beyond is Beyond.LAPSE else 0.0
    return interpolate(own, values, levels, beyond is not Beyond.MISSING, exponent)
