"""The height assignment (HRW ATBD 2.2.2.5 to 2.2.2.8)."""

from __future__ import annotations

import numpy as np

from nwcd.geo.profiles import Profiles
from nwcd.hrw._kernels.codes import CLEAR_PHASE, ICE, LIQUID
from nwcd.hrw.contributions import Contributions
from nwcd.hrw.microphysics import correction_pa
from nwcd.hrw.profile_heights import BOTTOM_PA, NO_METHOD, TOP_PA
from nwcd.hrw.results import (
    Candidates,
    PreparedImage,
    Step,
    Vectors,
    require_step,
)
from nwcd.hrw.state import Predecessors, Tracers
from nwcd.hrw.steadying import steadying_pa
from nwcd.hrw.vapour_heights import vapour_levels
from nwcd.hrw.wind_errors import with_level_errors
from nwcd.model.arrays import Array
from nwcd.model.winds import HeightMethod

_APPLY_CORRECTION = 2  # of USE_MICROPHYSICS
# Standard errors of levels whose source states none.
_PROFILE_ERROR_PA = 8000.0
_EXTERNAL_TOP_ERROR_PA = 4000.0
_ERROR_PER_SPREAD = 0.3  # a mean of pixels is surer than any one, but they are far from independent


def assign_heights(vectors: Vectors) -> Vectors:
    """Give each vector a pressure in Pa; drop those that get none (HRW ATBD 2.2.2.5 to 2.2.2.8).

    With clouds, it is the mean top of the pixels that contribute most to the correlation (CCC),
    weighted by their certainty, or in clear air the middle of the channel's weighting function; the
    trajectory's earlier heights steady it. Without, it is where the NWP profile has the tracer's
    brightness temperature. The level's error, in the model's shear, is added to the wind's.
    """
    require_step(vectors, Step.COMPUTE_VECTORS)
    image = vectors.tracks.later
    state = vectors.tracks.tracers.state
    table = vectors.table
    weighed = vectors.contributions
    profiles = Profiles(image.inputs.nwp, table.end_lat_deg, table.end_lon_deg)
    if weighed is None:
        table = _at_tracers_levels(table, state.tracers.take(table.tracer), profiles)
    else:
        table = _at_contributions_levels(table, weighed, profiles, image)
        table = _steadied(table, state.predecessors_of(table.tracer), profiles)
        table = _corrected(table, weighed, image)
    table = table.with_columns(**with_level_errors(table, table.level_error_pa, profiles))
    complete = np.isfinite(table.pressure_pa + table.u_ms)
    return Vectors(vectors.tracks, Step.ASSIGN_HEIGHTS, table.take(complete))


def _at_tracers_levels(table: Candidates, own: Tracers, profiles: Profiles) -> Candidates:
    return table.with_columns(
        pressure_pa=np.where(own.height_method == NO_METHOD, np.nan, own.pressure_pa),
        uncorrected_pressure_pa=own.pressure_pa,
        level_error_pa=_PROFILE_ERROR_PA,
        temperature_k=own.temperature_k,
        height_m=profiles.at_pressure(profiles.nwp.height_m, own.pressure_pa),
        cloud_type=own.cloud_type,
        height_method=own.height_method,
    )


def _at_contributions_levels(
    table: Candidates, weighed: Contributions, profiles: Profiles, image: PreparedImage
) -> Candidates:
    level_pa = weighed.pressure_pa.copy()
    spread_pa = weighed.spread.copy()
    error_pa = np.nan_to_num(weighed.top_error_pa, nan=_EXTERNAL_TOP_ERROR_PA)
    clear = weighed.cloud_phase == CLEAR_PHASE
    if clear.any():
        places = table.end_lat_deg[clear], table.end_lon_deg[clear]
        found = _clear_air_levels(weighed.take(clear), *places, image)
        level_pa[clear], error_pa[clear], spread_pa[clear] = found
    modelled_m = profiles.at_pressure(profiles.nwp.height_m, level_pa)
    return table.with_columns(
        uncorrected_pressure_pa=level_pa,
        pressure_error_pa=spread_pa,
        level_error_pa=np.hypot(error_pa, _ERROR_PER_SPREAD * spread_pa),
        temperature_k=weighed.temperature_k,
        height_m=np.where(np.isnan(weighed.height_m), modelled_m, weighed.height_m),
        cloud_type=weighed.cloud_type,
        cloud_phase=weighed.cloud_phase,
        cloud_amount=weighed.cloud_amount,
        water_path_kg_m2=weighed.water_path_kg_m2,
    )


def _clear_air_levels(
    weighed: Contributions, lat_deg: Array, lon_deg: Array, image: PreparedImage
) -> tuple[Array, Array, Array]:
    """Return levels, their standard errors, and the spread of HRW ATBD 2.2.2.8; all in Pa."""
    nwp = image.inputs.nwp
    seen_k = weighed.temperature_k
    channel = image.frame.channel.name
    levels = vapour_levels(image.inputs.scene, channel, nwp, lat_deg, lon_deg, seen_k)
    profiles = Profiles(nwp, lat_deg, lon_deg)
    cold_pa = profiles.pressure_at_temperature(seen_k - weighed.spread, TOP_PA, BOTTOM_PA)
    warm_pa = profiles.pressure_at_temperature(seen_k + weighed.spread, TOP_PA, BOTTOM_PA)
    return levels.pressure_pa, levels.error_pa, np.abs(warm_pa - cold_pa) / 2


def _steadied(table: Candidates, before: Predecessors, profiles: Profiles) -> Candidates:
    """Move each level towards its trajectory's; temperature and height follow the model."""
    found_pa = table.uncorrected_pressure_pa
    steady_pa = found_pa + steadying_pa(table, before)

    def change(field: Array) -> Array:
        return np.nan_to_num(
            profiles.at_pressure(field, steady_pa) - profiles.at_pressure(field, found_pa)
        )

    return table.with_columns(
        uncorrected_pressure_pa=steady_pa,
        temperature_k=table.temperature_k + change(profiles.nwp.temperature_k),
        height_m=table.height_m + change(profiles.nwp.height_m),
    )


def _corrected(table: Candidates, weighed: Contributions, image: PreparedImage) -> Candidates:
    """Give the final pressures, with the microphysics correction, and name their methods."""
    level_pa = table.uncorrected_pressure_pa
    phase = weighed.cloud_phase
    correction = np.full(len(table), np.nan)
    if image.settings.USE_MICROPHYSICS and image.inputs.clouds.phase is not None:
        fits = image.inputs.scene.satellite.traits.hrw.microphysics_table
        path = weighed.water_path_kg_m2
        correction = correction_pa(fits, image.frame.channel, level_pa, phase, path)
    applied = np.isfinite(correction) & (image.settings.USE_MICROPHYSICS == _APPLY_CORRECTION)
    liquid = np.where(applied, HeightMethod.CCC_LIQUID_CORRECTED, HeightMethod.CCC_LIQUID)
    ice = np.where(applied, HeightMethod.CCC_ICE_CORRECTED, HeightMethod.CCC_ICE)
    method = np.select(
        [phase == CLEAR_PHASE, phase == LIQUID, phase == ICE],
        [HeightMethod.CCC_CLEAR_AIR, liquid, ice],
        HeightMethod.CCC_UNDEFINED_PHASE,
    )
    return table.with_columns(
        pressure_pa=np.where(applied, level_pa + correction, level_pa),
        pressure_correction_pa=correction,
        height_method=method + (weighed.higher_threshold == 1),
    )
