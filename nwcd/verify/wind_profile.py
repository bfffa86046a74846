"""A sonde's wind between its levels, and the level of best fit (HRW ATBD 2.3.1)."""

from __future__ import annotations

import numpy as np

from nwcd.model.arrays import Array

_WIDEST_GAP_PA = 15_000  # that between the standard levels 850 and 700 hPa
_SEARCHED_PA = np.arange(7000.0, 110_000.0, 100.0)  # from 70 hPa down, as against the model
# The ATBD's tests of a well defined best fit.
_FIT_MS = 4.0
_MARGIN_MS = 2.0
_BAND_PA = 10_000.0
_WINDS_AT_ONCE = 1000


class WindProfile:
    """Winds that vary linearly with the logarithm of pressure between levels, in any order."""

    def __init__(self, pressure_pa: Array, u_ms: Array, v_ms: Array) -> None:
        self._pressure_pa, rows = np.unique(pressure_pa.astype(float), return_index=True)
        self._u_ms = u_ms[rows]
        self._v_ms = v_ms[rows]

    def at(self, pressure_pa: Array) -> tuple[Array, Array]:
        """Return u and v; NaN beyond the profile's ends and within its wide gaps."""
        levels = self._pressure_pa
        above = np.searchsorted(levels, pressure_pa, side="right") - 1
        below = np.searchsorted(levels, pressure_pa, side="left")
        inside = (above >= 0) & (below < len(levels))
        gap_pa = levels.take(below, mode="clip") - levels.take(above, mode="clip")
        known = inside & (gap_pa <= _WIDEST_GAP_PA)
        u_ms = np.interp(np.log(pressure_pa), np.log(levels), self._u_ms)
        v_ms = np.interp(np.log(pressure_pa), np.log(levels), self._v_ms)
        return np.where(known, u_ms, np.nan), np.where(known, v_ms, np.nan)

    def best_fit_pa(self, u_ms: Array, v_ms: Array) -> Array:
        """Return the pressure of each wind's least vector difference; NaN unless well defined."""
        own_u_ms, own_v_ms = self.at(_SEARCHED_PA)
        best_pa = np.full(len(u_ms), np.nan)
        for first in range(0, len(u_ms), _WINDS_AT_ONCE):
            rows = slice(first, first + _WINDS_AT_ONCE)
            difference = np.hypot(u_ms[rows, None] - own_u_ms, v_ms[rows, None] - own_v_ms)
            best_pa[rows] = _clear_minimum_pa(difference)
        return best_pa


def _clear_minimum_pa(difference_ms: Array) -> Array:
    """Judge vector differences (wind, searched level), which are NaN where the sonde has none."""
    difference_ms = np.where(np.isnan(difference_ms), np.inf, difference_ms)
    level = difference_ms.argmin(axis=1)
    least_ms = difference_ms.min(axis=1)
    best_pa = _SEARCHED_PA[level]

    outside = np.abs(_SEARCHED_PA - best_pa[:, None]) > _BAND_PA
    least_outside_ms = np.where(outside, difference_ms, np.inf).min(axis=1)
    narrow = np.isfinite(least_outside_ms) & (least_outside_ms > least_ms + _MARGIN_MS)

    # At an end of the profile, or of a gap, the true minimum may lie beyond.
    measured = np.pad(np.isfinite(difference_ms[0]), 1)
    enclosed = measured[:-2] & measured[2:]
    return np.where((least_ms < _FIT_MS) & narrow & enclosed[level], best_pa, np.nan)
