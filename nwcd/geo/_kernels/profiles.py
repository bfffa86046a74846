"""Reads a (lat, lon, level) field at fractional indices."""

from __future__ import annotations

import numpy as np

from nwcd.model.arrays import Array
from nwcd.runtime.jit import kernel


@kernel
def profile_at(field: Array, y: float, x: float, out: Array) -> None:
    """Fill ``out`` with the profile at a place inside the grid."""
    j = min(int(y), field.shape[0] - 2)
    i = min(int(x), field.shape[1] - 2)
    north = np.float32(y - j)
    east = np.float32(x - i)
    for k in range(len(out)):
        south_value = field[j, i, k] + east * (field[j, i + 1, k] - field[j, i, k])
        north_value = field[j + 1, i, k] + east * (field[j + 1, i + 1, k] - field[j + 1, i, k])
        out[k] = south_value + north * (north_value - south_value)


@kernel
def at_level(field: Array, ys: Array, xs: Array, levels: Array) -> Array:
    """Interpolate linearly along all three axes."""
    out = np.full(len(ys), np.nan, np.float32)
    for n in range(len(ys)):
        y = ys[n]
        x = xs[n]
        level = levels[n]
        if np.isnan(y + x + level):
            continue
        j = min(int(y), field.shape[0] - 2)
        i = min(int(x), field.shape[1] - 2)
        k = int(level)
        below = min(k + 1, field.shape[2] - 1)
        total = 0.0
        for corner in range(4):
            north, east = divmod(corner, 2)
            weight = (y - j if north else 1 - y + j) * (x - i if east else 1 - x + i)
            upper = field[j + north, i + east, k]
            lower = field[j + north, i + east, below]
            total += weight * (upper + (level - k) * (lower - upper))
        out[n] = total
    return out


@kernel
def crossing(
    field: Array, ys: Array, xs: Array, wanted: Array, log_levels: Array, top: int
) -> Array:
    """Return the pressure of each value's lowest crossing, or else of the nearest value's level.

    The search ends at the level ``top``.
    """
    out = np.full(len(ys), np.nan, np.float32)
    profile = np.empty(field.shape[2], np.float32)
    for n in range(len(ys)):
        if np.isnan(ys[n] + wanted[n]):
            continue
        profile_at(field, ys[n], xs[n], profile)
        least_miss = np.inf
        log_pressure = np.nan
        for k in range(len(profile) - 1, top - 1, -1):
            miss = profile[k] - wanted[n]
            if k > top and miss * (profile[k - 1] - wanted[n]) < 0:
                share = miss / (profile[k] - profile[k - 1])
                log_pressure = log_levels[k] + share * (log_levels[k - 1] - log_levels[k])
                break
            if abs(miss) < least_miss:
                least_miss = abs(miss)
                log_pressure = log_levels[k]
        out[n] = np.exp(log_pressure)
    return out
