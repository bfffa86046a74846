"""Where the sun and the satellite stand in a place's sky.

Angles are float32 degrees, NaN where the place is. Azimuths run clockwise from north, 0 to 360.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from nwcd.geo.grid import Grid
from nwcd.model.arrays import Array

_J2000_S = 946_728_000.0
_RADIAN = np.float32(np.pi / 180)


def sun_angles(time_s: ArrayLike, lat_deg: ArrayLike, lon_deg: ArrayLike) -> tuple[Array, Array]:
    """Return the sun's zenith and azimuth, good to about 0.01 degree, without refraction.

    ``time_s`` is seconds since 1970. The arguments broadcast, so an image takes its lines' times
    as ``line_time_s[:, None]``.
    """
    sun_lat, sun_lon = (np.float32(angle) for angle in subsolar_point(time_s))
    lat = np.asarray(lat_deg, np.float32) * _RADIAN
    apart = (sun_lon - np.asarray(lon_deg, np.float32)) * _RADIAN
    out = np.cos(sun_lat * _RADIAN)
    axial = np.sin(sun_lat * _RADIAN)
    return _in_the_sky(out * np.cos(apart), out * np.sin(apart), axial, np.sin(lat), np.cos(lat))


def satellite_angles(grid: Grid, lat_deg: ArrayLike, lon_deg: ArrayLike) -> tuple[Array, Array]:
    """Return the zenith and azimuth of the grid's satellite, at its nominal position."""
    lat = np.asarray(lat_deg, np.float32) * _RADIAN
    apart = (np.float32(grid.longitude_deg) - np.asarray(lon_deg, np.float32)) * _RADIAN
    sin_lat = np.sin(lat)
    cos_lat = np.cos(lat)
    orbit = float(1 + grid.height_m / grid.a_m)
    flat = float(grid.b_m / grid.a_m) ** 2
    normal = 1 / np.sqrt(1 - (1 - flat) * sin_lat**2)
    out = orbit * np.cos(apart) - normal * cos_lat
    return _in_the_sky(out, orbit * np.sin(apart), -flat * normal * sin_lat, sin_lat, cos_lat)


def subsolar_point(time_s: ArrayLike) -> tuple[Array, Array]:
    """Return the latitude and longitude under the sun, by the almanac's low-precision series."""
    days = _days(time_s)
    anomaly = _mean_anomaly(days)
    mean_longitude = 280.460 + 0.9856474 * days
    longitude = np.radians(mean_longitude + 1.915 * np.sin(anomaly) + 0.020 * np.sin(2 * anomaly))
    tilt = np.radians(23.439 - 4e-7 * days)
    ascension = np.degrees(np.arctan2(np.cos(tilt) * np.sin(longitude), np.cos(longitude)))
    sidereal = 280.46061837 + 360.98564736629 * days
    declination = np.degrees(np.arcsin(np.sin(tilt) * np.sin(longitude)))
    return declination, (ascension - sidereal + 180) % 360 - 180


def sun_distance_au(time_s: float) -> float:
    """Return the distance from the Earth to the sun in astronomical units."""
    anomaly = _mean_anomaly(_days(time_s))
    return float(1.00014 - 0.01671 * np.cos(anomaly) - 0.00014 * np.cos(2 * anomaly))


def _days(time_s: ArrayLike) -> Array:
    return (np.asarray(time_s, float) - _J2000_S) / 86400


def _mean_anomaly(days: Array) -> Array:
    return np.radians(357.528 + 0.9856003 * days)


def _in_the_sky(
    out: Array, east: Array, axial: Array, sin_lat: Array, cos_lat: Array
) -> tuple[Array, Array]:
    """Turn a direction (away from the Earth's axis, east, along the axis) into local angles."""
    up = cos_lat * out + sin_lat * axial
    south = sin_lat * out - cos_lat * axial
    zenith = np.arctan2(np.sqrt(east * east + south * south), up) / _RADIAN
    return zenith, 180 - np.arctan2(east, south) / _RADIAN
