"""Reads the model's profiles at scattered places, without making a profile for each."""

from __future__ import annotations

import numpy as np

from nwcd.model.arrays import Array
from nwcd.model.nwp import Nwp
from nwcd.runtime.jit import kernel


class Profiles:
    """The model above some places. Results are float32, NaN where the model does not reach."""

    def __init__(self, nwp: Nwp, lat_deg: Array, lon_deg: Array) -> None:
        self.nwp = nwp
        self.y, self.x = (np.asarray(index, float) for index in nwp.locate(lat_deg, lon_deg))
        self.log_levels = np.log(nwp.pressure_pa)

    def at_pressure(self, field: Array, pressure_pa: Array) -> Array:
        """Interpolate in the logarithm of pressure; beyond the levels, hold the last value."""
        with np.errstate(invalid="ignore", divide="ignore"):
            wanted = np.log(pressure_pa, dtype=float)
        level = np.interp(wanted, self.log_levels, np.arange(len(self.log_levels)))
        return _at_level(field, self.y, self.x, level)

    def surface(self, field: Array) -> Array:
        return _at_level(field.reshape(*field.shape, 1), self.y, self.x, np.zeros(len(self.y)))

    def pressure_at_temperature(
        self, temperature_k: Array, top_pa: float, bottom_pa: float
    ) -> Array:
        """Return the crossing nearest the ground, or else the level of the nearest temperature."""
        field, wanted = self.nwp.temperature_k, temperature_k.astype(np.float32)
        first = max(int(np.searchsorted(self.nwp.pressure_pa, top_pa, "right")) - 1, 0)
        found = _crossing(field, self.y, self.x, wanted, self.log_levels, first)
        return np.asarray(np.clip(found, top_pa, bottom_pa))

    def pressure_at_height(self, height_m: Array) -> Array:
        wanted = height_m.astype(np.float32)
        found = _crossing(self.nwp.height_m, self.y, self.x, wanted, self.log_levels, 0)
        below = self.at_pressure(self.nwp.height_m, found) - wanted
        return np.asarray(found * np.exp(below / 8000))  # also reaches beneath the lowest level


@kernel
def profile_at(field: Array, y: float, x: float, out: Array) -> None:
    """Fill ``out`` with the profile at a place inside the grid."""
    j, i = min(int(y), field.shape[0] - 2), min(int(x), field.shape[1] - 2)
    north, east = np.float32(y - j), np.float32(x - i)
    for k in range(len(out)):
        south_value = field[j, i, k] + east * (field[j, i + 1, k] - field[j, i, k])
        north_value = field[j + 1, i, k] + east * (field[j + 1, i + 1, k] - field[j + 1, i, k])
        out[k] = south_value + north * (north_value - south_value)


@kernel
def _at_level(field: Array, ys: Array, xs: Array, levels: Array) -> Array:
    out = np.full(len(ys), np.nan, np.float32)
    for n in range(len(ys)):
        y, x, level = ys[n], xs[n], levels[n]
        if np.isnan(y + x + level):
            continue
        j, i, k = min(int(y), field.shape[0] - 2), min(int(x), field.shape[1] - 2), int(level)
        below, total = min(k + 1, field.shape[2] - 1), 0.0
        for corner in range(4):
            a, b = corner >> 1, corner & 1
            weight = (y - j if a else 1 - y + j) * (x - i if b else 1 - x + i)
            upper = field[j + a, i + b, k]
            total += weight * (upper + (level - k) * (field[j + a, i + b, below] - upper))
        out[n] = total
    return out


@kernel
def _crossing(
    field: Array, ys: Array, xs: Array, wanted: Array, log_levels: Array, first: int
) -> Array:
    out = np.full(len(ys), np.nan, np.float32)
    profile = np.empty(field.shape[2], np.float32)
    for n in range(len(ys)):
        if np.isnan(ys[n] + wanted[n]):
            continue
        profile_at(field, ys[n], xs[n], profile)
        nearest, found = np.inf, np.nan
        for k in range(len(profile) - 1, first - 1, -1):
            miss = profile[k] - wanted[n]
            if k > first and miss * (profile[k - 1] - wanted[n]) < 0:
                share = miss / (profile[k] - profile[k - 1])
                found = log_levels[k] + share * (log_levels[k - 1] - log_levels[k])
                break
            if abs(miss) < nearest:
                nearest, found = abs(miss), log_levels[k]
        out[n] = np.exp(found)
    return out
