"""Lays a cloud over what is already reflected from below it."""

from __future__ import annotations

import math

import numpy as np

from nwcd.model.arrays import Array
from nwcd.radiative._kernels import solar_layer
from nwcd.radiative._kernels.solar_layer import SolarCloud, between, fill_layer
from nwcd.runtime.jit import kernel

_RUN = 64  # pixels along a row, over which the layer's properties are taken to change linearly
_LEAST_SINES = 1e-6  # with the sun or the view overhead, the azimuth does not matter
_BRIGHTEST_BELOW = 0.95  # a reflectance may exceed 1 in one direction, but an albedo may not


@kernel
def _fill(table: SolarCloud, sun: float, air_mass: float, cos_phase: float, layer: Array) -> None:
    up = min(max(sun, 0.0), 1.0)
    view = min(1 / air_mass, 1.0)
    sines = max(math.sqrt((1 - up * up) * (1 - view * view)), _LEAST_SINES)
    azimuth = min(max((cos_phase - up * view) / sines, -1.0), 1.0)
    sun_deg = math.degrees(math.acos(up))
    view_deg = math.degrees(math.acos(view))
    fill_layer(table, 0, sun_deg, view_deg, math.degrees(math.acos(azimuth)), layer)


@kernel
def _part(ends: Array, part: int, along: float, node: int, share: float) -> float:
    """Interpolate between the ends of a run, and between two thicknesses."""
    first = (1 - share) * ends[0, part, 0, 0, node] + share * ends[0, part, 0, 0, node + 1]
    last = (1 - share) * ends[1, part, 0, 0, node] + share * ends[1, part, 0, 0, node + 1]
    return first + along * (last - first)


@kernel
def cover(
    table: SolarCloud,
    thickness: Array,
    cos_sun: Array,
    air_mass: Array,
    cos_phase: Array,
    reflectance: Array,
) -> None:
    """Update ``reflectance`` where it is day. The table has one phase, band and radius."""
    nodes = table.thickness
    ends = np.empty((2, solar_layer.PARTS, 1, 1, nodes.size), np.float32)
    rows, columns = thickness.shape
    for y in range(rows):
        for start in range(0, columns, _RUN):
            first = columns
            last = -1
            for x in range(start, min(start + _RUN, columns)):
                if thickness[y, x] > 0 and cos_sun[y, x] > 0:
                    first = min(first, x)
                    last = x
            if last < first:
                continue
            _fill(table, cos_sun[y, first], air_mass[y, first], cos_phase[y, first], ends[0])
            _fill(table, cos_sun[y, last], air_mass[y, last], cos_phase[y, last], ends[1])
            for x in range(first, last + 1):
                if thickness[y, x] > 0:
                    along = (x - first) / max(last - first, 1)
                    node, share = between(nodes, thickness[y, x])
                    own = _part(ends, solar_layer.REFLECTANCE, along, node, share)
                    two_way = _part(ends, solar_layer.TWO_WAY, along, node, share)
                    spherical = _part(ends, solar_layer.SPHERICAL_ALBEDO, along, node, share)
                    below = reflectance[y, x]
                    trapped = 1 - min(below, _BRIGHTEST_BELOW) * spherical
                    reflectance[y, x] = own + two_way * below / trapped
