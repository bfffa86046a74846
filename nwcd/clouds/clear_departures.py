"""Observed minus simulated brightness temperature at clear pixels, summed up in cells.

No learnt bias is taken off, as that would absorb a drift of the instrument.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from nwcd.clouds.background import Background
from nwcd.clouds.departures import NIGHT_DEG
from nwcd.clouds.surface import emissivity
from nwcd.model.arrays import Array
from nwcd.model.scene import COAST, LAND, Scene

_MOST_SAMPLES = 250_000  # a larger region is thinned
_CELLS_A_SIDE = 12
_STEEPEST_VIEW_DEG = 65.0
_CLOUD_MARGIN_PIXELS = 1  # a cloud's edge is not quite clear
_SKIN_STEP_K = 2.0
_WHOLLY = 0.999  # the share of the nodes around a pixel that the NWP must cover
_FIXED_PLACES_A_SIDE = 4 * _CELLS_A_SIDE
_UNCHANGED_K = 0.5
_LEAST_UNCHANGED_CHANNELS = 2
SURFACES = ("sea", "land")


@dataclass(frozen=True)
class ClearDepartures:
    """One slot's departures. The cells are fixed by the grid; sea and land have their own."""

    channels: tuple[str, ...]
    vapour: Array  # bool, by channel: it lies in the band of water vapour
    clear_bits: Array  # which of the sampled pixels were taken, packed
    # On (surface, cell, channel), and NaN where there is no pixel:
    count: Array
    median_k: Array
    skin_slope: Array  # K for each K of skin temperature
    simulated_k: Array  # over fixed places, clear or not, so that it changes with the model alone
    # On (surface, channel), over all pixels:
    mean_k: Array
    deviation_k: Array


class LastView(NamedTuple):
    """The `ClearDepartures` of the slot before, as far as they tell what is still clear."""

    clear_bits: Array
    median_k: Array


def find_clear_departures(
    scene: Scene,
    background: Background,
    clear: Array,
    channels: Sequence[str],
    last: LastView | None = None,
) -> ClearDepartures:
    """Return the departures of ``channels``, any of which the scene may lack."""
    step = math.ceil(math.sqrt(clear.size / _MOST_SAMPLES))
    taken = _usable(scene, clear)[::step, ::step].copy()
    was_clear = np.zeros_like(taken)
    if last:
        was_clear = np.unpackbits(last.clear_bits, count=taken.size).reshape(taken.shape) > 0
    candidates = taken | was_clear
    rows, columns = (step * index for index in np.nonzero(candidates))
    surface = ((scene.geometry.surface[rows, columns] & LAND) > 0).astype(int)
    cell = _cell_of(scene, rows, columns)
    departure_k, slope = _at_pixels(scene, background, channels, rows, columns)
    vapour = np.array([scene.satellite.channel(name).vapour for name in channels])

    kept = taken[candidates]
    if last:
        unchanged = _unchanged((departure_k - last.median_k[surface, cell])[:, ~vapour])
        # A step in one channel can make the mask call a whole clear sky cloudy.
        if np.count_nonzero(unchanged & ~kept) > np.count_nonzero(kept):
            kept |= unchanged
    taken[candidates] = kept

    shape = (len(SURFACES), _CELLS_A_SIDE**2, len(channels))
    count = np.zeros(shape, np.int32)
    median_k = np.full(shape, np.nan, np.float32)
    skin_slope = np.full(shape, np.nan, np.float32)
    simulated_k = np.full(shape, np.nan, np.float32)
    mean_k = np.full((len(SURFACES), len(channels)), np.nan, np.float32)
    deviation_k = mean_k.copy()
    for index, name in enumerate(channels):
        if name in background.channels:
            simulated_k[..., index] = _simulated_in_cells(scene, background, name)
        for number in range(len(SURFACES)):
            own = kept & (surface == number) & np.isfinite(departure_k[:, index])
            if not own.any():
                continue
            own_k = departure_k[own, index]
            cells, counts = np.unique(cell[own], return_counts=True)
            count[number, cells, index] = counts
            median_k[number, cells, index] = ndimage.median(own_k, cell[own], cells)
            skin_slope[number, cells, index] = ndimage.mean(slope[own, index], cell[own], cells)
            mean_k[number, index] = own_k.mean()
            deviation_k[number, index] = own_k.std()
    return ClearDepartures(
        channels=tuple(channels),
        vapour=vapour,
        clear_bits=np.packbits(taken),
        count=count,
        median_k=median_k,
        skin_slope=skin_slope,
        simulated_k=simulated_k,
        mean_k=mean_k,
        deviation_k=deviation_k,
    )


def _at_pixels(
    scene: Scene, background: Background, channels: Sequence[str], rows: Array, columns: Array
) -> tuple[Array, Array]:
    """Return the departure and the skin slope on (pixel, channel); NaN where it cannot be had."""
    geometry = scene.geometry
    y, x = background.locate(geometry.lat_deg[rows, columns], geometry.lon_deg[rows, columns])
    land = (geometry.surface[rows, columns] & LAND) > 0
    zenith_deg = geometry.satellite_zenith_deg[rows, columns]
    departure_k = np.full((len(rows), len(channels)), np.nan, np.float32)
    slope = departure_k.copy()
    for index, name in enumerate(channels):
        if name not in background.channels:
            continue
        image = scene.images[name]
        role = image.channel.role
        sea_emissivity = emissivity(role, False, zenith_deg)
        own = np.where(land, emissivity(role, True, zenith_deg), sea_emissivity)
        simulated_k = background.clear_k(name, y, x, own)
        warmer_k = background.clear_k(name, y, x, own, _SKIN_STEP_K)
        slope[:, index] = (warmer_k - simulated_k) / _SKIN_STEP_K
        departure_k[:, index] = image.values[rows, columns] - simulated_k
        if role == "ir39":
            departure_k[scene.sun_zenith_deg[rows, columns] <= NIGHT_DEG, index] = np.nan
    departure_k[background.at(background.covered, y, x) < _WHOLLY] = np.nan
    return departure_k, slope


def _unchanged(change_k: Array) -> Array:
    """Return the pixels that look as their cell's clear sky did, in all channels but one."""
    alike = np.count_nonzero(np.abs(change_k) <= _UNCHANGED_K, axis=-1)
    unlike = np.count_nonzero(np.abs(change_k) > _UNCHANGED_K, axis=-1)
    return np.asarray((alike >= _LEAST_UNCHANGED_CHANNELS) & (unlike <= 1))


def _cell_of(scene: Scene, rows: Array, columns: Array) -> Array:
    height, width = scene.grid.shape
    return rows * _CELLS_A_SIDE // height * _CELLS_A_SIDE + columns * _CELLS_A_SIDE // width


def _simulated_in_cells(scene: Scene, background: Background, channel: str) -> Array:
    """Return the clear sky's mean over a lattice of places in each cell; 0 for one in space."""
    geometry = scene.geometry
    shares = (np.arange(_FIXED_PLACES_A_SIDE) + 0.5) / _FIXED_PLACES_A_SIDE
    rows, columns = np.meshgrid(*((shares * size).astype(int) for size in scene.grid.shape))
    on_earth = np.isfinite(geometry.lat_deg[rows, columns])
    rows = rows[on_earth]
    columns = columns[on_earth]
    y, x = background.locate(geometry.lat_deg[rows, columns], geometry.lon_deg[rows, columns])
    role = scene.satellite.channel(channel).role
    own = emissivity(role, False, geometry.satellite_zenith_deg[rows, columns])
    cell = _cell_of(scene, rows, columns)
    sums_k = np.bincount(cell, background.clear_k(channel, y, x, own), _CELLS_A_SIDE**2)
    return np.asarray(sums_k / np.maximum(np.bincount(cell, minlength=_CELLS_A_SIDE**2), 1))


def _usable(scene: Scene, clear: Array) -> Array:
    """Return the clear pixels away from clouds, coasts and the limb."""
    usable = ndimage.minimum_filter(clear, 2 * _CLOUD_MARGIN_PIXELS + 1)
    usable &= (scene.geometry.surface & COAST) == 0
    usable &= scene.geometry.satellite_zenith_deg < _STEEPEST_VIEW_DEG
    return np.asarray(usable)
