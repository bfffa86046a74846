"""The kernel that finds the level of best fit (HRW ATBD 2.3.1)."""

from __future__ import annotations

import numpy as np

from nwcd.geo._kernels.profiles import profile_at
from nwcd.model.arrays import Array
from nwcd.runtime.jit import kernel

_FIT_MS = 4.0
_MARGIN_MS = 2.0
_BAND_PA = 10_000.0
_HIGHEST_PA = 7000.0


@kernel
def best_fit(
    us: Array, vs: Array, levels: Array, ys: Array, xs: Array, u: Array, v: Array
) -> Array:
    """Return the pressure of the least vector difference, where that is small and well defined."""
    out = np.full(len(ys), np.nan, np.float32)
    apart = np.empty(len(levels), np.float32)
    north = np.empty(len(levels), np.float32)
    for n in range(len(ys)):
        if np.isnan(ys[n]):
            continue
        profile_at(us, ys[n], xs[n], apart)
        profile_at(vs, ys[n], xs[n], north)
        k = len(levels) - 1
        for level in range(k, -1, -1):
            apart[level] = np.sqrt((apart[level] - u[n]) ** 2 + (north[level] - v[n]) ** 2)
            if levels[level] >= _HIGHEST_PA and apart[level] < apart[k]:
                k = level
        pressure = levels[k]
        if 0 < k < len(levels) - 1:
            up = levels[k - 1] - pressure
            down = levels[k + 1] - pressure
            rise = apart[k - 1] - apart[k]
            fall = apart[k + 1] - apart[k]
            if rise >= 0 and rise + fall > 0:
                pressure += (rise * down**2 - fall * up**2) / (2 * (rise * down - fall * up))
        clear = apart[k] < _FIT_MS
        for level in range(len(levels)):
            if levels[level] >= _HIGHEST_PA and abs(levels[level] - pressure) > _BAND_PA:
                clear = clear and apart[level] > apart[k] + _MARGIN_MS
        if clear:
            out[n] = pressure
    return out
