"""Lets forecast reflectance follow the sun: albedo is moved, and lit again where it arrives."""

from __future__ import annotations

import numpy as np

from nwcd.exim.raster import plain, spread
from nwcd.geo.angles import subsolar_point
from nwcd.model.arrays import Array
from nwcd.model.scene import Scene
from nwcd.runtime.threads import in_blocks

_TWILIGHT_COSINE = np.float32(0.03)  # below the horizon, the light falls by 1/e in 1.7 degrees
_NIGHT_LIGHT = np.float32(0.005)  # keeps the noise of the night as it is
_HIGH_SUN = 0.45  # from here on, twilight adds less than float32 can show
_DARK = 0.045  # a sun 2 degrees high: with less, an image says little of the albedo
LOW_SUN = 0.1  # 5.5 degrees high: with less, shadows change more than clouds do
_RADIAN = np.float32(np.pi / 180)
_ROWS_AT_ONCE = 32


def illumination(scene: Scene, name: str, later_minutes: float = 0, fineness: int = 1) -> Array:
    """Return the cosine of the sun's zenith, rounded off through twilight so that it stays above 0.

    It is that of a channel's scan, or of ``later_minutes`` after it.
    """
    geometry = scene.geometry
    times_s = scene.images[name].line_time_s + 60 * later_minutes
    sun_lat, sun_lon = (plain(np.radians(angle))[:, None] for angle in subsolar_point(times_s))
    light = np.empty(scene.grid.shape, np.float32)

    def fill(start: int, stop: int) -> None:
        rows = slice(start, stop)
        lat = geometry.lat_deg[rows] * _RADIAN
        cosine = np.cos(sun_lon[rows] - geometry.lon_deg[rows] * _RADIAN)
        cosine *= np.cos(lat) * np.cos(sun_lat[rows])
        cosine += np.sin(lat) * np.sin(sun_lat[rows])
        light[rows] = _rounded_off(cosine)

    in_blocks(fill, len(light), _ROWS_AT_ONCE)
    if fineness == 1:
        return light
    rows, columns = light.shape
    return spread(light, fineness, (fineness * rows, fineness * columns))


def _rounded_off(cosine: Array) -> Array:
    cosine[np.isnan(cosine)] = 0
    low = cosine < _HIGH_SUN
    light = _TWILIGHT_COSINE * np.log1p(np.exp(cosine[low] / _TWILIGHT_COSINE))
    cosine[low] = np.maximum(light, _NIGHT_LIGHT)
    return cosine


def any_dark(light: Array) -> bool:
    return bool(light.min() < _DARK)


def unseen(light_at_origin: Array, light: Array) -> Array:
    """Mark what was scanned in the dark and is now in daylight, and so has no forecast."""
    return np.asarray((light_at_origin < _DARK) & (light > LOW_SUN))
