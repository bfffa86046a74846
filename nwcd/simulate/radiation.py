"""Turns a sky into brightness temperatures and reflectances.

Channels are monochromatic. Gases absorb and emit on a fine stack of levels; clouds are sheets with
an emissivity, and reflect by the two-stream solution. The coefficients are typical values, chosen
to give the usual weighting functions and channel differences.
"""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from nwcd.geo.radiance import brightness_k, planck, sunlight
from nwcd.geo.thermo import GRAVITY
from nwcd.model.arrays import Array
from nwcd.model.channels import Channel
from nwcd.runtime.jit import kernel
from nwcd.simulate.sky import Sky
from nwcd.simulate.weather import SURFACE_PA, Air, Layer

# fmt: off
_THERMAL = {
    #          vapour  mixed  ozone | relative absorption | emissivity of
    #          m2/kg   gases        | liquid  ice         | liquid  ice    sea    land
    "ir39":   (0.002,  0.10,  0.0,    0.65,   0.75,         1.0,    1.0,   0.975, 0.95),
    "wv62":   (16.0,   0.0,   0.0,    1.0,    1.0,          0.995,  0.998, 0.98,  0.97),
    "wv69":   (4.5,    0.0,   0.0,    0.95,   1.0,          0.995,  0.998, 0.98,  0.97),
    "wv73":   (1.1,    0.10,  0.0,    0.9,    0.98,         0.995,  0.998, 0.98,  0.97),
    "ir87":   (0.013,  0.09,  0.0,    0.85,   0.82,         0.972,  0.999, 0.985, 0.965),
    "ir97":   (0.007,  0.02,  0.55,   0.85,   0.85,         0.985,  0.997, 0.99,  0.975),
    "ir103":  (0.007,  0.02,  0.01,   0.92,   0.92,         0.993,  0.997, 0.992, 0.98),
    "window": (0.009,  0.01,  0.0,    1.0,    1.0,          0.997,  0.998, 0.992, 0.98),
    "split":  (0.017,  0.02,  0.0,    1.15,   1.14,         0.997,  0.998, 0.987, 0.982),
    "co2":    (0.025,  0.75,  0.0,    1.2,    1.16,         0.997,  0.998, 0.975, 0.98),
}
_SOLAR = {
    #          co-albedo per um of radius | albedo of
    #          liquid  ice                | sea    land
    "other":  (1e-7,   1e-7,                0.08,  0.11),
    "vis06":  (1e-7,   1e-7,                0.045, 0.11),
    "hrv":    (1e-7,   1e-7,                0.04,  0.16),
    "vis08":  (5e-6,   5e-6,                0.025, 0.26),
    "nir13":  (2e-4,   2e-4,                0.0,   0.0),
    "nir16":  (6e-4,   2.0e-3,              0.012, 0.22),
    "nir22":  (1.8e-3, 1.1e-3,              0.008, 0.13),
    "ir39":   (1.0e-2, 3.5e-2,              0.02,  0.05),
}
# fmt: on
_LEVELS_PA = np.linspace(0, SURFACE_PA, 204)
_LOG_AIR_MASS = np.linspace(0, math.log(10), 24)
_LOG_VAPOUR = np.linspace(-2.5, 2.5, 41)


def measure(air: Air, sky: Sky, channel: Channel) -> Array:
    """Return the channel's float32 brightness temperature in K or reflectance in %."""
    sun = np.maximum(sky.cos_sun, 0)
    if channel.solar:
        return np.asarray(100 * sun * _albedo(sky, channel), np.float32)
    radiance = _emission(air, sky, channel)
    if channel.role == "ir39":
        radiance += 0.85 * sunlight(channel.wavelength_um) * sun * _albedo(sky, channel)
    return np.asarray(brightness_k(channel.wavelength_um, radiance), np.float32)


def _scattering(layer: Layer, channel: Channel) -> tuple[float, float]:
    """Return an endlessly thick cloud's reflectance, and light's decay with optical thickness."""
    ice = layer.phase == "ice"
    co_albedo = -0.47 * math.expm1(-_SOLAR[channel.role][ice] * layer.radius_um / 0.47)
    asymmetry = (0.76 + 0.4 * co_albedo) if ice else 0.85
    kept = 1 - (1 - co_albedo) * asymmetry
    similarity = math.sqrt(co_albedo / kept)
    thick = (1 - 0.139 * similarity) * (1 - similarity) / (1 + 1.17 * similarity)  # van de Hulst
    return thick, math.sqrt(3 * co_albedo * kept)


def _albedo(sky: Sky, channel: Channel) -> Array:
    """Add the layers' reflection to the surface's, from the bottom up."""
    albedo = np.where(sky.land, *_SOLAR[channel.role][:1:-1])
    for layer, thickness in zip(sky.layers[::-1], sky.optical_thickness[::-1], strict=True):
        thick, decay = _scattering(layer, channel)
        fading = np.exp(-decay * thickness.astype(float))
        echoes = 1 - (thick * fading) ** 2
        reflected = thick * (1 - fading**2) / echoes
        passed = (1 - thick**2) * fading / echoes
        if channel.role == "nir13":  # vapour hides what is low
            reflected *= math.exp(-((layer.pressure_pa / 48000) ** 4))
        albedo = reflected + passed**2 * albedo / (1 - reflected * albedo)
    return albedo


@lru_cache(maxsize=32)
def _gas_table(air: Air, channel: Channel) -> Array:
    """Return, by air mass, vapour and level: the transmittance to space and the emission above."""
    vapour, mixed, ozone = _THERMAL[channel.role][:3]
    middle = (_LEVELS_PA[1:] + _LEVELS_PA[:-1]) / 2
    step = _LEVELS_PA[1]
    patchy = np.exp(_LOG_VAPOUR[:, None] * np.interp(middle, [60000, 80000], [1, 0]))
    water = patchy * air.specific_humidity(middle) * step / GRAVITY * (middle / SURFACE_PA) ** 0.7
    stratosphere = (middle < 10000) * step / 10000
    depth = vapour * water + mixed * 1.5 * (middle / SURFACE_PA) ** 0.5 * step / SURFACE_PA
    depth = np.pad(np.cumsum(depth + ozone * stratosphere, -1), ((0, 0), (1, 0)))
    passed = np.exp(-np.exp(_LOG_AIR_MASS)[:, None, None] * depth)
    emitted = np.cumsum(
        -np.diff(passed) * planck(channel.wavelength_um, air.temperature_k(middle)), -1
    )
    return np.stack([passed, np.pad(emitted, ((0, 0), (0, 0), (1, 0)))], -1)


def _emission(air: Air, sky: Sky, channel: Channel) -> Array:
    row = _THERMAL[channel.role]
    emissivity = np.empty_like(sky.optical_thickness)
    blocked = np.empty_like(emissivity)
    for n, layer in enumerate(sky.layers):
        ice = layer.phase == "ice"
        most = 1 - _scattering(layer, channel)[0] if channel.role == "ir39" else row[5 + ice]
        blocked[n] = -np.expm1(-0.5 * row[3 + ice] * sky.optical_thickness[n] * sky.air_mass)
        emissivity[n] = most * blocked[n]
    source = emissivity * planck(channel.wavelength_um, _float32(air.temperature_k(sky.top_pa)))
    ground = np.where(sky.land, row[8], row[7]) * planck(channel.wavelength_um, sky.skin_k)
    radiance = np.empty(sky.air_mass.shape, np.float32)
    path = np.log(sky.air_mass) / np.float32(_LOG_AIR_MASS[1])
    wet = _float32((sky.log_vapour - _LOG_VAPOUR[0]) / (_LOG_VAPOUR[1] - _LOG_VAPOUR[0]))
    level = sky.top_pa / np.float32(_LEVELS_PA[1])
    _add_up(_gas_table(air, channel), path, wet, level, blocked, source, _float32(ground), radiance)
    return radiance


def _float32(values: Array) -> Array:
    return values.astype(np.float32, copy=False)


@kernel
def _look_up(table: Array, path: float, wet: float, level: float) -> tuple[float, float]:
    """Interpolate the gas table trilinearly."""
    wet = min(max(wet, 0.0), table.shape[1] - 1.0)
    i = min(int(max(path, 0.0)), table.shape[0] - 2)
    j = min(int(wet), table.shape[1] - 2)
    k = min(int(level), table.shape[2] - 2)
    passed = emitted = 0.0
    for corner in range(8):
        a = corner & 1
        b = (corner >> 1) & 1
        c = corner >> 2
        weight = (path - i if a else 1 - path + i) * (wet - j if b else 1 - wet + j)
        weight *= level - k if c else 1 - level + k
        passed += weight * table[i + a, j + b, k + c, 0]
        emitted += weight * table[i + a, j + b, k + c, 1]
    return passed, emitted


@kernel
def _add_up(
    table: Array,
    path: Array,
    wet: Array,
    level: Array,
    blocked: Array,
    source: Array,
    ground: Array,
    radiance: Array,
) -> None:
    """Sum what the gas, each cloud and the ground send to space, from the top down."""
    for y in range(radiance.shape[0]):
        for x in range(radiance.shape[1]):
            at = float(path[y, x])
            moist = float(wet[y, x])
            if not math.isfinite(at + moist):
                radiance[y, x] = np.nan
                continue
            total = 0.0
            clear = 1.0
            above = 0.0
            for n in range(level.shape[0]):
                if blocked[n, y, x] > 0:
                    passed, emitted = _look_up(table, at, moist, float(level[n, y, x]))
                    total += clear * (emitted - above + passed * source[n, y, x])
                    clear = clear * (1 - blocked[n, y, x])
                    above = emitted
            passed, emitted = _look_up(table, at, moist, table.shape[2] - 1.0)
            radiance[y, x] = total + clear * (emitted - above + passed * ground[y, x])
