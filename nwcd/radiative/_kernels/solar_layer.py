"""A cloud layer's solar properties at one geometry, interpolated from the table."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from nwcd.model.arrays import Array
from nwcd.radiative._kernels.sunlight import scattering_cosine, single_scattering
from nwcd.runtime.jit import fast_kernel, kernel

# The parts of a layer, which is an array on (part, band, radius, thickness).
REFLECTANCE = 0  # over a black surface
TWO_WAY = 1  # the transmittance from the sun down, times that from the surface up
SPHERICAL_ALBEDO = 2
# What each unit of the air's Rayleigh depth adds to the reflectance, because the cloud reflects the
# sky's diffuse light unlike the beam (Wang and King 1997). Only for bands that clouds don't absorb.
SKYLIGHT = 3
PARTS = 4


class SolarCloud(NamedTuple):
    """The table for some bands, as float32. Azimuths and scattering angles span 0 to 180 evenly."""

    radius_um: Array  # (phase, radius)
    thickness: Array  # at 0.64 um, rising from 0
    zenith_deg: Array  # of both sun and view
    multiple: Array  # reflectance less single scattering: (phase, sun, view, azimuth, band, ...)
    phase_function: Array  # (phase, scattering angle, band, radius)
    transmittance: Array  # (phase, zenith, band, radius, thickness)
    spherical_albedo: Array  # (phase, band, radius, thickness)


@kernel
def between(nodes: Array, value: float) -> tuple[int, float]:
    """The node below a value, and the share of the way to the next. Beyond the nodes, the edge."""
    lower = 0
    while lower < nodes.size - 2 and value > nodes[lower + 1]:
        lower += 1
    share = (value - nodes[lower]) / (nodes[lower + 1] - nodes[lower])
    return lower, min(max(share, 0.0), 1.0)


@kernel
def _in_half_turn(nodes: int, angle_deg: float) -> tuple[int, float]:
    place = angle_deg / 180 * (nodes - 1)
    lower = min(max(int(place), 0), nodes - 2)
    return lower, place - lower


@fast_kernel
def fill_layer(
    table: SolarCloud, phase: int, sun_deg: float, view_deg: float, azimuth_deg: float, layer: Array
) -> None:
    """Write the layer's parts for finite angles. The azimuth is 0 with the sun behind the view."""
    s, sun_share = between(table.zenith_deg, sun_deg)
    v, view_share = between(table.zenith_deg, view_deg)
    a, azimuth_share = _in_half_turn(table.multiple.shape[3], azimuth_deg)
    _, bands, radii, thicknesses = layer.shape
    size = bands * radii * thicknesses
    flat = layer.reshape(PARTS, size)
    _, _, views, azimuths, _, _, _ = table.multiple.shape
    multiple = table.multiple[phase].reshape(-1, size)
    for n in range(size):
        flat[REFLECTANCE, n] = 0
    for i in range(2):
        for j in range(2):
            for k in range(2):
                weight = np.float32(
                    (sun_share if i else 1 - sun_share)
                    * (view_share if j else 1 - view_share)
                    * (azimuth_share if k else 1 - azimuth_share)
                )
                corner = ((s + i) * views + v + j) * azimuths + a + k
                for n in range(size):
                    flat[REFLECTANCE, n] += weight * multiple[corner, n]

    sun = np.cos(np.radians(sun_deg))
    view = np.cos(np.radians(view_deg))
    cosine = scattering_cosine(sun, view, np.cos(np.radians(azimuth_deg)))
    angle_deg = np.degrees(np.arccos(min(max(cosine, -1.0), 1.0)))
    function = table.phase_function[phase].reshape(-1, bands * radii)
    lower, share = _in_half_turn(len(function), angle_deg)
    for t in range(thicknesses):
        once = single_scattering(table.thickness[t], sun, view)
        below = np.float32(once * (1 - share))
        above = np.float32(once * share)
        for n in range(bands * radii):
            scattered = below * function[lower, n] + above * function[lower + 1, n]
            flat[REFLECTANCE, np.uintp(n * thicknesses + t)] += scattered

    passed = table.transmittance[phase].reshape(table.zenith_deg.size, size)
    spherical = table.spherical_albedo[phase].reshape(size)
    one = np.float32(1)
    sun_path = np.float32(1 / (2 * sun))
    view_path = np.float32(1 / (2 * view))
    for n in range(size):
        down = passed[s, n] + np.float32(sun_share) * (passed[s + 1, n] - passed[s, n])
        up = passed[v, n] + np.float32(view_share) * (passed[v + 1, n] - passed[v, n])
        flat[TWO_WAY, n] = down * up
        flat[SPHERICAL_ALBEDO, n] = spherical[n]
        beam = flat[REFLECTANCE, n]
        flat[SKYLIGHT, n] = (one - up - beam) * sun_path + (one - down - beam) * view_path


@kernel
def over_surface(layer: Array, band: int, radius: int, thickness: int, albedo: float) -> float:
    """The reflectance at a node, over a Lambertian surface (Chandrasekhar's adding formula)."""
    node = (np.uintp(band), np.uintp(radius), np.uintp(thickness))  # spares the tests for wrapping
    trapped = np.float32(1) - albedo * layer[(SPHERICAL_ALBEDO, *node)]
    through = albedo * layer[(TWO_WAY, *node)] / trapped
    return layer[(REFLECTANCE, *node)] + through
