"""Turns a sky into reflectances.

Clouds reflect alike in all directions, by the two-stream solution, and no gas absorbs but at
1.38 um. The coefficients are typical values.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from nwcd.model.arrays import Array
from nwcd.model.channels import Channel
from nwcd.simulate.sky import Sky
from nwcd.simulate.weather import Layer


class _Optics(NamedTuple):
    liquid: float  # the particles' co-albedo, for each um of radius
    ice: float
    sea: float  # the surface's albedo
    land: float


_OPTICS = {
    "other": _Optics(liquid=1e-7, ice=1e-7, sea=0.08, land=0.11),
    "vis06": _Optics(liquid=1e-7, ice=1e-7, sea=0.045, land=0.11),
    "hrv": _Optics(liquid=1e-7, ice=1e-7, sea=0.04, land=0.16),
    "vis08": _Optics(liquid=5e-6, ice=5e-6, sea=0.025, land=0.26),
    "nir13": _Optics(liquid=2e-4, ice=2e-4, sea=0.0, land=0.0),
    "nir16": _Optics(liquid=6e-4, ice=2.0e-3, sea=0.012, land=0.22),
    "nir22": _Optics(liquid=1.8e-3, ice=1.1e-3, sea=0.008, land=0.13),
}
_GREATEST_CO_ALBEDO = 0.47  # of a large, opaque particle
_DROPLET_ASYMMETRY = 0.85
_CRYSTAL_ASYMMETRY = 0.76
_ASYMMETRY_PER_CO_ALBEDO = 0.4  # of crystals
# Van de Hulst's (1974) fit to the spherical albedo of an endlessly thick cloud.
_HULST_NUMERATOR = 0.139
_HULST_DENOMINATOR = 1.17
# At 1.38 um, vapour hides what lies below this level.
_HIDDEN_PA = 48000
_HIDING_POWER = 4


def reflectance_percent(sky: Sky, channel: Channel) -> Array:
    """Return a solar channel's float32 reflectance, not divided by the sun's cosine."""
    return np.asarray(100 * np.maximum(sky.cos_sun, 0) * _albedo(sky, channel), np.float32)


def _scattering(layer: Layer, optics: _Optics) -> tuple[float, float]:
    """Return an endlessly thick cloud's reflectance, and light's decay with optical thickness."""
    ice = layer.phase == "ice"
    absorption = (optics.ice if ice else optics.liquid) * layer.radius_um
    co_albedo = -_GREATEST_CO_ALBEDO * math.expm1(-absorption / _GREATEST_CO_ALBEDO)
    asymmetry = _DROPLET_ASYMMETRY
    if ice:
        asymmetry = _CRYSTAL_ASYMMETRY + _ASYMMETRY_PER_CO_ALBEDO * co_albedo
    kept = 1 - (1 - co_albedo) * asymmetry
    similarity = math.sqrt(co_albedo / kept)
    thick = (1 - _HULST_NUMERATOR * similarity) * (1 - similarity)
    thick /= 1 + _HULST_DENOMINATOR * similarity
    return thick, math.sqrt(3 * co_albedo * kept)


def _albedo(sky: Sky, channel: Channel) -> Array:
    """Add the layers' reflection to the surface's, from the bottom up."""
    optics = _OPTICS[channel.role]
    albedo = np.where(sky.land, optics.land, optics.sea)
    for layer, thickness in zip(sky.layers[::-1], sky.optical_thickness[::-1], strict=True):
        thick, decay = _scattering(layer, optics)
        fading = np.exp(-decay * thickness.astype(float))
        echoes = 1 - (thick * fading) ** 2
        reflected = thick * (1 - fading**2) / echoes
        passed = (1 - thick**2) * fading / echoes
        if channel.role == "nir13":
            reflected *= math.exp(-((layer.pressure_pa / _HIDDEN_PA) ** _HIDING_POWER))
        albedo = reflected + passed**2 * albedo / (1 - reflected * albedo)
    return albedo
