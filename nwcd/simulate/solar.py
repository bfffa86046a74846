"""Turns a sky into reflectances.

The clouds are those of `nwcd.radiative`. The ground reflects alike in all directions, there are no
shadows, and the air neither scatters nor absorbs, but at 1.38 um.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from nwcd.model.arrays import Array
from nwcd.model.channels import Channel, Role
from nwcd.radiative._kernels.solar_layer import SolarCloud
from nwcd.radiative.cloud_solar import solar_cloud
from nwcd.radiative.cloud_thermal import Phase
from nwcd.simulate._kernels.reflection import cover
from nwcd.simulate.sky import Sky
from nwcd.simulate.weather import Layer


class _Optics(NamedTuple):
    clouds_as: Role  # the nearest role that the table of clouds has
    sea: float  # typical albedos, with the haze
    land: float


_OPTICS: dict[Role, _Optics] = {
    "other": _Optics("vis06", sea=0.08, land=0.11),
    "vis06": _Optics("vis06", sea=0.045, land=0.11),
    "hrv": _Optics("vis06", sea=0.04, land=0.16),
    "vis08": _Optics("vis08", sea=0.025, land=0.26),
    "nir13": _Optics("vis08", sea=0.0, land=0.0),
    "nir16": _Optics("nir16", sea=0.012, land=0.22),
    "nir22": _Optics("nir22", sea=0.008, land=0.13),
}
# At 1.38 um, vapour hides what lies below this level.
_HIDDEN_PA = 48000
_HIDING_POWER = 4


def reflectance_percent(sky: Sky, channel: Channel) -> Array:
    """Return a solar channel's float32 reflectance, not divided by the sun's cosine."""
    optics = _OPTICS[channel.role]
    reflectance = np.where(sky.land, np.float32(optics.land), np.float32(optics.sea))
    for layer, thickness in zip(sky.layers[::-1], sky.optical_thickness[::-1], strict=True):
        table = _table(layer, channel.role)
        cover(table, thickness, sky.cos_sun, sky.air_mass, sky.cos_phase, reflectance)
    return np.asarray(100 * np.maximum(sky.cos_sun, 0) * reflectance)


@lru_cache(maxsize=64)
def _table(layer: Layer, role: Role) -> SolarCloud:
    """Return the table of clouds, narrowed to the layer's phase and radius."""
    whole = solar_cloud((_OPTICS[role].clouds_as,))
    phase = Phase.ICE if layer.phase == "ice" else Phase.WATER
    log_radii = np.log(whole.radius_um[phase])
    weights = [
        np.interp(math.log(layer.radius_um), log_radii, own) for own in np.eye(log_radii.size)
    ]
    shown = math.exp(-((layer.pressure_pa / _HIDDEN_PA) ** _HIDING_POWER)) if role == "nir13" else 1

    def narrowed(field: Array, radius_axis: int) -> Array:
        mixed = np.average(field[phase][None], radius_axis, weights, keepdims=True)
        return np.ascontiguousarray(mixed, np.float32)

    return whole._replace(
        radius_um=np.full((1, 1), layer.radius_um, np.float32),
        multiple=shown * narrowed(whole.multiple, -2),
        phase_function=shown * narrowed(whole.phase_function, -1),
        transmittance=narrowed(whole.transmittance, -2),
        spherical_albedo=narrowed(whole.spherical_albedo, -2),
    )
