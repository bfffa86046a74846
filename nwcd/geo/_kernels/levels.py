"""Interpolates profiles with missing values to common levels."""

from __future__ import annotations

import numpy as np

from nwcd.model.arrays import Array
from nwcd.runtime.jit import kernel

_SAME_LEVEL = 1e-6  # in the logarithm of pressure


@kernel
def interpolate(own: Array, values: Array, levels: Array, extend: bool, exponent: float) -> Array:
    """``own`` and ``levels`` are logarithms of pressure.

    With ``extend``, the value is held above the data, and follows pressure to the power of
    ``exponent`` beneath them.
    """
    out = np.full((len(values), len(levels)), np.nan, np.float32)
    x = np.empty(values.shape[1])
    y = np.empty(values.shape[1])
    for n in range(len(values)):
        count = _gather(own[n if len(own) > 1 else 0], values[n], x, y)
        if count == 0:
            continue
        k = 0
        for m in range(len(levels)):
            while k < count and x[k] < levels[m]:
                k += 1
            if 0 < k < count:
                change = (y[k] - y[k - 1]) * (levels[m] - x[k - 1]) / (x[k] - x[k - 1])
                out[n, m] = y[k - 1] + change
                continue
            end = min(k, count - 1)
            depth = levels[m] - x[end]
            if k == count and exponent != 0:
                out[n, m] = y[end] * np.exp(exponent * depth)
            elif extend or abs(depth) < _SAME_LEVEL:
                out[n, m] = y[end]
    return out


@kernel
def _gather(log_pressures: Array, values: Array, x: Array, y: Array) -> int:
    """Put the levels that have a value in ``x`` and ``y``, the top first. Return their number."""
    count = 0
    for k in range(len(log_pressures)):
        if np.isfinite(log_pressures[k] + values[k]):
            x[count] = log_pressures[k]
            y[count] = values[k]
            count += 1
    if count > 0 and x[0] > x[count - 1]:
        for k in range(count // 2):
            mirror = count - 1 - k
            x[k], x[mirror] = x[mirror], x[k]
            y[k], y[mirror] = y[mirror], y[k]
    return count
