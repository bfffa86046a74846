"""The lapse-rate tropopause, and tops that overshoot it."""

from __future__ import annotations

import numpy as np
from scipy.ndimage import uniform_filter

from nwcd.model.arrays import Array

# WMO (1957): the lowest level where the lapse rate falls to 2 K/km, and its mean from there to
# every level in the next 2 km stays so low.
_LAPSE_K_M = 2e-3
_DEPTH_M = 2000.0
# The range of the search, which keeps out low inversions (Reichler et al. 2003).
_LOWEST_PA = 50_000.0
_HIGHEST_PA = 7_500.0
# Beyond that range's top, polar winter has no such level. It then takes the lowest that is
# within this of being one.
_WEAKER_LAPSE_K_M = 1e-3

OVERSHOOT_LAPSE_K_M = 7.34e-3  # Griffin et al. (2016), from MODIS and CloudSat
_HIGHEST_OVERSHOOT_M = 2500.0
_ANVIL_PIXELS = 15  # the side of a box that is much wider than an overshooting top
_ANVIL_K = 12.0  # an anvil is at most this much warmer than the tropopause


def tropopause_pa(pressure_pa: Array, temperature_k: Array, height_m: Array) -> Array:
    """Return the tropopause of profiles whose last axis is the level, top first."""
    steepest = np.full(temperature_k.shape, -np.inf, np.float32)
    for step in range(1, len(pressure_pa)):
        rise = height_m[..., :-step] - height_m[..., step:]
        counts = (rise > 0) & ((rise <= _DEPTH_M) | (step == 1))
        if not counts.any():
            break
        lapse = (temperature_k[..., step:] - temperature_k[..., :-step]) / np.maximum(rise, 1)
        steepest[..., step:] = np.maximum(steepest[..., step:], np.where(counts, lapse, -np.inf))
    searched = (pressure_pa >= _HIGHEST_PA) & (pressure_pa <= _LOWEST_PA) & np.isfinite(steepest)
    steepest[~searched] = np.inf
    least = steepest.min(axis=-1, keepdims=True)
    limit = np.where(least <= _LAPSE_K_M, _LAPSE_K_M, least + _WEAKER_LAPSE_K_M)
    from_bottom = np.argmax((steepest <= limit)[..., ::-1], axis=-1)
    return np.asarray(pressure_pa[::-1][from_bottom], np.float32)


def overshoot_k(window_k: Array, tropopause_k: Array) -> Array:
    """Return how much colder each pixel is than both the tropopause and the anvil around it.

    The anvil guards against a model whose tropopause is too warm, which would lift whole shields.
    """
    below_k = tropopause_k - window_k
    anvil = below_k > -_ANVIL_K
    share = uniform_filter(anvil.astype(np.float32), _ANVIL_PIXELS)
    total_k = uniform_filter(np.where(anvil, below_k, np.float32(0)), _ANVIL_PIXELS)
    anvil_k = total_k / np.maximum(share, np.float32(1 / _ANVIL_PIXELS**2))
    return np.where(anvil, np.maximum(below_k - np.maximum(anvil_k, 0), 0), np.float32(0))


def overshoot_m(colder_k: Array) -> Array:
    """Return the height above the tropopause of a top that is so much colder."""
    return np.asarray(np.minimum(colder_k / OVERSHOOT_LAPSE_K_M, _HIGHEST_OVERSHOOT_M))
