"""Reads the model's profiles at scattered places, without making a profile for each."""

from __future__ import annotations

import numpy as np

from nwcd.geo._kernels.profiles import at_level, crossing
from nwcd.model.arrays import Array
from nwcd.model.nwp import Nwp

_SCALE_HEIGHT_M = 8000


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
        return at_level(field, self.y, self.x, level)

    def surface(self, field: Array) -> Array:
        return at_level(field.reshape(*field.shape, 1), self.y, self.x, np.zeros(len(self.y)))

    def pressure_at_temperature(
        self, temperature_k: Array, top_pa: float, bottom_pa: float
    ) -> Array:
        """Return the crossing nearest the ground, or else the level of the nearest temperature."""
        wanted = temperature_k.astype(np.float32)
        top = max(int(np.searchsorted(self.nwp.pressure_pa, top_pa, "right")) - 1, 0)
        found = crossing(self.nwp.temperature_k, self.y, self.x, wanted, self.log_levels, top)
        return np.asarray(np.clip(found, top_pa, bottom_pa))

    def pressure_at_height(self, height_m: Array) -> Array:
        wanted = height_m.astype(np.float32)
        found = crossing(self.nwp.height_m, self.y, self.x, wanted, self.log_levels, 0)
        # This correction also reaches beneath the lowest level.
        too_high_m = self.at_pressure(self.nwp.height_m, found) - wanted
        return np.asarray(found * np.exp(too_high_m / _SCALE_HEIGHT_M))
