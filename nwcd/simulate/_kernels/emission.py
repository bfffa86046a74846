"""Adds up a thermal channel's radiance along each line of sight, from tables."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from nwcd.model.arrays import Array
from nwcd.runtime.jit import fast_kernel, kernel

# The last axis of the table of gases.
PASSED = 0  # the transmittance from the level to space
ABOVE = 1  # what the gas above the level sends to space
BLACK = 2  # what reaches space of a black body at the level
MIRRORED = 3  # what reaches space of the sky's radiance, if the level reflects it all
# The last axis of the table of clouds.
TRANSMITTANCE = 0
REFLECTANCE = 1
# That table runs in even steps of the view's cosine, and of thickness / (thickness + this).
MIDDLE_THICKNESS = 2.0


class Pixels(NamedTuple):
    """Float32 on (rows, columns), or (layers, rows, columns) with the highest first."""

    path: Array  # the fractional indices in the table of gases
    wet: Array
    level: Array
    thickness: Array
    air_mass: Array
    cos_sun: Array
    ground_emissivity: Array
    ground_radiance: Array  # of a black body at the skin's temperature


@fast_kernel
def _gas(table: Array, path: float, wet: float, level: float) -> tuple[float, float, float, float]:
    """Interpolate the table of gases trilinearly."""
    wet = min(max(wet, 0.0), table.shape[1] - 1.0)
    i = min(int(max(path, 0.0)), table.shape[0] - 2)
    j = min(int(wet), table.shape[1] - 2)
    k = min(int(level), table.shape[2] - 2)
    passed = 0.0
    above = 0.0
    black = 0.0
    mirrored = 0.0
    for a in range(2):
        for b in range(2):
            share = (path - i if a else 1 - path + i) * (wet - j if b else 1 - wet + j)
            for c in range(2):
                weight = share * (level - k if c else 1 - level + k)
                # Unsigned indices spare Numba the check for negative ones.
                node = table[np.uint64(i + a), np.uint64(j + b), np.uint64(k + c)]
                passed += weight * node[PASSED]
                above += weight * node[ABOVE]
                black += weight * node[BLACK]
                mirrored += weight * node[MIRRORED]
    return passed, above, black, mirrored


@fast_kernel
def _cloud(table: Array, layer: int, thickness: float, view: float) -> tuple[float, float]:
    """Return a layer's transmittance and reflectance, interpolated bilinearly."""
    depth = thickness / (thickness + MIDDLE_THICKNESS) * (table.shape[1] - 1)
    slant = view * (table.shape[2] - 1)
    i = min(int(depth), table.shape[1] - 2)
    j = min(int(slant), table.shape[2] - 2)
    transmittance = 0.0
    reflectance = 0.0
    for a in range(2):
        for b in range(2):
            weight = (depth - i if a else 1 - depth + i) * (slant - j if b else 1 - slant + j)
            node = table[layer, np.uint64(i + a), np.uint64(j + b)]
            transmittance += weight * node[TRANSMITTANCE]
            reflectance += weight * node[REFLECTANCE]
    return transmittance, reflectance


@kernel
def _sunlit(sunlight: float, sun: float, view: float, passed: float) -> float:
    """Return what a white surface sends to space, through the gas on both paths."""
    if sunlight == 0 or sun <= 0 or passed <= 0:
        return 0.0
    return sunlight * sun * math.pow(passed, 1 + view / sun)


@kernel
def add_up(gases: Array, clouds: Array, pixels: Pixels, sunlight: float, radiance: Array) -> None:
    """Sum what the gas, each cloud and the ground send to space, from the top down."""
    paths, wets, levels, thicknesses, air_mass, cos_sun, emissivities, grounds = pixels
    for y in range(radiance.shape[0]):
        for x in range(radiance.shape[1]):
            path = np.float64(paths[y, x])
            wet = np.float64(wets[y, x])
            if not math.isfinite(path + wet):
                radiance[y, x] = np.nan
                continue
            view = 1.0 / air_mass[y, x]
            sun = cos_sun[y, x]
            total = 0.0
            clear = 1.0  # the transmittance of the clouds above
            counted = 0.0  # the gas's emission down to the last of them
            for n in range(levels.shape[0]):
                if thicknesses[n, y, x] > 0:
                    level = np.float64(levels[n, y, x])
                    passed, above, black, mirrored = _gas(gases, path, wet, level)
                    through, reflectance = _cloud(clouds, n, thicknesses[n, y, x], view)
                    emitted = (1 - through - reflectance) * black
                    lit = mirrored + clear * _sunlit(sunlight, sun, view, passed)
                    total += clear * (above - counted + emitted + reflectance * lit)
                    clear *= through
                    counted = above
            passed, above, _, mirrored = _gas(gases, path, wet, gases.shape[2] - 1.0)
            emitted = passed * emissivities[y, x] * grounds[y, x]
            lit = mirrored + clear * _sunlit(sunlight, sun, view, passed)
            total += clear * (above - counted + emitted + (1 - emissivities[y, x]) * lit)
            radiance[y, x] = total
