"""From profiles on their own levels to the product's fields."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from nwcd.config.sounder import SounderSettings
from nwcd.geo import thermo
from nwcd.geo.levels import to_levels
from nwcd.model.arrays import Array
from nwcd.model.nwp import Nwp
from nwcd.sounder._kernels.moist_air import moisture_fields
from nwcd.sounder.stability import column_mass, indices

_KG_M2_PER_DOBSON = 2.1415e-5
_WARMEST_SEA_LEVEL_K = 298
_HIGH_GROUND_M = 2000  # from here that limit is phased in, over the next 500 m
_PHASE_IN_M = 500
_MAX_ABOVE_GROUND_PA = 20_000  # a profile that ends higher is not carried down to the ground
_ROUNDING = 1e-6


@dataclass(frozen=True)
class Profile:
    pressure_pa: Array  # (places, levels), or (1, levels) for all
    values: Array  # (places, levels)


@dataclass(frozen=True)
class Soundings:
    """In K, kg/kg, Pa and m. The surface fields are (places,), NaN where unknown."""

    temperature: Profile
    specific_humidity: Profile
    ozone: Profile | None
    surface_pressure: Array
    skin_temperature: Array
    orography: Array

    @classmethod
    def of_model(cls, nwp: Nwp, lat_deg: Array, lon_deg: Array) -> Soundings:
        def profile(field: Array) -> Profile:
            return Profile(nwp.pressure_pa[None], nwp.at(field, lat_deg, lon_deg))

        surface = (
            nwp.at(f, lat_deg, lon_deg)
            for f in (nwp.surface_pressure_pa, nwp.skin_temperature_k, nwp.orography_m)
        )
        return cls(
            profile(nwp.temperature_k),
            profile(nwp.specific_humidity),
            None if nwp.ozone is None else profile(nwp.ozone),
            *surface,
        )


def derive(soundings: Soundings, settings: SounderSettings) -> dict[str, Array]:
    """Return float32 fields by name: (places,), or (places, levels) on the configured levels."""
    levels = 100.0 * np.array(settings.levels_hpa)
    ground = soundings.surface_pressure
    warm = soundings.temperature
    moist = soundings.specific_humidity
    # The indices take both quantities as one profile, each missing on the other's levels.
    pressure = warm.pressure_pa
    t = warm.values
    q = moist.values
    if not np.array_equal(pressure, moist.pressure_pa, equal_nan=True):
        pressure = np.hstack(
            [np.broadcast_to(own.pressure_pa, own.values.shape) for own in (warm, moist)]
        )
        t = np.hstack([warm.values, moist.values * np.nan])
        q = np.hstack([warm.values * np.nan, moist.values])
    fields = indices(
        pressure, t, q, surface_pressure=ground, mixed_layer=100 * settings.mixed_layer_hpa
    )
    temperature, surface_k = _above_ground(warm, ground, levels, "lapse")
    humidity, surface_q = _above_ground(moist, ground, levels, "hold")
    if settings.extrapolate_below_ground:
        below = levels > ground[:, None]
        temperature = np.where(
            below, _below_ground(surface_k, ground, soundings.orography, levels), temperature
        )
        relative = thermo.relative_from_specific(surface_q, surface_k, ground)[:, None]
        humidity = np.where(
            below, thermo.specific_from_relative(relative, temperature, levels), humidity
        )
    fields |= {"temperature": temperature, "specific_humidity": humidity}
    derived = moisture_fields(levels, temperature.astype(np.float32), humidity.astype(np.float32))
    fields |= dict(zip(("relative_humidity", "dew_point", "theta_e"), derived, strict=True))
    if ozone := soundings.ozone:
        fields["ozone"] = _above_ground(ozone, ground, levels, "hold")[0]
        fields["toz"] = column_mass(ozone.pressure_pa, ozone.values, ground) / _KG_M2_PER_DOBSON
    fields["surface_pressure"] = ground
    fields["skin_temperature"] = soundings.skin_temperature
    fields["orography"] = soundings.orography
    return {name: values.astype(np.float32) for name, values in fields.items()}


def _above_ground(
    profile: Profile, ground_pa: Array, levels_pa: Array, below: str
) -> tuple[Array, Array]:
    """Return a profile on the levels, NaN below the ground, and its value at the ground."""
    pressure = np.broadcast_to(profile.pressure_pa, profile.values.shape)
    values = np.where(pressure > ground_pa[:, None], np.nan, profile.values)
    known = np.where(np.isfinite(values), pressure, np.nan)
    top = np.fmin.reduce(known, 1)[:, None]
    bottom = np.fmax.reduce(known, 1)[:, None]
    ground = ground_pa[:, None]
    reach = np.where(ground - bottom < _MAX_ABOVE_GROUND_PA, ground, bottom)
    on_levels = to_levels(profile.pressure_pa, values, levels_pa, below=below)
    covered = (levels_pa >= top * (1 - _ROUNDING)) & (levels_pa <= reach)
    lowest = np.take_along_axis(values, np.argmax(known == bottom, 1)[:, None], 1)
    exponent = thermo.LAPSE_K_PER_M * thermo.R_DRY / thermo.GRAVITY if below == "lapse" else 0.0
    surface = np.where(reach == ground, lowest * (reach / bottom) ** exponent, np.nan)
    return np.where(covered, on_levels, np.nan), surface[:, 0]


def _below_ground(surface_k: Array, ground_pa: Array, ground_m: Array, levels_pa: Array) -> Array:
    """ECMWF's method: 6.5 K/km, but less under high ground, so that sea level stays below 298 K."""
    height = np.maximum(
        np.where(np.isnan(ground_m), thermo.standard_height_m(ground_pa), ground_m), 1
    )
    at_sea = surface_k + thermo.LAPSE_K_PER_M * height
    share = np.clip((height - _HIGH_GROUND_M) / _PHASE_IN_M, 0, 1)
    at_sea -= share * np.maximum(at_sea - _WARMEST_SEA_LEVEL_K, 0)
    lapse = np.maximum(at_sea - surface_k, 0) / height
    y = (lapse * thermo.R_DRY / thermo.GRAVITY)[:, None] * np.log(levels_pa / ground_pa[:, None])
    return np.asarray(surface_k[:, None] * (1 + y + y**2 / 2 + y**3 / 6))
