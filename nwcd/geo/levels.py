"""Interpolates profiles to pressure levels, linearly in the logarithm of pressure."""

from __future__ import annotations

import numpy as np

from nwcd.geo.thermo import GRAVITY, LAPSE_K_PER_M, R_DRY
from nwcd.model.arrays import Array
from nwcd.runtime.jit import kernel

_LAPSE = LAPSE_K_PER_M * R_DRY / GRAVITY


def to_levels(pressure_pa: Array, values: Array, levels_pa: Array, *, below: str = "hold") -> Array:
    """Return (places, levels) from (places, own levels). Missing values are skipped.

    ``pressure_pa`` is one profile or one for each place, in either order; ``levels_pa`` rises.
    Beyond the data the value is held. With ``below="lapse"`` it is a temperature that goes on
    at 6.5 K/km beneath them; with ``"nan"`` it is missing on both sides.
    """
    with np.errstate(invalid="ignore", divide="ignore"):
        own = np.log(np.atleast_2d(pressure_pa), dtype=float, order="C")
    values = np.require(values, np.float32, ["C", "W"])
    return _to_levels(
        own, values, np.log(levels_pa, dtype=float), ("hold", "lapse", "nan").index(below)
    )


@kernel
def _to_levels(own: Array, values: Array, levels: Array, beyond: int) -> Array:
    out = np.full((len(values), len(levels)), np.nan, np.float32)
    x, y = np.empty(values.shape[1]), np.empty(values.shape[1])
    for n in range(len(values)):
        pressures, count = own[n if len(own) > 1 else 0], 0
        for k in range(len(pressures)):
            if np.isfinite(pressures[k] + values[n, k]):
                x[count], y[count], count = pressures[k], values[n, k], count + 1
        if count == 0:
            continue
        if x[0] > x[count - 1]:
            for k in range(count // 2):
                x[k], x[count - 1 - k], y[k], y[count - 1 - k] = (
                    x[count - 1 - k],
                    x[k],
                    y[count - 1 - k],
                    y[k],
                )
        k = 0
        for m in range(len(levels)):
            while k < count and x[k] < levels[m]:
                k += 1
            if 0 < k < count:
                out[n, m] = y[k - 1] + (y[k] - y[k - 1]) * (levels[m] - x[k - 1]) / (
                    x[k] - x[k - 1]
                )
                continue
            last = min(k, count - 1)
            depth = levels[m] - x[last]
            if beyond < 2 or abs(depth) < 1e-6:
                out[n, m] = y[last] * np.exp(_LAPSE * depth) if beyond == 1 and k else y[last]
    return out
