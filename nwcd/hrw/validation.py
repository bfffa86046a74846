"""The model's wind at each wind's level, and at the level of best fit (HRW spec 2.3.1)."""

from __future__ import annotations

import numpy as np

from nwcd.config.hrw import HrwSettings
from nwcd.geo.profiles import Profiles, profile_at
from nwcd.model.arrays import Array
from nwcd.model.nwp import Nwp
from nwcd.model.winds import Winds
from nwcd.runtime.jit import kernel

_FIT_MS, _MARGIN_MS, _BAND_PA = 4.0, 2.0, 10_000.0
_HIGHEST_PA = 7000.0


def reference_winds(winds: Winds, reference: Nwp, settings: HrwSettings) -> dict[str, Array]:
    profiles = Profiles(reference, winds.end_lat_deg, winds.end_lon_deg)
    levels = {"nwp": winds.pressure_pa}
    columns = {}
    if settings.NWPVAL_NWPBESTFITLEVEL:
        model = reference.u_ms, reference.v_ms, reference.pressure_pa
        levels["best_fit"] = _best_fit(*model, profiles.y, profiles.x, winds.u_ms, winds.v_ms)
        columns["best_fit_pressure_pa"] = levels["best_fit"]
    for name, pressure in levels.items():
        columns[f"{name}_u_ms"] = profiles.at_pressure(reference.u_ms, pressure)
        columns[f"{name}_v_ms"] = profiles.at_pressure(reference.v_ms, pressure)
    return columns


@kernel
def _best_fit(
    us: Array, vs: Array, levels: Array, ys: Array, xs: Array, u: Array, v: Array
) -> Array:
    """Return the pressure of the least vector difference, where that is small and well defined."""
    out = np.full(len(ys), np.nan, np.float32)
    apart, north = np.empty(len(levels), np.float32), np.empty(len(levels), np.float32)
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
            up, down = levels[k - 1] - pressure, levels[k + 1] - pressure
            rise, fall = apart[k - 1] - apart[k], apart[k + 1] - apart[k]
            if rise >= 0 and rise + fall > 0:
                pressure += (rise * down**2 - fall * up**2) / (2 * (rise * down - fall * up))
        clear = apart[k] < _FIT_MS
        for level in range(len(levels)):
            if levels[level] >= _HIGHEST_PA and abs(levels[level] - pressure) > _BAND_PA:
                clear = clear and apart[level] > apart[k] + _MARGIN_MS
        if clear:
            out[n] = pressure
    return out
