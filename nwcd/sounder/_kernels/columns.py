"""Kernels that integrate and lift within columns of air. Pa, K and kg/kg throughout.

``levels`` and ``values`` are a profile's known points, from the ground up.
"""

from __future__ import annotations

import numpy as np

from nwcd.geo.thermo import FREEZING_K, GRAVITY, KAPPA
from nwcd.model.arrays import Array
from nwcd.runtime.jit import kernel
from nwcd.sounder._kernels.moist_air import dew_point, lift, mixing_ratio_at

INDEX_NAMES = ("tpw", "bl", "ml", "hl", "li", "ki", "shw")
_TPW, _BL, _ML, _HL, _LI, _KI, _SHW = range(len(INDEX_NAMES))
_P850 = 85_000.0
_P700 = 70_000.0
_P500 = 50_000.0
_HUMIDITY_TOP_PA = 40_000.0  # humidity must be known up to here for the whole column's water
_GAS_TOP_PA = 1000.0  # and another gas up to here
_MAX_ABOVE_LOWEST_LEVEL_PA = 5000.0
_MAX_ABOVE_GROUND_PA = 20_000.0
_LAPSE_EXPONENT = 0.19  # temperature goes as pressure to this power, at 6.5 K/km


@kernel
def _known_points(
    pressure: Array, profile: Array, ground: float, exponent: float, levels: Array, values: Array
) -> int:
    """Fill ``levels`` and ``values``, and return the number of points.

    A profile that starts near the lowest level is carried down to the ground.
    """
    count = 1  # the first place is kept for the ground
    lowest = 0.0
    upward = _listed_upward(pressure)
    for level in range(len(pressure)):
        k = level if upward else len(pressure) - 1 - level
        if not 0 < pressure[k] <= ground:
            continue
        lowest = max(lowest, pressure[k])
        if np.isfinite(profile[k]):
            place = count
            while place > 1 and levels[place - 1] < pressure[k]:  # insertion sort
                levels[place] = levels[place - 1]
                values[place] = values[place - 1]
                place -= 1
            levels[place] = pressure[k]
            values[place] = profile[k]
            count += 1
    if count == 1:
        return 0
    near_lowest = lowest - levels[1] <= _MAX_ABOVE_LOWEST_LEVEL_PA
    near_ground = ground - levels[1] <= _MAX_ABOVE_GROUND_PA
    levels[0] = ground if near_lowest and near_ground else levels[1]
    values[0] = values[1] * (levels[0] / levels[1]) ** exponent
    return count


@kernel
def _listed_upward(pressure: Array) -> bool:
    first = np.nan
    last = np.nan
    for value in pressure:
        if not np.isnan(value):
            if np.isnan(first):
                first = value
            last = value
    return bool(first >= last)


@kernel
def _bracket(levels: Array, level: float) -> tuple[int, float]:
    """Return the point above a level and its weight, in the logarithm of pressure; NaN outside."""
    if len(levels) and levels[-1] <= level <= levels[0]:
        for k in range(1, len(levels)):
            if levels[k] == level:
                return k, 1.0
            if levels[k] < level:
                return k, np.log(levels[k - 1] / level) / np.log(levels[k - 1] / levels[k])
    return 1, np.nan


@kernel
def _temperature_at(levels: Array, values: Array, level: float) -> float:
    k, weight = _bracket(levels, level)
    if np.isnan(weight):
        return np.nan
    return values[k - 1] + weight * (values[k] - values[k - 1])


@kernel
def _dew_point_at(levels: Array, humidity: Array, level: float) -> float:
    k, weight = _bracket(levels, level)
    if np.isnan(weight):
        return np.nan
    below = dew_point(humidity[k - 1], levels[k - 1])
    above = dew_point(humidity[k], levels[k])
    return (1 - weight) * below + weight * above


@kernel
def _integral(levels: Array, values: Array, bottom: float, top: float) -> float:
    """Integrate over pressure, linearly between points; NaN unless they span the layer."""
    if not (len(levels) and levels[0] >= bottom >= top >= levels[-1]):
        return np.nan
    total = 0.0
    for k in range(1, len(levels)):
        low = min(levels[k - 1], bottom)
        high = max(levels[k], top)
        if low > high:
            middle = (low + high) / 2
            change = values[k - 1] - values[k]
            mean = values[k] + change * (middle - levels[k]) / (levels[k - 1] - levels[k])
            total += (low - high) * mean
    return total


@kernel
def _layer_mean(levels: Array, values: Array, ground: float, depth: float) -> float:
    if depth == 0:
        return values[0] if len(levels) and levels[0] == ground else np.nan
    return _integral(levels, values, ground, ground - depth) / depth


@kernel
def _lowest_known_level(pressure: Array, temperature: Array, humidity: Array) -> float:
    lowest = 0.0
    for k in range(len(pressure)):
        if pressure[k] > lowest and (np.isfinite(temperature[k]) or np.isfinite(humidity[k])):
            lowest = pressure[k]
    return lowest


@kernel
def fill_indices(
    pressure: Array, temperature: Array, humidity: Array, grounds: Array, depth: float, out: Array
) -> None:
    """Fill ``out``, (places, INDEX_NAMES), which comes as NaN. ``depth`` is the mixed layer's."""
    size = pressure.shape[1] + 1
    all_t_levels = np.empty(size)
    all_t = np.empty(size)
    all_q_levels = np.empty(size)
    all_q = np.empty(size)
    for n in range(len(pressure)):
        p = pressure[n]
        ground = grounds[n]
        if not np.isfinite(ground):
            ground = _lowest_known_level(p, temperature[n], humidity[n])
        t_count = _known_points(p, temperature[n], ground, _LAPSE_EXPONENT, all_t_levels, all_t)
        t_levels = all_t_levels[:t_count]
        t = all_t[:t_count]
        q_count = _known_points(p, humidity[n], ground, 0.0, all_q_levels, all_q)
        q_levels = all_q_levels[:q_count]
        q = all_q[:q_count]
        for k in range(q_count):
            q[k] = max(q[k], 0.0)

        if q_count and q_levels[-1] <= _HUMIDITY_TOP_PA:
            out[n, _TPW] = _integral(q_levels, q, ground, q_levels[-1]) / GRAVITY
            out[n, _HL] = _integral(q_levels, q, _P500, q_levels[-1]) / GRAVITY
        out[n, _BL] = _integral(q_levels, q, ground, _P850) / GRAVITY
        out[n, _ML] = _integral(q_levels, q, min(ground, _P850), _P500) / GRAVITY

        t850 = _temperature_at(t_levels, t, _P850)
        t700 = _temperature_at(t_levels, t, _P700)
        t500 = _temperature_at(t_levels, t, _P500)
        dew850 = _dew_point_at(q_levels, q, _P850)
        dew700 = _dew_point_at(q_levels, q, _P700)
        out[n, _KI] = t850 - t500 + dew850 - FREEZING_K - (t700 - dew700)
        out[n, _SHW] = t500 - lift(_P850, t850, mixing_ratio_at(dew850, _P850), _P500)

        # The mixed parcel has the layer's mean potential temperature and mixing ratio.
        for k in range(t_count):
            t[k] *= (ground / t_levels[k]) ** KAPPA
            if t_levels[k] < ground - depth:
                break
        for k in range(q_count):
            q[k] /= 1 - q[k]
        parcel_k = _layer_mean(t_levels, t, ground, depth)
        parcel_ratio = _layer_mean(q_levels, q, ground, depth)
        out[n, _LI] = t500 - lift(ground, parcel_k, parcel_ratio, _P500)


@kernel
def gas_mass(pressure: Array, ratio: Array, grounds: Array) -> Array:
    """Return each column's kg m-2. What lies above the top level is taken as well mixed."""
    out = np.full(len(ratio), np.nan)
    all_levels = np.empty(ratio.shape[1] + 1)
    all_values = np.empty(ratio.shape[1] + 1)
    for n in range(len(ratio)):
        ground = grounds[n] if np.isfinite(grounds[n]) else np.nanmax(pressure[n])
        count = _known_points(pressure[n], ratio[n], ground, 0.0, all_levels, all_values)
        levels = all_levels[:count]
        values = all_values[:count]
        if count and levels[-1] <= _GAS_TOP_PA:
            above = values[-1] * levels[-1]
            out[n] = (_integral(levels, values, levels[0], levels[-1]) + above) / GRAVITY
    return out
