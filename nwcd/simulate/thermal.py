"""Turns a sky into brightness temperatures.

The gases and the clouds are those of `nwcd.radiative`, which the cloud products use too. So a
simulated scene shows that the parts fit, and says nothing of their accuracy.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from nwcd.geo.radiance import sunlight
from nwcd.model.arrays import Array
from nwcd.model.channels import Channel
from nwcd.radiative.bands import band
from nwcd.radiative.cloud_thermal import Phase, thermal_cloud
from nwcd.radiative.columns import simulate
from nwcd.simulate._kernels import emission
from nwcd.simulate.sky import LEAST_VIEW_COSINE, Sky
from nwcd.simulate.weather import SURFACE_PA, Air


class _Emissivity(NamedTuple):
    sea: float
    land: float


# Typical values for water and for vegetation.
_GROUND = {
    "ir39": _Emissivity(sea=0.975, land=0.95),
    "wv62": _Emissivity(sea=0.98, land=0.97),
    "wv69": _Emissivity(sea=0.98, land=0.97),
    "wv73": _Emissivity(sea=0.98, land=0.97),
    "ir87": _Emissivity(sea=0.985, land=0.965),
    "ir97": _Emissivity(sea=0.99, land=0.975),
    "ir103": _Emissivity(sea=0.992, land=0.98),
    "window": _Emissivity(sea=0.992, land=0.98),
    "split": _Emissivity(sea=0.987, land=0.982),
    "co2": _Emissivity(sea=0.975, land=0.98),
}
# The axes of the table of gases.
_LOG_AIR_MASS, _AIR_MASS_STEP = np.linspace(0, -math.log(LEAST_VIEW_COSINE), 12, retstep=True)
_LOG_VAPOUR, _VAPOUR_STEP = np.linspace(-2.5, 2.5, 21, retstep=True)
_LEVELS_PA, _LEVEL_STEP_PA = np.linspace(1000, SURFACE_PA, 101, retstep=True)
_PATCHES_FADE_PA = (60000, 80000)  # the vapour's patches are whole above, and gone below
# Those of the table of clouds, whose last thickness stands for an endless one.
_THICKNESS_SHARES = np.linspace(0, 1, 129).clip(max=0.999)
_VIEW_COSINES = np.linspace(0, 1, 41)


def brightness_k(satellite_id: str, air: Air, sky: Sky, channel: Channel) -> Array:
    """Return a thermal channel's float32 brightness temperature."""
    planck = band(satellite_id, channel.name)
    ground = _GROUND[channel.role]
    pixels = emission.Pixels(
        path=_index(np.log(sky.air_mass), _LOG_AIR_MASS[0], _AIR_MASS_STEP),
        wet=_index(sky.log_vapour, _LOG_VAPOUR[0], _VAPOUR_STEP),
        level=_index(sky.top_pa, _LEVELS_PA[0], _LEVEL_STEP_PA),
        thickness=sky.optical_thickness,
        air_mass=sky.air_mass,
        cos_sun=sky.cos_sun,
        ground_emissivity=np.where(sky.land, np.float32(ground.land), np.float32(ground.sea)),
        ground_radiance=planck.radiance(sky.skin_k),
    )
    particles = tuple((layer.phase, layer.radius_um) for layer in sky.layers)
    clouds = _cloud_table(satellite_id, channel.name, particles)
    gases = _gas_table(satellite_id, channel.name, air)
    sun = sunlight(channel.wavelength_um) if channel.role == "ir39" else 0.0
    radiance = np.empty(sky.air_mass.shape, np.float32)
    emission.add_up(gases, clouds, pixels, sun, radiance)
    return planck.temperature(radiance)


def _index(values: Array, first: float, step: float) -> Array:
    return np.asarray((values - float(first)) / float(step), np.float32)


@lru_cache(maxsize=32)
def _gas_table(satellite_id: str, channel: str, air: Air) -> Array:
    """Return the clear air's radiation on (air mass, vapour, level, quantity)."""
    patchy = np.exp(_LOG_VAPOUR[:, None] * np.interp(_LEVELS_PA, _PATCHES_FADE_PA, [1, 0]))
    columns = simulate(
        satellite_id,
        (channel,),
        _LEVELS_PA,
        air.temperature_k(_LEVELS_PA),
        patchy * air.specific_humidity(_LEVELS_PA),
        surface_pressure_pa=SURFACE_PA,
        skin_k=air.surface_k,
        zenith_deg=np.degrees(np.arccos(np.exp(-_LOG_AIR_MASS)))[:, None],
    )
    quantities = {
        emission.PASSED: columns.transmittance,
        emission.ABOVE: columns.above,
        emission.BLACK: columns.overcast - columns.above,
        emission.MIRRORED: columns.transmittance * columns.downward,
    }
    return np.concatenate([quantities[index] for index in sorted(quantities)], axis=-1)


@lru_cache(maxsize=32)
def _cloud_table(
    satellite_id: str, channel: str, particles: tuple[tuple[str, float], ...]
) -> Array:
    """Return each layer's shares on (layer, thickness, view, quantity)."""
    cloud = thermal_cloud(satellite_id, (channel,))
    thickness = emission.MIDDLE_THICKNESS * _THICKNESS_SHARES / (1 - _THICKNESS_SHARES)
    table = np.empty((len(particles), thickness.size, _VIEW_COSINES.size, 2), np.float32)
    for own, (phase, radius_um) in zip(table, particles, strict=True):
        kind = Phase.ICE if phase == "ice" else Phase.WATER
        _, through, back = cloud.layer(channel, kind, radius_um, thickness[:, None], _VIEW_COSINES)
        own[..., emission.TRANSMITTANCE] = through
        own[..., emission.REFLECTANCE] = back
    return table
