"""The height assignment (HRW ATBD 2.2.2.5 to 2.2.2.8)."""

from __future__ import annotations

import numpy as np

from nwcd.config.hrw import HrwSettings
from nwcd.geo.profiles import Profiles
from nwcd.hrw._kernels.codes import CLEAR_PHASE, ICE, LIQUID
from nwcd.hrw.contributions import Contributions
from nwcd.hrw.frame import Frame, Inputs
from nwcd.hrw.microphysics import correction_pa
from nwcd.hrw.profile_heights import BOTTOM_PA, TOP_PA
from nwcd.hrw.results import (
    Step,
    Vectors,
    require_step,
)
from nwcd.hrw.state import Tracers
from nwcd.model.arrays import Array
from nwcd.model.winds import HeightMethod

_APPLY_CORRECTION = 2  # of USE_MICROPHYSICS


def assign_heights(vectors: Vectors) -> Vectors:
    """Give each vector a pressure in Pa; drop those that get none (HRW ATBD 2.2.2.5 to 2.2.2.8).

    With clouds, it is the mean top of the pixels that contribute most to the correlation (CCC).
    Without, it is where the NWP profile has the tracer's brightness temperature.
    """
    require_step(vectors, Step.COMPUTE_VECTORS)
    image = vectors.tracks.later
    table = vectors.table
    tracers = vectors.tracks.tracers.state.tracers.take(table.tracer)
    profiles = Profiles(image.inputs.nwp, table.end_lat_deg, table.end_lon_deg)
    columns = _heights(
        tracers, vectors.contributions, profiles, image.frame, image.inputs, image.settings
    )
    table = table.with_columns(**columns)
    complete = np.isfinite(table.pressure_pa + table.u_ms)
    return Vectors(vectors.tracks, Step.ASSIGN_HEIGHTS, table.take(complete))


def _heights(
    own: Tracers,
    weighed: Contributions | None,
    profiles: Profiles,
    frame: Frame,
    inputs: Inputs,
    settings: HrwSettings,
) -> dict[str, Array]:
    if weighed is None:
        names = ("pressure_pa", "temperature_k", "cloud_type", "height_method")
        columns = {name: getattr(own, name) for name in names}
        height = profiles.at_pressure(inputs.nwp.height_m, own.pressure_pa)
        return columns | {"height_m": height, "uncorrected_pressure_pa": own.pressure_pa}
    phase = weighed.cloud_phase
    clear = weighed.cloud_phase == CLEAR_PHASE
    cold, middle, warm = (
        profiles.pressure_at_temperature(
            np.where(clear, weighed.temperature_k + sign * weighed.spread, np.nan),
            TOP_PA,
            BOTTOM_PA,
        )
        for sign in (-1, 0, 1)
    )
    top = np.where(clear, middle, weighed.pressure_pa)
    correction = np.full(len(own), np.nan)
    if settings.USE_MICROPHYSICS:
        table = inputs.scene.satellite.traits.hrw.microphysics_table
        correction = correction_pa(table, frame.channel, top, phase, weighed.water_path_kg_m2)
    applied = np.isfinite(correction) & (settings.USE_MICROPHYSICS == _APPLY_CORRECTION)
    liquid = np.where(applied, HeightMethod.CCC_LIQUID_CORRECTED, HeightMethod.CCC_LIQUID)
    ice = np.where(applied, HeightMethod.CCC_ICE_CORRECTED, HeightMethod.CCC_ICE)
    method = np.select(
        [clear, phase == LIQUID, phase == ICE],
        [HeightMethod.CCC_CLEAR_AIR, liquid, ice],
        HeightMethod.CCC_UNDEFINED_PHASE,
    )
    modelled = profiles.at_pressure(inputs.nwp.height_m, top)
    return {
        "pressure_pa": np.where(applied, top + correction, top),
        "uncorrected_pressure_pa": top,
        "pressure_correction_pa": correction,
        "pressure_error_pa": np.where(clear, np.abs(warm - cold) / 2, weighed.spread),
        "temperature_k": weighed.temperature_k,
        "height_m": np.where(np.isnan(weighed.height_m), modelled, weighed.height_m),
        "height_method": method + (weighed.higher_threshold == 1),
        "cloud_type": weighed.cloud_type,
        "cloud_phase": phase,
        "cloud_amount": weighed.cloud_amount,
        "water_path_kg_m2": weighed.water_path_kg_m2,
    }
