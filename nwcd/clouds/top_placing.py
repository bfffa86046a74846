"""From a fitted level to a top's pressure, temperature, height, error and flags."""

from __future__ import annotations

import numpy as np

from nwcd.clouds._kernels import top_neighbours
from nwcd.clouds._kernels.top_records import ICE, LEVELS, WATER, Fit
from nwcd.clouds.top_levels import Field
from nwcd.clouds.top_pixels import Inputs, plausible
from nwcd.clouds.tops import Method, Tops
from nwcd.clouds.tropopause import overshoot_k, overshoot_m
from nwcd.config.cloud_top import TopSettings
from nwcd.model.arrays import Array

PHASE_APART = 100.0  # added to the levels of ice, so that they are never pooled with water's
# How far below its top a cloud's radiation comes from.
_EMISSION_DEPTH_M = {"water": 50.0, "opaque ice": 200.0, "thin ice": 500.0}
_DEPTH_ERROR = 0.5  # as a share of that depth
_WITHOUT_NWP_ERROR_M = 750.0  # a climatology is off by about 5 K
_UNSEEN_CIRRUS_SHARE = 0.25  # of what the window alone takes for water
_SCALE_HEIGHT_M_K = 29.27  # the gas constant of dry air, over gravity
_LOWEST_LEVEL = 0.3  # fog has some depth
_LAPSE_K_M = 6.5e-3  # within the cloud
_POOR_MISFIT = 4.0
_LEAST_LAYER_GAP_PA = 15_000.0
_LOWEST_LOWER_LEVEL = 2.0  # a layer beneath this cannot be told from the ground


def place(
    inputs: Inputs,
    planes: Array,
    levels: Array,
    variances: Array,
    rows: slice,
    settings: TopSettings,
    tops: Tops,
    tropopause_k: Array,
) -> None:
    """Turn some rows' levels into pressures, temperatures and heights, and say how they came."""
    cloudy = inputs.cloudy[rows]
    y, x = inputs.locate(rows)

    def take(image: Array) -> Array:
        return np.asarray(image[rows][cloudy])

    def profile_at(ice: Array, level: Array, count: int = len(Field)) -> tuple[Array, Array]:
        fields = np.empty((count, len(y)), np.float32)
        log_step = np.empty(len(y), np.float32)
        within = np.clip(level, _LOWEST_LEVEL, LEVELS - 1)
        top_neighbours.at_levels(
            inputs.levels.profiles, y, x, ice.view(np.uint8), within, fields, log_step
        )
        return fields, np.abs(log_step)

    ice_probability = take(tops.ice_probability)
    ice = ice_probability > 0.5
    level = take(levels) - np.float32(PHASE_APART) * ice
    emissivity = take(tops.emissivity)
    fields, log_step = profile_at(ice, level)
    thin_m = _EMISSION_DEPTH_M["thin ice"]
    ice_depth_m = thin_m + (_EMISSION_DEPTH_M["opaque ice"] - thin_m) * emissivity**2
    depth_m = np.where(ice, ice_depth_m, _EMISSION_DEPTH_M["water"])
    scale_height_m = _SCALE_HEIGHT_M_K * fields[Field.TEMPERATURE_K]
    headroom_m = np.maximum(LEVELS - 1 - level, 0) * log_step * scale_height_m
    rise_m = np.minimum(depth_m, headroom_m)
    pressure_pa = np.exp(fields[Field.LOG_PRESSURE] - rise_m / scale_height_m)
    offset_k = np.where(ice, take(planes[Fit.OFFSET_K + ICE]), take(planes[Fit.OFFSET_K + WATER]))

    def has(*roles: str) -> Array:
        found = np.zeros_like(cloudy)
        for image in inputs.images[1:]:
            if image.channel.role in roles:
                found |= plausible(image.values[rows])
        return np.asarray(found[cloudy])

    vapour = has("wv62", "wv73")
    absorbing = vapour | has("co2")
    fitted = absorbing | has("split", "ir87")

    # The errors are added as variances, of shares of the pressure.
    misfit = take(planes[Fit.MISFIT])
    variance = log_step**2 * take(variances) * np.clip(misfit, 1, _POOR_MISFIT)
    background = inputs.background
    without_nwp = 1 if background.standard else 1 - background.at(background.covered, y, x)
    height_m2 = (_DEPTH_ERROR * depth_m) ** 2 + without_nwp * _WITHOUT_NWP_ERROR_M**2
    variance += height_m2 / scale_height_m**2
    other_level = np.where(ice, take(planes[Fit.LEVEL + WATER]), take(planes[Fit.LEVEL + ICE]))
    other, _ = profile_at(~ice, other_level, Field.LOG_PRESSURE + 1)
    other_share = np.abs(ice_probability - ice)
    other_share += np.float32(_UNSEEN_CIRRUS_SHARE) * (~fitted & ~ice)
    variance += other_share * (np.exp(other[Field.LOG_PRESSURE]) / pressure_pa - 1) ** 2

    lower_level = take(planes[Fit.LOWER_LEVEL])
    lower, _ = profile_at(np.zeros_like(ice), lower_level, Field.LOG_PRESSURE + 1)
    lower_pa = np.exp(lower[Field.LOG_PRESSURE])
    opaque = emissivity >= settings.opaque_emissivity
    layered = take(planes[Fit.LAYERED]) > settings.multilayer_probability
    layered &= ice & ~opaque & (lower_pa - pressure_pa > _LEAST_LAYER_GAP_PA)
    layered &= lower_level > _LOWEST_LOWER_LEVEL

    flags = {
        Method.OPAQUE: opaque,
        Method.VAPOUR_INTERCEPT: ~opaque & ice & vapour,
        Method.ASSUMED_EMISSIVITY: ~fitted | (~opaque & ~absorbing),
        Method.LIMITED_BY_TROPOPAUSE: ice & (headroom_m <= depth_m),
        Method.UNDER_INVERSION: fields[Field.INVERSION] > 0.5,
        Method.FITTED: fitted,
        Method.MULTILAYER: layered,
        Method.POOR_FIT: misfit > _POOR_MISFIT,
    }
    tops.pressure_pa[rows][cloudy] = pressure_pa
    tops.temperature_k[rows][cloudy] = fields[Field.TEMPERATURE_K] + offset_k - _LAPSE_K_M * rise_m
    tops.height_m[rows][cloudy] = fields[Field.HEIGHT_M] + rise_m
    tops.pressure_error_pa[rows][cloudy] = pressure_pa * np.sqrt(variance)
    tops.lower_pressure_pa[rows][cloudy] = np.where(layered, lower_pa, np.nan)
    tops.method[rows][cloudy] = sum(holds * np.uint16(flag) for flag, holds in flags.items())
    tropopause_k[rows][cloudy] = background.at(inputs.levels.tropopause_k, y, x)


def lift_overshoots(
    window_k: Array, tropopause_k: Array, settings: TopSettings, tops: Tops
) -> None:
    """Give tops colder than the tropopause their own temperature, and lift those that overshoot."""
    colder = window_k < tropopause_k
    tops.temperature_k[colder] = np.minimum(window_k[colder], tops.temperature_k[colder])
    if not (window_k < tropopause_k - settings.overshoot_k).any():
        return
    colder_k = overshoot_k(window_k, tropopause_k)
    overshoots = colder_k > settings.overshoot_k
    rise_m = overshoot_m(colder_k[overshoots])
    tops.height_m[overshoots] += rise_m
    tops.pressure_pa[overshoots] *= np.exp(-rise_m / (_SCALE_HEIGHT_M_K * window_k[overshoots]))
    tops.method[overshoots] |= np.uint16(Method.OVERSHOOTING)
    tops.method[overshoots] &= ~np.uint16(Method.LIMITED_BY_TROPOPAUSE)
