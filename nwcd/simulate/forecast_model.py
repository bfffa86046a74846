"""What a weather model says of the simulated weather: the truth, plus smooth errors."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import datetime
from enum import IntEnum, auto

import numpy as np

from nwcd.model.arrays import Array
from nwcd.simulate.observe import land_mask
from nwcd.simulate.sky import cos_sun
from nwcd.simulate.weather import SURFACE_PA, Weather

# An error is a sum of random waves, whose correlation falls to 0.6 over these distances.
_WAVES = 48
_ACROSS_KM = 200.0
_UPWARD_LOG_PRESSURE = 0.25  # about 2 km
_SATURATED_PERCENT = 100.0


class _Stream(IntEnum):
    """Each field's errors come from random numbers of its own."""

    TEMPERATURE = auto()
    HUMIDITY = auto()
    EASTWARD = auto()
    NORTHWARD = auto()
    SKIN = auto()


@dataclass(frozen=True)
class ModelStep:
    """Profiles have the levels as their last axis. Heights are exact."""

    temperature_k: Array
    height_m: Array
    relative_humidity: Array  # over water, in %
    u_ms: Array
    v_ms: Array
    skin_k: Array


def model_step(
    weather: Weather, levels_pa: Array, lat_deg: Array, lon_deg: Array, valid: datetime
) -> ModelStep:
    """Return the model's fields at places. Its errors are the same at every step."""
    air = weather.air
    errors = weather.model_errors
    shape = (*lat_deg.shape, len(levels_pa))

    def error(stream: _Stream, size: float, pressure_pa: Array = levels_pa) -> Array:
        if size == 0:
            return np.zeros((*lat_deg.shape, len(pressure_pa)))
        random = np.random.default_rng([weather.seed, stream])
        return size * _smooth_noise(random, *weather.plane_km(lat_deg, lon_deg), pressure_pa)

    temperature = air.temperature_k(levels_pa) + error(_Stream.TEMPERATURE, errors.temperature_k)
    humidity = air.relative_humidity(levels_pa) * np.exp(error(_Stream.HUMIDITY, errors.humidity))
    u, v = weather.wind_profile(levels_pa, lat_deg, lon_deg)
    land = land_mask().at(lat_deg, lon_deg)
    sun = cos_sun(lat_deg, lon_deg, np.array([valid.timestamp()]))
    skin = weather.skin_temperature_k(land, sun) + weather.skin_error_k
    if errors.land_skin_k or errors.sea_skin_k:
        pattern = error(_Stream.SKIN, 1, np.array([SURFACE_PA]))[..., 0]
        skin = skin + np.where(land, errors.land_skin_k, errors.sea_skin_k) * pattern
    return ModelStep(
        temperature_k=temperature,
        height_m=np.broadcast_to(air.height_m(levels_pa), shape),
        relative_humidity=np.minimum(humidity, _SATURATED_PERCENT),
        u_ms=u + error(_Stream.EASTWARD, errors.wind_ms),
        v_ms=v + error(_Stream.NORTHWARD, errors.wind_ms),
        skin_k=skin,
    )


def _smooth_noise(
    random: np.random.Generator, x_km: Array, y_km: Array, pressure_pa: Array
) -> Array:
    """Return a field of unit variance on (places, levels)."""
    eastward, northward, upward = random.standard_normal((3, _WAVES))
    phase = random.uniform(0, 2 * np.pi, _WAVES)
    across = (x_km[..., None] * eastward + y_km[..., None] * northward) / _ACROSS_KM + phase
    up = upward[:, None] * np.log(pressure_pa / SURFACE_PA) / _UPWARD_LOG_PRESSURE
    waves = np.cos(across) @ np.cos(up) - np.sin(across) @ np.sin(up)
    return np.asarray(np.sqrt(2 / _WAVES) * waves)
