"""Completes an ozone profile that the model gives only in the stratosphere."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from nwcd.model.nwp import Nwp
from nwcd.radiative import table_format

_MASS_PER_VOLUME_RATIO = 47.9982 / 28.9644  # the molar masses of ozone and of dry air
_NEAR_GROUND_PA = 85_000.0  # a profile that reaches this far is whole


def with_standard_ozone_below(nwp: Nwp) -> Nwp:
    """Put the US standard atmosphere's ozone on the levels that only repeat the model's lowest.

    GFS has given ozone down to 100 hPa only. That value, held to the ground, doubles the column.
    """
    if nwp.ozone is None:
        return nwp
    changes = (np.abs(np.diff(nwp.ozone, axis=-1)) > 0).any(axis=(0, 1))
    if not changes.any():
        return nwp
    lowest = int(np.flatnonzero(changes)[-1]) + 1
    if nwp.pressure_pa[lowest] >= _NEAR_GROUND_PA:
        return nwp
    standard_pa, _, _, by_volume = table_format.stored()["standard"]
    standard = np.interp(np.log(nwp.pressure_pa), np.log(standard_pa), by_volume)
    replaced = (nwp.pressure_pa > nwp.pressure_pa[lowest]) & np.isfinite(nwp.ozone)
    ozone = np.where(replaced, _MASS_PER_VOLUME_RATIO * standard, nwp.ozone).astype(np.float32)
    estimate = f"ozone below {nwp.pressure_pa[lowest] / 100:.0f} hPa"
    return replace(nwp, ozone=ozone, estimated=nwp.estimated | {estimate})
