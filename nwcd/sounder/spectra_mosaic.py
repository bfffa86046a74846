"""Dwells or scans on a region's grid, added one at a time (sSHAI report 2.2).

A pixel takes the spectrum of the nearest footprint, so every value is one that was observed.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from enum import IntEnum

import numpy as np
from scipy.spatial import KDTree

from nwcd.geo.grid import Grid
from nwcd.model.arrays import Array
from nwcd.model.spectra import IASI, Spectra
from nwcd.sounder.remap import on_sphere

_EARTH_RADIUS_M = 6.371e6
_IASI_REACH_M = 24e3  # at nadir: from a footprint to the corner where four fields of view meet
_IASI_GREATEST_ZENITH_DEG = 60
_DWELL_REACH = 0.6  # of the diagonal between footprints; a half would just close the gaps
_SAME_PASS_S = 300
_PIXELS_AT_ONCE = 2**18


class Quality(IntEnum):
    """The values of ``status_flag``."""

    NOT_OBSERVED = 0
    GOOD = 1
    PARTLY_FLAGGED = 2
    FLAGGED = 3


def quality_of(spectra: Spectra) -> Array:
    """Return each footprint's `Quality`."""
    flagged = spectra.flagged.any(-1)
    usable = np.isfinite(spectra.brightness_k).any(-1)
    return np.select(
        [usable & flagged, usable, flagged],
        [Quality.PARTLY_FLAGGED, Quality.GOOD, Quality.FLAGGED],
        Quality.NOT_OBSERVED,
    ).astype(np.uint8)


def has_values(quality: Array) -> Array:
    return np.asarray((quality == Quality.GOOD) | (quality == Quality.PARTLY_FLAGGED))


class SpectraMosaic:
    """Add files in order of observation. Its memory does not grow with their number."""

    def __init__(self, grid: Grid, channels: int) -> None:
        self.grid = grid
        self.brightness_k = np.full((channels, *grid.shape), np.nan, np.float32)
        self.time_s = np.full(grid.shape, np.nan)
        self.quality = np.zeros(grid.shape, np.uint8)
        self._distance_m = np.full(grid.shape, np.inf, np.float32)

    def add(self, spectra: Spectra, wanted: Array) -> bool:
        """Lay down the ``wanted`` footprints, and say whether any reaches the grid."""
        points_m = _EARTH_RADIUS_M * on_sphere(spectra.lat_deg, spectra.lon_deg)
        reach_m = _reach_m(spectra, points_m)
        wanted = wanted & np.isfinite(reach_m)
        reach_m = reach_m[wanted]
        blocks = list(self._pixels_near(spectra.lat_deg[wanted], spectra.lon_deg[wanted], reach_m))
        if not blocks:
            return False
        # Flagged footprints are searched too, or their neighbours would paint over them.
        tree = KDTree(points_m[wanted], balanced_tree=False)
        brightness_k = spectra.brightness_k[wanted]
        time_s = spectra.time_s[wanted]
        quality = quality_of(spectra)[wanted]
        reached = False
        for block in blocks:
            rows, columns, nearest, distance_m = self._nearest(tree, reach_m, *block)
            reached |= bool(len(rows))
            wins = self._wins((rows, columns), quality[nearest], time_s[nearest], distance_m)
            rows = rows[wins]
            columns = columns[wins]
            nearest = nearest[wins]
            self.brightness_k[:, rows, columns] = brightness_k[nearest].T
            self.time_s[rows, columns] = time_s[nearest]
            self.quality[rows, columns] = quality[nearest]
            self._distance_m[rows, columns] = distance_m[wins]
        return reached

    def _pixels_near(
        self, lat_deg: Array, lon_deg: Array, reach_m: Array
    ) -> Iterator[tuple[Array, Array]]:
        """Yield the rows and columns of the box around some footprints, in strips."""
        grid = self.grid
        row, column = grid.pixel(lat_deg, lon_deg)
        margin = reach_m / min(grid.dx_m, grid.dy_m)  # no pixel is smaller than at nadir
        near = (row > -margin) & (row < grid.rows + margin)
        near &= (column > -margin) & (column < grid.columns + margin)
        if not near.any():
            return
        rows = _span(row[near], margin[near], grid.rows)
        columns = _span(column[near], margin[near], grid.columns)
        step = max(_PIXELS_AT_ONCE // len(columns), 1)
        for start in range(0, len(rows), step):
            yield rows[start : start + step], columns

    def _nearest(
        self, tree: KDTree, reach_m: Array, rows: Array, columns: Array
    ) -> tuple[Array, Array, Array, Array]:
        """Return the rows and columns within reach, each with its footprint and distance."""
        lat, lon = self.grid.latlon(rows[:, None], columns)
        down, across = np.nonzero(np.isfinite(lat))
        pixels_m = _EARTH_RADIUS_M * on_sphere(lat[down, across], lon[down, across])
        distance_m, nearest = tree.query(pixels_m, distance_upper_bound=reach_m.max())
        # Where it found none, the tree gives an infinite distance and an index past the end.
        within = distance_m <= reach_m.take(nearest, mode="clip")
        return rows[down[within]], columns[across[within]], nearest[within], distance_m[within]

    def _wins(
        self, pixels: tuple[Array, Array], quality: Array, time_s: Array, distance_m: Array
    ) -> Array:
        """Values beat none; then a later pass an earlier; then a nearer footprint a farther."""
        usable = has_values(quality)
        later_s = time_s - self.time_s[pixels]
        return np.select(
            [usable != has_values(self.quality[pixels]), np.abs(later_s) > _SAME_PASS_S],
            [usable, later_s > 0],
            distance_m < self._distance_m[pixels],
        )


def _span(places: Array, margin: Array, size: int) -> Array:
    first = max(math.floor((places - margin).min()), 0)
    last = min(math.ceil((places + margin).max()), size - 1)
    return np.arange(min(first, last), last + 1)


def _reach_m(spectra: Spectra, points_m: Array) -> Array:
    """Return how far from its centre each footprint stands for the scene."""
    if spectra.instrument == IASI:  # its neighbours are unevenly spaced, and may be thinned out
        zenith_deg = np.minimum(np.nan_to_num(spectra.zenith_deg), _IASI_GREATEST_ZENITH_DEG)
        return np.asarray(_IASI_REACH_M / np.cos(np.radians(zenith_deg)))
    down_m = _spacing_m(points_m)
    across_m = _spacing_m(points_m.swapaxes(0, 1)).T
    diagonal_m = np.hypot(
        np.where(np.isnan(down_m), across_m, down_m), np.where(np.isnan(across_m), down_m, across_m)
    )
    return np.asarray(_DWELL_REACH * diagonal_m)


def _spacing_m(points_m: Array) -> Array:
    """Return the distance to the nearer neighbour along the first axis."""
    steps_m = np.linalg.norm(np.diff(points_m, axis=0), axis=-1)
    padded_m = np.pad(steps_m, ((1, 1), (0, 0)), constant_values=np.nan)
    return np.asarray(np.fmin(padded_m[:-1], padded_m[1:]))
