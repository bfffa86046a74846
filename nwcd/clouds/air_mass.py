"""How far the model's lowest air is off, as far as the clear sky's bias tells.

A bias too large to be the skin's alone says that the model has the wrong air mass, as a
climatology often does. Low cloud would then be put far too high or too low.
"""

from __future__ import annotations

import numpy as np
from scipy.ndimage import uniform_filter

from nwcd.clouds.background import Background
from nwcd.model.arrays import Array
from nwcd.model.scene import LAND, Geometry

# The biases that a good model's skin may have. Sunlit land can be warmer by any amount.
_SEA_BIAS_K = 1.5
_COLD_LAND_BIAS_K = 3.0
_LARGEST_K = 15.0
_EMISSIVITY = 0.98
_SAMPLE = np.s_[::4, ::4]
_SMOOTHING_NODES = 3


def air_bias_k(geometry: Geometry, background: Background, window: str, clear_k: Array) -> Array:
    """Return what to add to the air near the ground, on the nodes, so that no coast shows."""
    known = np.isfinite(clear_k[_SAMPLE] + geometry.lat_deg[_SAMPLE])
    y, x = background.locate(geometry.lat_deg[_SAMPLE][known], geometry.lon_deg[_SAMPLE][known])
    bias_k = clear_k[_SAMPLE][known] - background.clear_k(window, y, x, _EMISSIVITY)
    land = geometry.surface[_SAMPLE][known] & LAND > 0
    over_land_k = np.minimum(bias_k + _COLD_LAND_BIAS_K, 0)
    over_sea_k = bias_k - np.clip(bias_k, -_SEA_BIAS_K, _SEA_BIAS_K)
    air_k = np.clip(np.where(land, over_land_k, over_sea_k), -_LARGEST_K, _LARGEST_K)

    shape = background.skin_k.shape
    nodes = np.rint(y).astype(np.intp) * shape[1] + np.rint(x).astype(np.intp)

    def mean_around(values: Array) -> Array:
        sums = np.bincount(nodes, values, background.skin_k.size).astype(np.float64)
        return np.asarray(uniform_filter(sums.reshape(shape), _SMOOTHING_NODES))

    count = np.maximum(mean_around(np.ones_like(air_k)), 1 / _SMOOTHING_NODES**2)
    return np.asarray(mean_around(air_k) / count, np.float32)
