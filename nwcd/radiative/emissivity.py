"""The emissivity that is assumed for sea and land."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from nwcd.model.arrays import Array
from nwcd.model.channels import Role


class _Emissivity(NamedTuple):
    sea: float  # at nadir
    sea_exponent: float  # of its fall with the view angle
    land: float


# Sea: rounded from Masuda et al. (1988) and Niclos et al. (2005). Land: typical of vegetation.
_EMISSIVITY: Mapping[Role, _Emissivity] = {
    "ir39": _Emissivity(0.977, 0.045, 0.985),
    "ir87": _Emissivity(0.985, 0.040, 0.985),
    "ir103": _Emissivity(0.992, 0.033, 0.98),
    "window": _Emissivity(0.992, 0.035, 0.98),
    "split": _Emissivity(0.987, 0.050, 0.985),
    "co2": _Emissivity(0.975, 0.060, 0.985),
}
_OTHER_EMISSIVITY = _Emissivity(0.98, 0.04, 0.98)
_ANGLE_EXPONENT = 2.1  # Niclos et al. (2005), in a wind of 7 m/s
_STEEPEST_VIEW_DEG = 65.0  # where their fit ends


def emissivity(role: Role, land: bool, zenith_deg: Array) -> Array:
    """Return the emissivity that is assumed for a channel, at the satellite's zenith angles."""
    known = _EMISSIVITY.get(role, _OTHER_EMISSIVITY)
    if land:
        return np.full_like(zenith_deg, known.land)
    angle = np.radians(np.fmin(zenith_deg, _STEEPEST_VIEW_DEG))
    return np.asarray(known.sea * np.cos(angle**_ANGLE_EXPONENT) ** known.sea_exponent)
