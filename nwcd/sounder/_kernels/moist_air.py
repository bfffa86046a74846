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

_STEPS = 4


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
    q = 1e-10 if humidity < 1e-10 else humidity
    x = math.log(q * pressure / (EPSILON + (1 - EPSILON) * q) / MAGNUS_PA)
    return (MAGNUS_SLOPE * FREEZING_K - MAGNUS_OFFSET_K * x) / (MAGNUS_SLOPE - x)


@kernel
def _condensation_k(temperature: float, dew_point_k: float) -> float:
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
    x, end = math.log(pressure) + math.log(t / temperature) / KAPPA, math.log(to_pressure)
    if x <= end:
        return float(temperature * (to_pressure / pressure) ** KAPPA)
    h = (end - x) / _STEPS
    for _ in range(_STEPS):  # Runge-Kutta
        a = _moist_slope(x, t)
        b = _moist_slope(x + h / 2, t + h / 2 * a)
        c = _moist_slope(x + h / 2, t + h / 2 * b)
        t, x = t + h / 6 * (a + 2 * b + 2 * c + _moist_slope(x + h, t + h * c)), x + h
    return t


@kernel
def moisture_fields(levels: Array, temperature: Array, humidity: Array) -> Array:
    """Return (3, places, levels): relative humidity over water in %, dew point and theta-e."""
    out = np.empty((3, len(temperature), len(levels)), np.float32)
    for n in range(len(temperature)):
        for k in range(len(levels)):
            p, t, q = levels[k], float(temperature[n, k]), float(humidity[n, k])
            dew, ratio = dew_point(q, p), q / (1 - q)
            vapour, cloud = saturation_pa(dew), _condensation_k(t, dew)
            theta = t * (1e5 / (p - vapour)) ** KAPPA * (t / cloud) ** (0.28 * ratio)
            out[0, n, k], out[1, n, k] = 100 * vapour / saturation_pa(t), dew
            out[2, n, k] = theta * math.exp((3036 / cloud - 1.78) * ratio * (1 + 0.448 * ratio))
    return out
