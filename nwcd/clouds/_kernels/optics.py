"""The search of the solar table for a cloud's thickness and radius (Nakajima and King 1990).

A "place" is a fractional index into the table's thicknesses or radii.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from nwcd.model.arrays import Array
from nwcd.radiative._kernels.solar_layer import (
    PARTS,
    SKYLIGHT,
    TWO_WAY,
    SolarCloud,
    between,
    fill_layer,
    over_surface,
)
from nwcd.runtime.jit import kernel

_VISIBLE = 0
_ABSORBING = 1
_WATER = 0
_ICE = 1
# The table's middle radius, 10 um for water and 24 um for ice, is assumed where none is found.
_USUAL = 2
# Reflectance is nearly linear in thickness / (thickness + this), as in the two-stream solution.
_HALF_BRIGHT_THICKNESS = 8.0
_THINNEST = 0.1
# Thinner cloud has too little signal of its radius, and may have two solutions.
_THINNEST_SIZED = 3.0
# Over a brighter surface, cloud hardly changes the visible reflectance.
BRIGHT_ALBEDO = 0.45
# Errors of reflectance, which weigh the two bands over a bright surface: of the visible band, of
# that surface's albedo, and of the absorbing band for an unknown radius.
_VISIBLE_ERROR = 0.04
_BRIGHT_ALBEDO_ERROR = 0.15
_ABSORBING_ERROR = 0.07
_SURE_OF_PHASE = 0.8
# Pixels whose angles round alike share a layer.
_ANGLE_STEP_DEG = 0.25


class Pixels(NamedTuple):
    """Cloudy pixels in a row, as float32. Only `absorbing` may be NaN."""

    sun_deg: Array
    view_deg: Array
    azimuth_deg: Array
    visible: Array  # reflectance at the cloud's top
    absorbing: Array
    visible_albedo: Array  # of what lies below the cloud
    absorbing_albedo: Array
    air_depth: Array  # the visible band's Rayleigh depth above the cloud
    ice_probability: Array


class _Pixel(NamedTuple):
    visible: float
    absorbing: float
    visible_albedo: float
    absorbing_albedo: float
    air_depth: float


class _Solution(NamedTuple):
    thickness_place: float
    radius_place: float
    matched: bool  # both bands are reproduced


def invert(table: SolarCloud, pixels: Pixels) -> tuple[Array, Array, Array, Array]:
    """Return the thickness, the radius in um, whether that was retrieved, and whether it is ice."""
    count = pixels.visible.size
    thickness = np.full(count, np.nan, np.float32)
    radius_um = np.full(count, np.nan, np.float32)
    retrieved = np.zeros(count, np.bool_)
    ice = pixels.ice_probability >= 0.5
    angles_deg = np.array([pixels.sun_deg, pixels.view_deg, pixels.azimuth_deg])
    steps = np.rint(angles_deg / _ANGLE_STEP_DEG).astype(np.int16)
    layers = np.empty((2, PARTS, *table.spherical_albedo.shape[1:]), np.float32)
    brightness = table.thickness.astype(float) / (table.thickness + _HALF_BRIGHT_THICKNESS)
    scales = (brightness, np.log(table.radius_um))
    out = (thickness, radius_um, retrieved, ice)
    _invert(table, pixels, steps, np.lexsort(steps), scales, layers, out)
    return out


@kernel
def _invert(
    table: SolarCloud,
    pixels: Pixels,
    steps: Array,
    order: Array,
    scales: tuple[Array, Array],
    layers: Array,
    out: tuple[Array, Array, Array, Array],
) -> None:
    """Take the pixels in the ``order`` of their angles' ``steps``, so each layer is made once."""
    thickness, radius_um, retrieved, ice = out
    brightness, log_radius = scales
    node, share = between(table.thickness, _THINNEST_SIZED)
    thinnest_sized = node + share
    water_angles = ice_angles = (np.nan, np.nan, np.nan)

    for n in order:
        sun = steps[0, n] * _ANGLE_STEP_DEG
        view = steps[1, n] * _ANGLE_STEP_DEG
        azimuth = steps[2, n] * _ANGLE_STEP_DEG
        pixel = _Pixel(
            pixels.visible[n],
            pixels.absorbing[n],
            pixels.visible_albedo[n],
            pixels.absorbing_albedo[n],
            pixels.air_depth[n],
        )
        likelier = _ICE if ice[n] else _WATER
        unsure = 1 - _SURE_OF_PHASE < pixels.ice_probability[n] < _SURE_OF_PHASE
        phase = likelier
        best = _Solution(np.nan, np.nan, False)
        for tried in (likelier, 1 - likelier):
            held = ice_angles if tried == _ICE else water_angles
            if held[0] != sun or held[1] != view or held[2] != azimuth:
                fill_layer(table, tried, sun, view, azimuth, layers[tried])
                if tried == _ICE:
                    ice_angles = (sun, view, azimuth)
                else:
                    water_angles = (sun, view, azimuth)
            found = _solve(layers[tried], pixel, thinnest_sized)
            # Real crystals scatter back more than the table's, and so may look like large drops.
            convincing = found.matched and (tried == _ICE or found.radius_place < _USUAL)
            if tried == likelier or convincing:
                best = found
                phase = tried
            # The other phase is tried only where no radius of this one explains the pixel.
            if found.matched or found.radius_place == _USUAL or not unsure:
                break
        if np.isnan(best.thickness_place):
            continue
        bright = _at(brightness, best.thickness_place)
        thickness[n] = max(_HALF_BRIGHT_THICKNESS * bright / (1 - bright), _THINNEST)
        radius_um[n] = np.exp(_at(log_radius[phase], best.radius_place))
        retrieved[n] = best.matched
        ice[n] = phase == _ICE


@kernel
def _at(nodes: Array, place: float) -> float:
    lower = min(int(place), nodes.size - 2)
    return nodes[lower] + (place - lower) * (nodes[lower + 1] - nodes[lower])


@kernel
def _solve(layer: Array, pixel: _Pixel, thinnest_sized: float) -> _Solution:
    """Step from the usual radius, along the visible band's match, until the other band matches."""
    if pixel.visible_albedo > BRIGHT_ALBEDO:
        return _Solution(_over_bright(layer, pixel), float(_USUAL), False)
    radius = _USUAL
    place = _match_visible(layer, radius, pixel, layer.shape[3] // 2)
    usual = _Solution(place, float(_USUAL), False)
    if place < thinnest_sized or np.isnan(pixel.absorbing):
        return usual
    excess = _absorbing_excess(layer, radius, place, pixel)
    step = 1 if excess > 0 else -1  # larger particles absorb more
    while 0 <= radius + step < layer.shape[2]:
        next_place = _match_visible(layer, radius + step, pixel, int(place))
        next_excess = _absorbing_excess(layer, radius + step, next_place, pixel)
        if next_excess * step <= 0:
            share = excess / (excess - next_excess) if excess else 0.0
            return _Solution(place + share * (next_place - place), radius + share * step, True)
        radius += step
        place = next_place
        excess = next_excess
    return _Solution(place, float(radius), False)


@kernel
def _visible(layer: Array, radius: int, node: int, pixel: _Pixel) -> float:
    skylight = pixel.air_depth * layer[SKYLIGHT, _VISIBLE, radius, node]
    return over_surface(layer, _VISIBLE, radius, node, pixel.visible_albedo) + skylight


@kernel
def _match_visible(layer: Array, radius: int, pixel: _Pixel, start: int) -> float:
    """The place of the thickness that gives the visible reflectance, or the table's edge."""
    last = layer.shape[3] - 2
    node = min(start, last)
    lower = _visible(layer, radius, node, pixel)
    upper = _visible(layer, radius, node + 1, pixel)
    while pixel.visible > upper:
        if node == last:
            return last + 1.0
        node += 1
        lower = upper
        upper = _visible(layer, radius, node + 1, pixel)
    while pixel.visible <= lower:
        if node == 0:
            return 0.0
        node -= 1
        upper = lower
        lower = _visible(layer, radius, node, pixel)
    return node + (pixel.visible - lower) / (upper - lower)


@kernel
def _absorbing_excess(layer: Array, radius: int, place: float, pixel: _Pixel) -> float:
    """By how much the table is brighter than the pixel in the absorbing band."""
    node = min(int(place), layer.shape[3] - 2)
    lower = over_surface(layer, _ABSORBING, radius, node, pixel.absorbing_albedo)
    upper = over_surface(layer, _ABSORBING, radius, node + 1, pixel.absorbing_albedo)
    return lower + (place - node) * (upper - lower) - pixel.absorbing


@kernel
def _over_bright(layer: Array, pixel: _Pixel) -> float:
    """The place of the thickness that best fits both bands at the usual radius; NaN with only one.

    Snow is dark in the absorbing band, which thus measures thin cloud over it.
    """
    best_place = np.nan
    least_cost = np.inf
    visible, absorbing = _misfits(layer, 0, pixel)
    for node in range(layer.shape[3] - 1):
        next_visible, next_absorbing = _misfits(layer, node + 1, pixel)
        visible_rise = next_visible - visible
        absorbing_rise = next_absorbing - absorbing
        slope = visible * visible_rise + absorbing * absorbing_rise
        share = min(max(-slope / (visible_rise**2 + absorbing_rise**2), 0.0), 1.0)
        cost = (visible + share * visible_rise) ** 2 + (absorbing + share * absorbing_rise) ** 2
        if cost < least_cost:
            least_cost = cost
            best_place = node + share
        visible = next_visible
        absorbing = next_absorbing
    return best_place


@kernel
def _misfits(layer: Array, node: int, pixel: _Pixel) -> tuple[float, float]:
    """Each band's misfit at the usual radius, in units of its error."""
    visible = _visible(layer, _USUAL, node, pixel)
    absorbing = over_surface(layer, _ABSORBING, _USUAL, node, pixel.absorbing_albedo)
    error = _VISIBLE_ERROR + _BRIGHT_ALBEDO_ERROR * layer[TWO_WAY, _VISIBLE, _USUAL, node]
    return (visible - pixel.visible) / error, (absorbing - pixel.absorbing) / _ABSORBING_ERROR
