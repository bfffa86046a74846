"""Lets forecast reflectance follow the sun: albedo is moved, and lit again where it arrives."""

from __future__ import annotations

import numpy as np

from nwcd.exim.raster import plain, spread
from nwcd.geo.geometry import sun_over
from nwcd.model.arrays import Array
from nwcd.model.scene import Scene

_TWILIGHT_COSINE = np.float32(0.03)  # below the horizon, the light falls by 1/e in 1.7 degrees
_NIGHT_LIGHT = np.float32(0.005)  # keeps the noise of the night as it is
_DARK = 0.045  # a sun 2 degrees high: with less, an image says little of the albedo
LOW_SUN = 0.1  # 5.5 degrees high: with less, shadows change more than clouds do


def illumination(scene: Scene, name: str, later_minutes: float = 0, fineness: int = 1) -> Array:
    """Return the cosine of the sun's zenith, rounded off through twilight so that it stays above 0.

    It is that of a channel's scan, or of ``later_minutes`` after it.
    """
    zenith_deg, _ = sun_over(scene.geometry, scene.images[name].line_time_s + 60 * later_minutes)
    cosine = np.nan_to_num(np.cos(np.radians(zenith_deg)), copy=False)
    light = _TWILIGHT_COSINE * np.log1p(np.exp(cosine / _TWILIGHT_COSINE))
    light = plain(np.maximum(light, _NIGHT_LIGHT))
    if fineness == 1:
        return light
    rows, columns = light.shape
    return spread(light, fineness, (fineness * rows, fineness * columns))


def any_dark(light: Array) -> bool:
    return bool(light.min() < _DARK)


def unseen(light_at_origin: Array, light: Array) -> Array:
    """Mark what was scanned in the dark and is now in daylight, and so has no forecast."""
    return np.asarray((light_at_origin < _DARK) & (light > LOW_SUN))
