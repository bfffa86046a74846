"""The standard atmosphere and the thermodynamics of moist air. SI units; arguments broadcast."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from nwcd.model.arrays import Array

GRAVITY = 9.80665  # m s-2
R_DRY = 287.0528  # J kg-1 K-1
CP_DRY = 3.5 * R_DRY
KAPPA = R_DRY / CP_DRY
EPSILON = 0.621957  # the molar mass of water over that of dry air
LATENT_HEAT = 2.50084e6  # J kg-1, of vaporisation at the freezing point
FREEZING_K = 273.15
LAPSE_K_PER_M = 0.0065

# Magnus's formula over water, with the constants of Bolton (1980).
MAGNUS_PA = 611.2
MAGNUS_SLOPE = 17.67
MAGNUS_OFFSET_K = 29.65

# The same over ice, and the range of mixed phase, as in ECMWF's model.
_TRIPLE_POINT_K = 273.16
_ICE_PA = 611.21
_ICE_SLOPE = 22.587
_ICE_OFFSET_K = -0.7
_ALL_ICE_K = 250.16
_MIXED_RANGE_K = 23

# The ICAO standard atmosphere at the base of each layer.
_HEIGHT_M = np.array([0.0, 11e3, 20e3, 32e3, 47e3, 51e3, 71e3])
_WARMING_K_PER_M = np.array([-6.5e-3, 0.0, 1e-3, 2.8e-3, 0.0, -2.8e-3, -2e-3])
_TEMPERATURE_K = np.array([288.15, 216.65, 216.65, 228.65, 270.65, 270.65, 214.65])
_PRESSURE_PA = np.array([101325.0, 22632.04, 5474.877, 868.0158, 110.9058, 66.93853, 3.956392])


def standard_height_m(pressure_pa: ArrayLike) -> Array:
    """Return the pressure altitude."""
    layer, depth = _layer_at(pressure_pa)
    warming = _WARMING_K_PER_M[layer]
    with np.errstate(invalid="ignore", divide="ignore"):
        stretched = np.where(warming == 0, depth, np.expm1(warming * depth) / warming)
    return np.asarray(_HEIGHT_M[layer] + _TEMPERATURE_K[layer] * stretched)


def standard_temperature_k(pressure_pa: ArrayLike) -> Array:
    layer, depth = _layer_at(pressure_pa)
    return np.asarray(_TEMPERATURE_K[layer] * np.exp(_WARMING_K_PER_M[layer] * depth))


def standard_pressure_pa(height_m: ArrayLike) -> Array:
    height = np.asarray(height_m, float)
    layer = np.maximum(np.searchsorted(_HEIGHT_M, height, side="right") - 1, 0)
    warming = _WARMING_K_PER_M[layer]
    stretched = (height - _HEIGHT_M[layer]) / _TEMPERATURE_K[layer]
    with np.errstate(invalid="ignore", divide="ignore"):
        depth = np.where(warming == 0, stretched, np.log1p(warming * stretched) / warming)
    return np.asarray(_PRESSURE_PA[layer] * np.exp(-depth * GRAVITY / R_DRY))


def _layer_at(pressure_pa: ArrayLike) -> tuple[Array, Array]:
    """Return the layer, and the integral of height over temperature from its base."""
    pressure = np.asarray(pressure_pa, float)
    layer = np.maximum(np.searchsorted(-_PRESSURE_PA, -pressure, side="right") - 1, 0)
    with np.errstate(invalid="ignore", divide="ignore"):
        return layer, R_DRY / GRAVITY * np.log(_PRESSURE_PA[layer] / pressure)


def saturation_pressure_pa(temperature_k: ArrayLike) -> Array:
    """Return the saturation vapour pressure over water."""
    t = np.asarray(temperature_k)
    return np.asarray(MAGNUS_PA * np.exp(MAGNUS_SLOPE * (t - FREEZING_K) / (t - MAGNUS_OFFSET_K)))


def mixed_saturation_pressure_pa(temperature_k: ArrayLike) -> Array:
    """Return it over water above 0 C, over ice below -23 C and blended between, as ECMWF does."""
    t = np.asarray(temperature_k)
    ice = _ICE_PA * np.exp(_ICE_SLOPE * (t - _TRIPLE_POINT_K) / (t - _ICE_OFFSET_K))
    liquid = np.clip((t - _ALL_ICE_K) / _MIXED_RANGE_K, 0, 1) ** 2
    return np.asarray(liquid * saturation_pressure_pa(t) + (1 - liquid) * ice)


def vapour_pressure_pa(specific_humidity: ArrayLike, pressure_pa: ArrayLike) -> Array:
    q = np.asarray(specific_humidity)
    return np.asarray(q * np.asarray(pressure_pa) / (EPSILON + (1 - EPSILON) * q))


def specific_humidity(vapour_pa: ArrayLike, pressure_pa: ArrayLike) -> Array:
    pressure = np.asarray(pressure_pa)
    vapour = np.minimum(vapour_pa, pressure)  # warm, thin air cannot saturate
    return np.asarray(EPSILON * vapour / (pressure - (1 - EPSILON) * vapour))


def specific_from_relative(
    relative_percent: ArrayLike, temperature_k: ArrayLike, pressure_pa: ArrayLike
) -> Array:
    """Return the specific humidity, given the relative humidity over water."""
    vapour = np.asarray(relative_percent) / 100 * saturation_pressure_pa(temperature_k)
    return specific_humidity(vapour, pressure_pa)


def relative_from_specific(
    specific_humidity: ArrayLike, temperature_k: ArrayLike, pressure_pa: ArrayLike
) -> Array:
    """Return the relative humidity over water, in %."""
    vapour = vapour_pressure_pa(specific_humidity, pressure_pa)
    return np.asarray(100 * vapour / saturation_pressure_pa(temperature_k))


def dew_point_k(specific_humidity: ArrayLike, pressure_pa: ArrayLike) -> Array:
    """Return the dew point; NaN in perfectly dry air."""
    with np.errstate(invalid="ignore", divide="ignore"):
        x = np.log(vapour_pressure_pa(specific_humidity, pressure_pa) / MAGNUS_PA)
        return np.asarray((MAGNUS_SLOPE * FREEZING_K - MAGNUS_OFFSET_K * x) / (MAGNUS_SLOPE - x))


def virtual_temperature_k(temperature_k: ArrayLike, specific_humidity: ArrayLike) -> Array:
    moisture = 1 + (1 / EPSILON - 1) * np.asarray(specific_humidity)
    return np.asarray(np.asarray(temperature_k) * moisture)
