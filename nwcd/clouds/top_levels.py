"""The levels at which a top is sought, on the background's nodes.

Water's run from the ground to where droplets freeze, and ice's from where it is first met to the
tropopause. They follow those surfaces, so they can be interpolated between nodes one by one.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from nwcd.clouds._kernels.top_records import COLUMN, ICE, LEVELS, WATER
from nwcd.clouds.background import Background
from nwcd.clouds.top_spectra import Spectrum
from nwcd.clouds.tropopause import tropopause_pa
from nwcd.model.arrays import Array

# The share of tops that are liquid, by temperature, after CALIOP (Hu et al. 2010).
_PHASE_K = (233.0, 238.0, 243.0, 253.0, 263.0, 268.0)
_LIQUID_SHARE = (0.01, 0.1, 0.35, 0.75, 0.95, 0.99)
_THINNEST_RANGE_PA = 15_000.0  # of a phase's levels, in the coldest air
_LOWEST_ICE_PA = 5_000.0  # above the ground
_LOWEST_WATER_STEP = 0.35  # as a share of the mean step: low cloud needs the closest levels
# Tops of water are so many times as frequent in the boundary layer as above it.
_BOUNDARY_LAYER_PA = 25_000.0
_BOUNDARY_LAYER_ODDS = 2.0
# They are rarer again close to the ground.
_FOG_PA = 6_000.0
_FOG_ODDS = 0.4
_AIR_MASS_PA = 60_000.0  # the depth over which an error of the surface air fades

_INVERSION_SEARCH_PA = 30_000.0  # above the ground
_SEARCH_FADE_PA = 5_000.0
_STABLE_LAPSE_K_M = 3e-3  # a layer begins to count as a smoothed inversion, and fully at none
_CLOUDY_LAPSE_K_M = 7.1e-3  # of a cloud-topped boundary layer (Minnis et al. 1992)
_DEEP_CAP_POWER = 8  # a sharp inversion that straddles a level makes two layers stable, yet is thin
_ABOVE_INVERSION_ODDS = 0.5  # of a top whose temperature is also found under the inversion
_HIDDEN_K = 2.0  # over which those odds set in
_SKIN_ERROR_K = 2.0
_VAPOUR_ERROR_K = 3.0  # in the window, of a column so moist that it hides the ground
_LAND_EMISSIVITY = 0.98  # only to tell the clear sky's bias in the gas from that in the skin


class Field(IntEnum):
    """The last axis of `Levels.profiles`."""

    LOG_PRESSURE = 0
    TEMPERATURE_K = 1
    HEIGHT_M = 2
    INVERSION = 3  # from 0 to 1: how far the level lies in or just under an inversion


@dataclass(frozen=True)
class Levels:
    columns: Array  # `COLUMN` on (lat, lon)
    profiles: Array  # float32 on (lat, lon, phase, level, `Field`)

    @property
    def tropopause_k(self) -> Array:
        return self.profiles[:, :, ICE, -1, Field.TEMPERATURE_K]


class Interpolation:
    """From the background's levels to pressures on (lat, lon, n), linearly in their logarithm."""

    def __init__(self, background: Background, pressure_pa: Array) -> None:
        levels_pa = background.pressure_pa
        below = np.clip(np.searchsorted(levels_pa, pressure_pa), 1, len(levels_pa) - 1)
        rows, columns = np.indices(background.skin_k.shape)[..., None]
        self._below = (rows, columns, below)
        self._above = (rows, columns, below - 1)
        upper_pa = levels_pa[below - 1]
        # The radiation on a level below the ground is that at the ground.
        grounded_pa = np.minimum(levels_pa[below], background.surface_pressure_pa[..., None])
        depth = np.log(pressure_pa / upper_pa)
        self._air_share = depth / np.log(levels_pa[below] / upper_pa)
        self._radiation_share = np.clip(depth / np.log(grounded_pa / upper_pa + 1e-6), 0, 1)

    def air(self, field: Array) -> Array:
        """Interpolate a field on (lat, lon, level)."""
        upper = field[self._above]
        return np.asarray(upper + self._air_share * (field[self._below] - upper))

    def radiation(self, field: Array) -> Array:
        """Interpolate a field on (lat, lon, level, channel)."""
        upper = field[self._above]
        return np.asarray(upper + self._radiation_share[..., None] * (field[self._below] - upper))


def candidate_levels(
    background: Background, spectra: Sequence[Spectrum], air_bias_k: Array
) -> Levels:
    """Return what cloud at each level would show in the channels of ``spectra``, and its prior."""
    shape = background.skin_k.shape
    columns = np.zeros(shape, COLUMN)
    profiles = np.zeros((*shape, 2, LEVELS, len(Field)), np.float32)
    columns["skin_share"] = _skin_share(background, spectra[0].channel)
    air_bias_k = air_bias_k * columns["skin_share"]
    for phase, pressure_pa in zip((WATER, ICE), _pressures_pa(background), strict=True):
        to_levels = Interpolation(background, pressure_pa)
        model_k = to_levels.air(background.temperature_k)
        height_m = to_levels.air(background.height_m)
        step_k = np.gradient(model_k, axis=-1)
        liquid = np.interp(model_k, _PHASE_K, _LIQUID_SHARE)
        if phase == WATER:
            above_ground_pa = pressure_pa[..., :1] - pressure_pa
            tops = under_inversions(model_k, height_m, above_ground_pa)
            near_ground = np.clip(1 - above_ground_pa / _AIR_MASS_PA, 0, 1)
            cloud_k = tops.cloud_k + air_bias_k[..., None] * near_ground
            cloudy_step_k = -_CLOUDY_LAPSE_K_M * np.gradient(height_m, axis=-1)
            step_k += tops.capped * (cloudy_step_k - step_k)
            prior = liquid * _water_prior(tops, above_ground_pa)
            profiles[:, :, phase, :, Field.INVERSION] = tops.capped
            columns["aloft"] = tops.aloft
        else:
            cloud_k = model_k
            prior = 1 - liquid
        columns["step_k"][:, :, phase] = step_k
        columns["prior"][:, :, phase] = prior / prior.sum(axis=-1, keepdims=True)
        profiles[:, :, phase, :, Field.LOG_PRESSURE] = np.log(pressure_pa)
        profiles[:, :, phase, :, Field.TEMPERATURE_K] = cloud_k
        profiles[:, :, phase, :, Field.HEIGHT_M] = height_m

        overcast = to_levels.radiation(background.overcast)
        transmittance = to_levels.radiation(background.transmittance)
        downward = to_levels.radiation(background.downward)
        for slot, spectrum in enumerate(spectra):
            c = background.channels.index(spectrum.channel)
            band = background.band(spectrum.channel)
            reflectance = spectrum.opaque_reflectance[phase]
            black = band.radiance(cloud_k)
            change = black - band.radiance(model_k) - reflectance * (black - downward[..., c])
            per_kelvin = transmittance[..., c] * (1 - reflectance) * band.slope(cloud_k)
            columns["opaque"][:, :, phase, slot] = overcast[..., c] + transmittance[..., c] * change
            columns["per_kelvin"][:, :, phase, slot] = per_kelvin
            columns["absorbed"][:, :, phase, slot] = 1 - transmittance[..., c]

    for slot, spectrum in enumerate(spectra):
        c = background.channels.index(spectrum.channel)
        band = background.band(spectrum.channel)
        through = background.surface_transmittance[..., c]
        emitted = _LAND_EMISSIVITY * band.radiance(background.skin_k)
        reflected = (1 - _LAND_EMISSIVITY) * background.downwelling[..., c]
        columns["clear"][..., slot] = background.upwelling[..., c] + through * (emitted + reflected)
        columns["clear_per_kelvin"][..., slot] = through * band.slope(background.skin_k)
    return Levels(columns, profiles)


@dataclass(frozen=True)
class Inversions:
    """Profiles, lowest level first. All but the temperature run from 0 to 1."""

    cloud_k: Array  # of a cloud top at the level
    capped: Array  # the level lies in or just under an inversion over a mixed layer
    above_cap: Array
    aloft: Array  # it lies above that, or above an inversion that rests on the ground


def under_inversions(model_k: Array, height_m: Array, above_ground_pa: Array) -> Inversions:
    """Find the low inversions of profiles whose lowest level comes first.

    A model smooths the inversion over a boundary layer into a deep stable layer. The true one may
    lie anywhere in it, and cloud under it goes on cooling with height.
    """
    rise_m = np.maximum(np.diff(height_m, axis=-1), 1)
    lapse = -np.diff(model_k, axis=-1) / rise_m
    # These are of the layer above each level.
    stable = np.zeros_like(model_k)
    stable[..., :-1] = np.clip(1 - lapse / _STABLE_LAPSE_K_M, 0, 1)
    stable *= np.clip((_INVERSION_SEARCH_PA - above_ground_pa) / _SEARCH_FADE_PA, 0, 1)
    cap = stable * np.maximum.accumulate(1 - stable, axis=-1)

    found = Inversions(model_k.copy(), cap.copy(), np.zeros_like(cap), np.zeros_like(cap))
    for k in range(1, model_k.shape[-1]):
        # The level that ends a deep cap keeps the model's temperature: cloud may lie on it.
        first = 1 - cap[..., k - 2] ** _DEEP_CAP_POWER if k > 1 else 1
        within = cap[..., k - 1] * np.maximum(cap[..., k], first)
        cooled_k = found.cloud_k[..., k - 1] - _CLOUDY_LAPSE_K_M * rise_m[..., k - 1]
        found.cloud_k[..., k] += within * (cooled_k - model_k[..., k])
        found.capped[..., k] = np.maximum(within, cap[..., k])
        passed = cap[..., :k].max(axis=-1) - found.capped[..., k]
        found.above_cap[..., k] = np.maximum(found.above_cap[..., k - 1], passed)
        passed = stable[..., :k].max(axis=-1) - np.maximum(within, stable[..., k])
        found.aloft[..., k] = np.maximum(found.aloft[..., k - 1], passed)
    return found


def _skin_share(background: Background, window: str) -> Array:
    """Share the window's bias between skin and vapour, by the variances that they cause."""
    through = background.surface_transmittance[..., background.channels.index(window)]
    skin_k2 = (_SKIN_ERROR_K * through) ** 2
    vapour_k2 = (_VAPOUR_ERROR_K * (1 - through) ** 2) ** 2
    return np.asarray(skin_k2 / (skin_k2 + vapour_k2))


def _water_prior(inversions: Inversions, above_ground_pa: Array) -> Array:
    in_boundary_layer = 1 / (1 + (above_ground_pa / _BOUNDARY_LAYER_PA) ** 4)
    frequency = 1 + (_BOUNDARY_LAYER_ODDS - 1) * in_boundary_layer
    frequency *= np.interp(above_ground_pa, (0, _FOG_PA), (_FOG_ODDS, 1))
    cloud_k = inversions.cloud_k
    hidden = np.clip((cloud_k - np.minimum.accumulate(cloud_k, axis=-1)) / _HIDDEN_K, 0, 1)
    frequency *= 1 + (_ABOVE_INVERSION_ODDS - 1) * hidden * inversions.above_cap
    return np.asarray(frequency * np.gradient(above_ground_pa, axis=-1))


def _pressures_pa(background: Background) -> tuple[Array, Array]:
    """Return the levels of water and of ice, each on (lat, lon, level) and lowest first."""
    ground_pa = background.surface_pressure_pa
    top_pa = tropopause_pa(background.pressure_pa, background.temperature_k, background.height_m)
    freezing_pa = _isotherm_pa(background, top_pa, _PHASE_K[0])
    water_top_pa = np.minimum(freezing_pa, ground_pa - _THINNEST_RANGE_PA)
    ice_base_pa = np.maximum(
        _isotherm_pa(background, top_pa, _PHASE_K[-2]), top_pa + _THINNEST_RANGE_PA
    )
    ice_base_pa = np.minimum(ice_base_pa, ground_pa - _LOWEST_ICE_PA)
    ice_top_pa = np.minimum(top_pa, ice_base_pa - _LOWEST_ICE_PA)
    share = np.linspace(0, 1, LEVELS, dtype=np.float32)
    stretched = share * (_LOWEST_WATER_STEP + (1 - _LOWEST_WATER_STEP) * share)
    water_pa = ground_pa[..., None] + stretched * (water_top_pa - ground_pa)[..., None]
    ice_pa = ice_base_pa[..., None] * (ice_top_pa / ice_base_pa)[..., None] ** share
    return water_pa.astype(np.float32), ice_pa.astype(np.float32)


def _isotherm_pa(background: Background, top_pa: Array, wanted_k: float) -> Array:
    """Return where the air first gets so warm, going down from the tropopause."""
    pressure_pa = background.pressure_pa
    troposphere_k = np.where(pressure_pa >= top_pa[..., None], background.temperature_k, 0)
    rising_k = np.maximum.accumulate(troposphere_k, axis=-1)
    layer_k = np.maximum(np.diff(rising_k, axis=-1), 1e-3)
    passed = np.clip((wanted_k - rising_k[..., :-1]) / layer_k, 0, 1)
    return np.asarray(np.maximum(pressure_pa[0] + passed @ np.diff(pressure_pa), top_pa))
