"""The output filters and the final check (HRW ATBD 2.2.2.12)."""

from __future__ import annotations

from enum import IntEnum

import numpy as np

from nwcd.config.hrw import HrwSettings
from nwcd.hrw._kernels.codes import NO_TYPE
from nwcd.hrw._kernels.filters import mark_repeats
from nwcd.hrw.ground import follows_ground
from nwcd.hrw.orography import Orography
from nwcd.hrw.quality import BEST_RANK, NO_RANK, unpacked_rank
from nwcd.hrw.results import (
    Step,
    Vectors,
    require_step,
)
from nwcd.hrw.state import NO_ID
from nwcd.model.arrays import Array
from nwcd.model.channels import Channel
from nwcd.model.winds import CLEAR_AIR_METHODS, Winds

_BOX_DEG = 5
_SPEED_BIN_MS = 5
_DIRECTION_BIN_DEG = 20
_DROP_ALL_NEAR_TERRAIN = 2  # of USE_TOPO
_SAME_PLACE_PIXELS = 0.25


class Filtering(IntEnum):
    """The values of FINALFILTERING. Each includes those before it."""

    PRESSURE = 1
    CLOUD_TYPE = 2
    POOR_SPATIAL_TEST = 3
    MISSING_SPATIAL_TEST = 4


def filter_winds(vectors: Vectors) -> Vectors:
    """Drop winds by quality, pressure, cloud type, terrain and isolation (HRW ATBD 2.2.2.12).

    Those whose pattern is partly the ground's go too, as do those too near a gap to be refined,
    and those that repeat another.
    """
    require_step(vectors, Step.ASSESS_QUALITY)
    image = vectors.tracks.later
    kept = passes_filters(vectors.table, image.frame.channel, image.settings)
    if image.settings.USE_SUBPIXELTRACKING:
        kept &= np.isfinite(vectors.tracks.matches.position_error[vectors.table.tracer])
    kept[kept] = ~follows_ground(vectors.table.take(kept), vectors.tracks)
    winds = vectors.table.take(kept)
    before = vectors.tracks.tracers.state.predecessors_of(winds.tracer)
    kept[kept] = ~repeats_another(winds, before.trajectory_id != NO_ID)
    return Vectors(vectors.tracks, Step.FILTER_WINDS, vectors.table, kept=kept)


def repeats_another(winds: Winds, has_trajectory: Array) -> Array:
    """Say which winds start and end within a quarter of a pixel of a better one, along each axis.

    Tracers that hold the same small cloud all put their winds on it. The better wind is one whose
    tracer has a trajectory, and then the one with the higher quality index.
    """
    best_first = np.lexsort((-winds.qi_no_forecast, ~has_trajectory))
    ranks = np.argsort(winds.row[best_first])  # of the winds, from north to south
    places = np.stack([winds.row, winds.col, winds.end_row, winds.end_col], 1, dtype=float)
    by_rank = np.zeros(len(winds), bool)
    mark_repeats(places[best_first[ranks]], ranks, _SAME_PLACE_PIXELS, by_rank)
    repeats = np.empty_like(by_rank)
    repeats[best_first] = by_rank
    return repeats


def passes_filters(winds: Winds, channel: Channel, settings: HrwSettings) -> Array:
    quality = winds.qi_forecast if settings.QI_THRESHOLD_USEFORECAST else winds.qi_no_forecast
    clear = np.isin(winds.height_method, CLEAR_AIR_METHODS)
    kept: Array = np.rint(quality) >= settings.QI_THRESHOLD
    kept &= ~(winds.pressure_error_pa > 100 * settings.MAXPRESSUREERROR)
    kept &= winds.orographic_index != Orography.UNDERGROUND
    if settings.USE_TOPO == _DROP_ALL_NEAR_TERRAIN:
        kept &= np.isin(winds.orographic_index, (Orography.UNKNOWN, Orography.FREE))
    if not settings.CLEARAIRWINDS:
        kept &= ~clear
    if settings.FINALFILTERING >= Filtering.PRESSURE:
        kept &= _in_layer(winds.pressure_pa, clear, channel, settings)
    if settings.FINALFILTERING >= Filtering.CLOUD_TYPE:
        tops, bases = settings.CLOUD_TYPE_LEVELS.of(channel)
        kept &= np.isin(winds.cloud_type, (*tops, *bases, NO_TYPE))
    if settings.FINALFILTERING >= Filtering.POOR_SPATIAL_TEST:
        spatial = unpacked_rank(winds.quality_test, "spatial")
        accepted = [BEST_RANK]
        if settings.FINALFILTERING < Filtering.MISSING_SPATIAL_TEST:
            accepted.append(NO_RANK)
        kept &= np.isin(spatial, accepted)
    if settings.FINALCONTROLCHECK:
        kept[kept] = _not_isolated(
            *(c[kept] for c in (winds.lat_deg, winds.lon_deg, winds.u_ms, winds.v_ms))
        )
    return kept


def _in_layer(pressure_pa: Array, clear: Array, channel: Channel, settings: HrwSettings) -> Array:
    limits = settings.PRESSURE_LIMITS
    if channel.solar:
        cloudy = clear_air = limits.visible
    elif channel.role == "wv62":
        cloudy = clear_air = limits.upper_vapour
    elif channel.vapour:
        cloudy = limits.vapour
        clear_air = limits.clear_air
    elif settings.VERYLOWINFRAREDAMVS:
        cloudy = clear_air = limits.very_low_infrared
    else:
        cloudy = clear_air = limits.infrared
    top, bottom = np.where(clear[:, None], clear_air, cloudy).T
    hpa = np.floor(pressure_pa / 100)
    return np.asarray((hpa >= top) & (hpa <= bottom))


def _not_isolated(lat_deg: Array, lon_deg: Array, u: Array, v: Array) -> Array:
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
