"""Observed minus simulated clear sky, and how far a clear pixel may depart by the model's errors.

The window's departure is taken as it is. Every other thermal channel's is taken less what a wrong
skin temperature would explain, given the window's: so cold ground moves one number, and cloud most
of them. The errors are round figures, chosen on the cases that docs/clouds.md names.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from nwcd.clouds.surface import Simulated
from nwcd.config.clouds import WINDOW_ROLES
from nwcd.geo.radiance import planck, sunlight
from nwcd.model.arrays import Array
from nwcd.model.channels import Role

# "skin" is the window's departure; "sunlit39" is the reflectance at 3.9 um.
Signal = Role | Literal["skin", "sunlit39"]

NIGHT_DEG = 92.0  # the sun's zenith angle beyond which 3.9 um holds no sunlight
SUNLIT_DEG = 86.0  # and that up to which reflectances are used
_RADIAN = np.float32(np.pi / 180)
_NEGLIGIBLE_EXPONENT = 20.0


class _Errors(NamedTuple):
    """A thermal signal's standard errors in clear sky, in K."""

    sea: float
    land: float
    by_vapour: float  # added for each K that the air takes from the window
    least: float  # what is left when the bias is known


_WINDOW_ERROR_BY_VAPOUR = 0.25
_WINDOW_LEAST_K = 0.35
_LAND_SKIN_LEAST_K = 1.2  # the skin's variety from field to field
_THERMAL_ERRORS: Mapping[Role, _Errors] = {
    "ir39": _Errors(0.45, 0.4, 0.09, 0.2),
    "ir87": _Errors(0.5, 0.6, 0.05, 0.18),
    "ir103": _Errors(0.4, 0.55, 0.08, 0.15),
    "split": _Errors(0.4, 0.7, 0.1, 0.15),
    "co2": _Errors(2.0, 2.6, 0.1, 0.5),
}
_SLOPE_ERROR = 0.06  # of the ratio of two channels' skin slopes
_LARGEST_SKIN_DEPARTURE_K = 15.0
_LEAST_SLOPE = 0.1
_LARGEST_RATIO = 1.4  # in moist air the window departs more by the air than by the skin
_NOISY_39_K = 255.0  # below which the noise at 3.9 um grows fast
_NOISE_39_BY_COLD = 0.05  # K for each K
_TWILIGHT_39_K = 0.4  # what the last sunlight adds over clear ground
_TOWARDS_SUN_COSINE = -0.7  # of the azimuths' difference, beyond which twilight may glint

# Quartz sand emits poorly at 8.7 um, far more so than water cloud. It is also bright, and emits
# poorly at 3.9 um, so each K of deficit beyond a cloud's widens those signals' errors.
_CLOUD_DEFICIT_87_K = 1.5
_SAND_ERROR_39_K = 0.5
_SAND_ERROR_PERCENT = 3.0


class _Reflectance(NamedTuple):
    """The clear surface's reflectance and its standard errors, in %."""

    sea: float
    land: float
    sea_error: float
    land_error: float
    sea_least_error: float
    land_least_error: float


_VISIBLE = _Reflectance(3.0, 9.0, 1.5, 4.0, 1.0, 2.0)
_SUNLIT_39 = _Reflectance(1.0, 4.0, 1.5, 3.0, 1.0, 2.0)
_BRIGHT_SOIL_PERCENT = 15.0  # soil above this is brighter still at 1.6 um, as no cloud is
_RAYLEIGH_THICKNESS = 0.053  # at 0.64 um (Bodhaine et al. 1999)
_HAZE_SHARE = 0.25  # the error from aerosol, as a share of the air's own reflectance
_LOW_SUN_ERROR_PERCENT = 0.3  # over the cosine of the sun's zenith angle: slopes and shadows
_SEA_SLOPE_VARIANCE = 0.04  # Cox and Munk (1954), in a wind of 7 m/s
_WATER_REFLECTANCE = 0.02  # at normal incidence
_GLINT_ERROR = 1.3  # as a share of the glint, as the wind is not known
_WAVELENGTH_39_UM = 3.9
_CURVE_OF_GROWTH = 0.7  # a band's absorption grows as this power of the path
_LEAST_SUNLIGHT_39 = 0.02  # of an overhead sun's, beyond the pixel's own emission
_SUNLIT_39_THERMAL_ERROR = 0.05  # of that emission: about 1 K
# At 1.38 um vapour hides the ground, unless the air is dry.
_CIRRUS_CLEAR_PERCENT = 0.3
_CIRRUS_ERROR_PERCENT = 0.5
_CIRRUS_GROUND_PERCENT = 12.0
_CIRRUS_HIDING_KG_M2 = 7.0  # of vapour along the path, for 1/e

# Snow is bright at 0.6 um and dark at 1.6 and 3.9 um (Hall et al. 1995).
_SNOW_INDEX = 0.2  # lower than their 0.4, to take in snow under trees
_SNOW_PERCENT = 18.0
_SNOW_39_PERCENT = 7.0
_SNOW_WINDOW_K = 278.0
_SNOW_SKIN_K = 285.0
_SEA_ICE_SKIN_K = 274.0


@dataclass(frozen=True)
class Pixels:
    """What the mask needs to know of some pixels. All arrays have one shape."""

    observed: Mapping[Role, Array]  # K, or % as in a scene; a window channel must be there
    simulated: Simulated
    land: Array  # the share of land: 0, 1, or a half on the coast
    sun_zenith_deg: Array
    satellite_zenith_deg: Array
    azimuth_difference_deg: Array  # between the directions to the sun and to the satellite

    @property
    def window_role(self) -> Role:
        return next(role for role in WINDOW_ROLES if role in self.observed)


class Departure(NamedTuple):
    """One signal, in K or %. It is NaN where it cannot be had."""

    value: Array
    error: Array | float  # one sigma in clear sky, while the bias is unknown
    least_error: Array | float  # and once it is known


@dataclass(frozen=True)
class Departures:
    signals: Mapping[Signal, Departure]
    skin_ratio: Mapping[Role, Array]  # each thermal channel's skin slope over the window's
    land: Array
    night: Array
    unlit: Array  # clear ground reflects next to no sunlight at 3.9 um
    like_snow: Array


def find_departures(pixels: Pixels) -> Departures:
    """Return the signals that the pixels' channels give."""
    simulated = pixels.simulated
    window = pixels.window_role
    window_slope = np.maximum(simulated.skin_slope[window], _LEAST_SLOPE)
    ratios = {
        role: np.minimum(slope / window_slope, _LARGEST_RATIO)
        for role, slope in simulated.skin_slope.items()
    }
    signals = _thermal(pixels, ratios)
    night = pixels.sun_zenith_deg > NIGHT_DEG
    twilight = ~night & (pixels.sun_zenith_deg >= SUNLIT_DEG)
    twilight &= np.cos(pixels.azimuth_difference_deg * _RADIAN) > _TOWARDS_SUN_COSINE
    sand_k = np.zeros_like(pixels.land)
    if "ir87" in signals:
        sand_k = np.fmax(-signals["ir87"].value - _CLOUD_DEFICIT_87_K, 0) * np.ceil(pixels.land)
    if "ir39" in signals:
        cold_k = np.maximum(_NOISY_39_K - pixels.observed[window], 0)
        more_k = _SAND_ERROR_39_K * sand_k + _NOISE_39_BY_COLD * cold_k
        more_k += np.float32(_TWILIGHT_39_K) * twilight
        signals["ir39"] = _widened(signals["ir39"], more_k)
    like_snow = np.zeros(pixels.land.shape, bool)
    if (pixels.sun_zenith_deg < SUNLIT_DEG).any():
        sun = _Sunlight.of(pixels)
        signals |= _solar(pixels, sun, signals, _SAND_ERROR_PERCENT * sand_k)
        if "vis06" in signals:
            like_snow = _like_snow(pixels, sun, signals)
            visible = signals["vis06"]
            signals["vis06"] = visible._replace(value=np.where(like_snow, np.nan, visible.value))
    return Departures(signals, ratios, pixels.land, night, night | twilight, like_snow)


def _thermal(pixels: Pixels, ratios: Mapping[Role, Array]) -> dict[Signal, Departure]:
    simulated = pixels.simulated
    window = pixels.window_role
    skin = pixels.observed[window] - simulated.clear_k[window]
    absorbed_k = np.maximum(simulated.skin_k - simulated.clear_k[window], 0)
    absorbed_k *= simulated.humidity_error
    skin_error = _root_sum(
        simulated.skin_slope[window] * simulated.skin_error_k, _WINDOW_ERROR_BY_VAPOUR * absorbed_k
    )
    least = _root_sum(
        _WINDOW_LEAST_K, _LAND_SKIN_LEAST_K * simulated.skin_slope[window] * pixels.land
    )
    signals: dict[Signal, Departure] = {"skin": Departure(skin, skin_error, least)}
    slope_error = _SLOPE_ERROR * np.minimum(np.abs(skin), _LARGEST_SKIN_DEPARTURE_K)
    for role, clear_k in simulated.clear_k.items():
        if role == window:
            continue
        value = pixels.observed[role] - clear_k - ratios[role] * skin
        if errors := _THERMAL_ERRORS.get(role):
            error = by_land(errors.sea, errors.land, pixels.land) + errors.by_vapour * absorbed_k
            signals[role] = Departure(value, _root_sum(error, slope_error), errors.least)
        else:  # no test reads it, but its bias is learnt
            signals[role] = Departure(value, np.inf, np.inf)
    return signals


class _Sunlight(NamedTuple):
    cos_sun: Array  # NaN where the sun is too low
    air_mass: Array  # down and up again
    air_percent: Array  # Rayleigh scattering at 0.6 um
    glint_percent: Array

    @classmethod
    def of(cls, pixels: Pixels) -> _Sunlight:
        sun = np.where(pixels.sun_zenith_deg < SUNLIT_DEG, pixels.sun_zenith_deg, np.nan) * _RADIAN
        view = pixels.satellite_zenith_deg * _RADIAN
        cos_sun = np.cos(sun)
        cos_view = np.cos(view)
        across = np.sin(sun) * np.sin(view) * np.cos(pixels.azimuth_difference_deg * _RADIAN)
        cos_between = cos_sun * cos_view + across
        air_mass = 1 / cos_sun + 1 / cos_view
        phase_function = 0.75 * (1 + cos_between**2)
        scattered = 1 - np.exp(-_RAYLEIGH_THICKNESS * air_mass)
        air = phase_function * scattered / (4 * (cos_sun + cos_view))
        # The facets that mirror the sun, with Schlick's (1994) form of Fresnel's law.
        cos_incidence = np.sqrt(np.maximum(1 + cos_between, 0) / 2)
        secant_squared = (2 * cos_incidence / (cos_sun + cos_view)) ** 2
        grazing = 1 - cos_incidence
        fresnel = _WATER_REFLECTANCE + np.square(np.square(grazing)) * grazing
        exponent = np.minimum((secant_squared - 1) / _SEA_SLOPE_VARIANCE, _NEGLIGIBLE_EXPONENT)
        facets = np.exp(-exponent) * secant_squared**2 / _SEA_SLOPE_VARIANCE
        glint = fresnel * facets / (4 * cos_sun * cos_view) * (1 - np.floor(pixels.land))
        return cls(cos_sun, air_mass, 100 * air, 100 * glint)


def _solar(
    pixels: Pixels, sun: _Sunlight, thermal: Mapping[Signal, Departure], sand_percent: Array
) -> dict[Signal, Departure]:
    observed = pixels.observed
    signals: dict[Signal, Departure] = {}
    unsure = sand_percent + _GLINT_ERROR * sun.glint_percent + _LOW_SUN_ERROR_PERCENT / sun.cos_sun
    if "vis06" in observed:
        surface = observed["vis06"] / sun.cos_sun - sun.air_percent
        visible = _reflected(surface, _VISIBLE, pixels.land, _HAZE_SHARE * sun.air_percent)
        soil: Array | float = 0.0
        if "nir16" in observed:
            brighter = observed["nir16"] / sun.cos_sun - surface - sun.air_percent
            soil = np.fmax(np.minimum(brighter, surface - _BRIGHT_SOIL_PERCENT), 0) * pixels.land
        signals["vis06"] = _widened(visible, unsure + soil)
    if "ir39" in thermal:
        unlit_k = observed["ir39"] - thermal["ir39"].value
        emitted = planck(_WAVELENGTH_39_UM, unlit_k)
        # The slope stands in for the transmittance along the view.
        view_transmittance = np.clip(pixels.simulated.skin_slope["ir39"], _LEAST_SLOPE, 1)
        paths = sun.air_mass * np.cos(pixels.satellite_zenith_deg * _RADIAN)
        overhead = sunlight(_WAVELENGTH_39_UM)
        light = overhead * sun.cos_sun * view_transmittance ** (paths**_CURVE_OF_GROWTH) - emitted
        light = np.maximum(light, _LEAST_SUNLIGHT_39 * overhead)
        percent = 100 * (planck(_WAVELENGTH_39_UM, observed["ir39"]) - emitted) / light
        thermal_error = 100 * _SUNLIT_39_THERMAL_ERROR * emitted / light
        sunlit = _reflected(percent, _SUNLIT_39, pixels.land, thermal_error)
        signals["sunlit39"] = _widened(sunlit, unsure)
    if "nir13" in observed:
        path_kg_m2 = pixels.simulated.vapour_kg_m2 * sun.air_mass
        hidden = np.minimum(path_kg_m2 / _CIRRUS_HIDING_KG_M2, _NEGLIGIBLE_EXPONENT)
        error = _CIRRUS_ERROR_PERCENT + _CIRRUS_GROUND_PERCENT * np.exp(-hidden)
        value = observed["nir13"] / sun.cos_sun - _CIRRUS_CLEAR_PERCENT
        signals["nir13"] = Departure(value, error, error)
    return signals


def _reflected(percent: Array, clear: _Reflectance, land: Array, more_error: Array) -> Departure:
    error = by_land(clear.sea_error, clear.land_error, np.ceil(land)) + more_error
    least = by_land(clear.sea_least_error, clear.land_least_error, np.ceil(land))
    return Departure(percent - by_land(clear.sea, clear.land, land), error, least)


def _like_snow(pixels: Pixels, sun: _Sunlight, signals: Mapping[Signal, Departure]) -> Array:
    """Return where the colours are those of snow or ice, and the ground is cold enough."""
    observed = pixels.observed
    visible = observed["vis06"]
    warmest_skin_k = np.where(pixels.land > 0, _SNOW_SKIN_K, _SEA_ICE_SKIN_K)
    snow = visible / sun.cos_sun - sun.air_percent > _SNOW_PERCENT
    snow &= observed[pixels.window_role] < _SNOW_WINDOW_K
    snow &= pixels.simulated.skin_k < warmest_skin_k + pixels.simulated.skin_error_k
    dark = np.zeros_like(snow)
    if "nir16" in observed:
        index = (visible - observed["nir16"]) / (visible + observed["nir16"])
        snow &= ~(index < _SNOW_INDEX)
        dark |= np.isfinite(index)
    if "sunlit39" in signals:
        percent = signals["sunlit39"].value + by_land(_SUNLIT_39.sea, _SUNLIT_39.land, pixels.land)
        snow &= ~(percent > _SNOW_39_PERCENT + _LOW_SUN_ERROR_PERCENT / sun.cos_sun)
        dark |= np.isfinite(percent)
    return np.asarray(snow & dark)


def _widened(departure: Departure, more: Array) -> Departure:
    """Add an error that no learning removes."""
    return Departure(
        departure.value, _root_sum(departure.error, more), _root_sum(departure.least_error, more)
    )


def by_land(sea: float, land: float, land_share: Array) -> Array:
    """Return the value for each pixel's share of land."""
    return np.asarray(sea + (land - sea) * land_share)


def _root_sum(first: Array | float, second: Array) -> Array:
    return np.asarray(np.sqrt(first * first + second * second))
