"""What lies along each pixel's line of sight at the moment when it is scanned."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from pyorbital import astronomy

from nwcd.geo.grid import Grid
from nwcd.geo.land import LandMask
from nwcd.model.arrays import Array
from nwcd.simulate.patterns import origin_km, sample
from nwcd.simulate.sheets import sheet
from nwcd.simulate.weather import Layer, Weather

_VAPOUR_PATTERN = -1  # the layers' patterns count from 0
_VAPOUR_PATCH_KM = 250
_VAPOUR_STRETCH = 1.5
LEAST_VIEW_COSINE = 0.1


@dataclass(frozen=True)
class Sky:
    """Arrays are float32 (rows, columns), or (layers, rows, columns) with the highest first."""

    layers: tuple[Layer, ...]
    optical_thickness: Array
    top_pa: Array
    log_vapour: Array  # the logarithm of the upper humidity over its mean
    land: Array
    skin_k: Array
    cos_sun: Array
    air_mass: Array  # the secant of the satellite's zenith angle; NaN in space
    cos_phase: Array  # of the angle between the directions to the sun and to the satellite


def look(weather: Weather, grid: Grid, line_time_s: Array, land_mask: LandMask) -> Sky:
    lat, lon = grid.latlon(np.arange(grid.rows)[:, None], np.arange(grid.columns))
    land = land_mask.at(lat, lon)
    numbered = sorted(enumerate(weather.layers), key=lambda pair: pair[1].pressure_pa)
    thickness, top = np.empty((2, len(numbered), *grid.shape), np.float32)
    for place, (number, layer) in enumerate(numbered):
        seen = true_places(weather, grid, layer.pressure_pa) if weather.parallax else (lat, lon)
        origin = origin_km(weather, layer, *seen, line_time_s)
        thickness[place], top[place] = sheet(weather, number, *origin)
    vapour = weather.vapour
    x, y = origin_km(weather, vapour, lat, lon, line_time_s)
    patches = sample(
        weather.seed, _VAPOUR_PATTERN, _VAPOUR_PATCH_KM, x / _VAPOUR_STRETCH, y / _VAPOUR_STRETCH
    )
    sun = cos_sun(lat, lon, line_time_s[:, None])
    return Sky(
        tuple(layer for _, layer in numbered),
        thickness,
        top,
        np.float32(vapour.contrast) * patches,
        land,
        weather.skin_temperature_k(land, sun).astype(np.float32),
        sun,
        _air_mass(grid, lat, lon),
        _cos_phase(grid, line_time_s),
    )


def true_places(weather: Weather, grid: Grid, pressure_pa: float) -> tuple[Array, Array]:
    """Return the latitude and longitude at which each line of sight crosses a level."""
    height = float(weather.air.height_m(pressure_pa))
    nearer = 1 - height / grid.height_m  # keeps the scan angles as the ellipsoid swells
    lengths = {key: getattr(grid, key) * nearer for key in ("x0_m", "y0_m", "dx_m", "dy_m")}
    swollen = replace(
        grid, a_m=grid.a_m + height, b_m=grid.b_m + height, height_m=grid.height_m - height
    )
    rows = np.arange(grid.rows)[:, None]
    columns = np.arange(grid.columns)
    return replace(swollen, **lengths).latlon(rows, columns)


def cos_sun(lat_deg: Array, lon_deg: Array, time_s: Array) -> Array:
    """Return the cosine of the sun's zenith angle. The arguments broadcast."""
    time = (np.asarray(time_s) * 1e6).astype("datetime64[us]")
    ascension, declination = astronomy.sun_ra_dec(time)
    hour = (astronomy.gmst(time) - ascension + np.radians(lon_deg)).astype(np.float32)
    lat = np.radians(lat_deg, dtype=np.float32)
    declination = declination.astype(np.float32)
    overhead = np.sin(lat) * np.sin(declination)
    return np.asarray(overhead + np.cos(lat) * np.cos(declination) * np.cos(hour))


def _cos_phase(grid: Grid, line_time_s: Array) -> Array:
    """Project the sun's direction on each line of sight, which its scan angles give."""
    time = line_time_s[:, None]
    equator = np.zeros(1)
    nadir = np.array([grid.longitude_deg])
    outward = cos_sun(equator, nadir, time)
    eastward = cos_sun(equator, nadir + 90, time)
    northward = cos_sun(equator + 90, nadir, time)
    x = (grid.x_m / grid.height_m).astype(np.float32)
    y = (grid.y_m / grid.height_m).astype(np.float32)[:, None]
    return np.asarray(
        (outward * np.cos(x) - eastward * np.sin(x)) * np.cos(y) - northward * np.sin(y)
    )


def _air_mass(grid: Grid, lat_deg: Array, lon_deg: Array) -> Array:
    lat = np.radians(lat_deg, dtype=np.float32)
    arc = np.cos(lat) * np.cos(np.radians(lon_deg - grid.longitude_deg, dtype=np.float32))
    orbit = 1 + grid.height_m / grid.a_m
    cosine = (orbit * arc - 1) / np.sqrt(orbit**2 + 1 - 2 * orbit * arc)
    return np.asarray(1 / np.maximum(cosine, LEAST_VIEW_COSINE), np.float32)
