"""The output filters and the final check (HRW ATBD 2.2.2.12)."""

from __future__ import annotations

import numpy as np

from nwcd.config.hrw import HrwSettings
from nwcd.hrw.terrain import FREE, UNDERGROUND, UNKNOWN
from nwcd.model.arrays import Array
from nwcd.model.instruments import Channel
from nwcd.model.winds import CLEAR_AIR_METHODS, Winds

_BOX_DEG = 5
_SPEED_BIN_MS = 5
_DIRECTION_BIN_DEG = 20


def passes_filters(winds: Winds, channel: Channel, settings: HrwSettings) -> Array:
    quality = winds.qi_forecast if settings.QI_THRESHOLD_USEFORECAST else winds.qi_no_forecast
    clear = np.isin(winds.height_method, CLEAR_AIR_METHODS)
    kept: Array = np.rint(quality) >= settings.QI_THRESHOLD
    kept &= ~(winds.pressure_error_pa > 100 * settings.MAXPRESSUREERROR)
    kept &= winds.orographic_index != UNDERGROUND
    if settings.USE_TOPO == 2:
        kept &= np.isin(winds.orographic_index, (UNKNOWN, FREE))
    if not settings.CLEARAIRWINDS:
        kept &= ~clear
    if settings.FINALFILTERING >= 1:
        kept &= _in_layer(winds.pressure_pa, clear, channel, settings)
    if settings.FINALFILTERING >= 2:
        tops, bases = settings.CLOUD_TYPE_LEVELS.of(channel)
        kept &= np.isin(winds.cloud_type, (*tops, *bases, 255))
    if settings.FINALFILTERING >= 3:
        spatial = winds.quality_test >> 4 & 3
        kept &= (spatial == 3) | ((spatial == 0) & (settings.FINALFILTERING == 3))
    if settings.FINALCONTROLCHECK:
        kept[kept] = _has_company(
            *(c[kept] for c in (winds.lat_deg, winds.lon_deg, winds.u_ms, winds.v_ms))
        )
    return kept


def _in_layer(pressure_pa: Array, clear: Array, channel: Channel, settings: HrwSettings) -> Array:
    limits = settings.PRESSURE_LIMITS
    if channel.solar:
        layers = limits.visible, limits.visible
    elif channel.role == "wv62":
        layers = limits.upper_vapour, limits.upper_vapour
    elif channel.vapour:
        layers = limits.vapour, limits.clear_air
    else:
        layers = (
            limits.very_low_infrared if settings.VERYLOWINFRAREDAMVS else limits.infrared,
        ) * 2
    top, bottom = np.array(layers)[clear.astype(int)].T
    hpa = np.floor(pressure_pa / 100)
    return np.asarray((hpa >= top) & (hpa <= bottom))


def _has_company(lat_deg: Array, lon_deg: Array, u: Array, v: Array) -> Array:
    """Say which winds share their bins of speed and direction with another in the box."""
    box = (lat_deg // _BOX_DEG * 100 + lon_deg // _BOX_DEG) * 1000
    company = np.ones(len(u), bool)
    for bins in (
        np.hypot(u, v) // _SPEED_BIN_MS,
        np.degrees(np.arctan2(u, v)) // _DIRECTION_BIN_DEG,
    ):
        _, group, sizes = np.unique(box + bins, return_inverse=True, return_counts=True)
        company &= sizes[group] > 1
    return company
