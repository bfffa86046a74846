"""Kernels of moist air, with Bolton's (1980) formulas. Pa, K and kg/kg throughout."""

from __future__ import annotations

import math

import numpy as np

from nwcd.geo.thermo import (
    CP_DRY,
    EPSILON,
    FREEZING_K,
    KAPPA,
    LATENT_HEAT,
    MAGNUS_OFFSET_K,
    MAGNUS_PA,
    MAGNUS_SLOPE,
    R_DRY,
)
from nwcd.model.arrays import Array
from nwcd.runtime.jit import kernel

_STEPS = 4  # of the integration along the pseudo-adiabat
_LEAST_HUMIDITY = 1e-10  # dry air has no dew point
_REFERENCE_PA = 1e5


@kernel
def saturation_pa(temperature: float) -> float:
    return MAGNUS_PA * math.exp(
        MAGNUS_SLOPE * (temperature - FREEZING_K) / (temperature - MAGNUS_OFFSET_K)
    )


@kernel
def mixing_ratio_at(dew_point_k: float, pressure: float) -> float:
    vapour = saturation_pa(dew_point_k)
    return EPSILON * vapour / (pressure - vapour)


@kernel
def dew_point(humidity: float, pressure: float) -> float:
    q = _LEAST_HUMIDITY if humidity < _LEAST_HUMIDITY else humidity
    x = math.log(q * pressure / (EPSILON + (1 - EPSILON) * q) / MAGNUS_PA)
    return (MAGNUS_SLOPE * FREEZING_K - MAGNUS_OFFSET_K * x) / (MAGNUS_SLOPE - x)


@kernel
def _condensation_k(temperature: float, dew_point_k: float) -> float:
    """Return the temperature at the lifting condensation level: Bolton's equation 15."""
    if dew_point_k > temperature:
        return temperature
    return 56 + 1 / (1 / (dew_point_k - 56) + math.log(temperature / dew_point_k) / 800)


@kernel
def _moist_slope(log_pressure: float, t: float) -> float:
    """Return the pseudo-adiabat's warming for each unit of the logarithm of pressure."""
    ratio = mixing_ratio_at(t, math.exp(log_pressure))
    return (R_DRY * t + LATENT_HEAT * ratio) / (
        CP_DRY + LATENT_HEAT**2 * ratio * EPSILON / (R_DRY * t * t)
    )


@kernel
def lift(pressure: float, temperature: float, mixing_ratio: float, to_pressure: float) -> float:
    """Return a parcel's temperature after it rises, dry and then saturated."""
    t = _condensation_k(temperature, dew_point(mixing_ratio / (1 + mixing_ratio), pressure))
    x = math.log(pressure) + math.log(t / temperature) / KAPPA  # where it condenses
    end = math.log(to_pressure)
    if x <= end:
        return float(temperature * (to_pressure / pressure) ** KAPPA)
    h = (end - x) / _STEPS
    for _ in range(_STEPS):  # Runge-Kutta
        a = _moist_slope(x, t)
        b = _moist_slope(x + h / 2, t + h / 2 * a)
        c = _moist_slope(x + h / 2, t + h / 2 * b)
        d = _moist_slope(x + h, t + h * c)
        t += h / 6 * (a + 2 * b + 2 * c + d)
        x += h
    return t


@kernel
def moisture_fields(
    levels: Array, temperature: Array, humidity: Array
) -> tuple[Array, Array, Array]:
    """Return relative humidity over water in %, dew point and theta-e, as (places, levels)."""
    relative = np.empty(temperature.shape, np.float32)
    dew_points = np.empty(temperature.shape, np.float32)
    theta_e = np.empty(temperature.shape, np.float32)
    for n in range(len(temperature)):
        for k in range(len(levels)):
            p = levels[k]
            t = float(temperature[n, k])
            q = float(humidity[n, k])
            dew = dew_point(q, p)
            ratio = q / (1 - q)
            vapour = saturation_pa(dew)
            relative[n, k] = 100 * vapour / saturation_pa(t)
            dew_points[n, k] = dew
            # Bolton's equations 24 and 39.
            t_lcl = _condensation_k(t, dew)
            theta = t * (_REFERENCE_PA / (p - vapour)) ** KAPPA * (t / t_lcl) ** (0.28 * ratio)
            theta_e[n, k] = theta * math.exp((3036 / t_lcl - 1.78) * ratio * (1 + 0.448 * ratio))
    return relative, dew_points, theta_e
