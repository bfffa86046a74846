"""The shape of a layer of cloud: its optical thickness and its top, from random patterns.

The numbers were chosen by eye. Those without a unit are in standard deviations of a pattern.
"""

from __future__ import annotations

import math
from statistics import NormalDist

import numpy as np

from nwcd.model.arrays import Array
from nwcd.simulate.patterns import sample
from nwcd.simulate.weather import SURFACE_PA, Layer, Weather

_BANK_KM = 250  # the longest waves of the pattern that says where cloud is
_LUMP_KM = 40  # and of the one that varies it inside
_LUMPINESS = 0.4  # the standard deviation of the thickness's logarithm
_HIGHEST_TOP_PA = 5000
_LEAST_SHARE = 1e-9  # keeps the threshold finite for a clear or an overcast sky

_PLAIN_EDGE = 0.3  # over this a plain cloud thickens from nothing
_PLAIN_OVERHANG = 0.2  # the share of that edge which lies outside the cover

_FRAY_KM = 14  # the size of the cells of water cloud, and the width of the streaks of ice
_FRAYING = {"liquid": 0.3, "ice": 0.13}
_STREAK_STRETCH = 3.5  # along the wind
_RAGGED_OVERHANG = 0.6  # how far a veil reaches outside the cover
_RAGGED_EDGE = 1.7  # this far inside the veil's rim, a cloud has its typical thickness
_THICKENING_POWER = 1.5  # of a thin cloud; a thick one gets more, so that its veil is as wide
_CORE_THICKNESS = 2.0  # the most, over the typical
_DOME_RELIEFS = 3.0  # the rim lies this many times the layer's relief below its typical top


def sheet(weather: Weather, number: int, x_km: Array, y_km: Array) -> tuple[Array, Array]:
    """Return a layer's optical thickness and top pressure, at places on the patterns' map."""
    layer = weather.layers[number]
    x = x_km / layer.scale
    y = y_km / layer.scale
    clear_share = min(max(1 - layer.cover, _LEAST_SHARE), 1 - _LEAST_SHARE)
    depth = sample(weather.seed, number, _BANK_KM, x, y) - NormalDist().inv_cdf(clear_share)
    if weather.ragged:
        fray = sample(weather.seed, number, _FRAY_KM, *_combed(layer, x_km, y_km))
        frayed = depth + _FRAYING[layer.phase] * fray
        inside = np.maximum(frayed + _RAGGED_OVERHANG, 0) / _RAGGED_EDGE
        growth = inside ** (_THICKENING_POWER + math.log1p(layer.optical_thickness))
        body = _CORE_THICKNESS * growth / (growth + _CORE_THICKNESS - 1)
        dome = _DOME_RELIEFS * np.tanh(inside - 1)
    else:
        inside = np.clip(depth / _PLAIN_EDGE + _PLAIN_OVERHANG, 0, 1)
        body = inside**2 * (3 - 2 * inside)
        dome = np.zeros_like(inside)
    cloudy = inside > 0
    lumps = np.zeros_like(inside)
    lumps[cloudy] = sample(weather.seed, number, _LUMP_KM, x[cloudy], y[cloudy])
    thickness = layer.optical_thickness * body * np.exp(_LUMPINESS * lumps)
    top = np.clip(layer.pressure_pa - layer.relief_pa * (lumps + dome), _HIGHEST_TOP_PA, SURFACE_PA)
    return np.where(cloudy, thickness, 0), np.where(cloudy, top, layer.pressure_pa)


def _combed(layer: Layer, x_km: Array, y_km: Array) -> tuple[Array, Array]:
    """Return coordinates in which ice is drawn out along its wind."""
    if layer.phase != "ice":
        return x_km, y_km
    heading = math.atan2(layer.v_ms, layer.u_ms)
    along = x_km * math.cos(heading) + y_km * math.sin(heading)
    across = y_km * math.cos(heading) - x_km * math.sin(heading)
    return along / _STREAK_STRETCH, across
