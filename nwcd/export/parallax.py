"""Moves clouds from where the satellite sees them to above their ground."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from nwcd.export.mapping import NOWHERE, flat_index
from nwcd.geo.grid import Grid
from nwcd.model.arrays import Array

# In the image the shift is proportional to the height, so one height serves for all.
_REFERENCE_HEIGHT_M = 8000.0
_BLOCK_ROWS = 64


def parallax_mapping(grid: Grid, top_m: Array) -> Array:
    """Return the flat index of the pixel that belongs at each pixel, given the tops' altitudes.

    The highest cloud over a place wins. Ground that a cloud hid from the satellite has no source.
    A pixel without an altitude stays where it is.
    """
    top_m = top_m.ravel()
    cloudy = np.flatnonzero(top_m > 0)
    cloudy = cloudy[np.argsort(top_m[cloudy].astype(np.uint16), kind="stable")]  # lowest first
    row, column = np.divmod(cloudy, grid.columns)
    rows_per_m, columns_per_m = _shift_per_metre(grid)
    beneath = flat_index(
        row + top_m[cloudy] * rows_per_m.take(cloudy),
        column + top_m[cloudy] * columns_per_m.take(cloudy),
        grid,
    )
    # Each place's highest cloud, as its rank. The last place takes what leaves the region.
    rank = np.full(top_m.size + 1, NOWHERE, np.int32)
    np.maximum.at(rank, beneath, np.arange(len(cloudy), dtype=np.int32))
    rank = rank[:-1].reshape(grid.shape)
    mapping = np.arange(top_m.size, dtype=np.int32)
    mapping[cloudy] = NOWHERE
    mapping = mapping.reshape(grid.shape)
    _close_cracks(rank, mapping == NOWHERE)
    _close_cracks(rank.T, mapping.T == NOWHERE)
    covered = rank != NOWHERE
    mapping[covered] = cloudy[rank[covered]]
    return mapping


def _close_cracks(rank: Array, vacated: Array) -> None:
    """Give a gap of one row between two clouds, which rounding opens, to the lower of them."""
    lower = np.minimum(rank[:-2], rank[2:])
    np.copyto(rank[1:-1], lower, where=vacated[1:-1] & (rank[1:-1] == NOWHERE))


@lru_cache(maxsize=1)
def _shift_per_metre(grid: Grid) -> tuple[Array, Array]:
    """Return the rows and columns from a cloud to its ground, for each metre of altitude."""
    shift = np.empty((2, *grid.shape), np.float32)
    columns = np.arange(grid.columns)
    for top in range(0, grid.rows, _BLOCK_ROWS):
        rows = np.arange(top, min(top + _BLOCK_ROWS, grid.rows))[:, None]
        row, column = grid.pixel(*grid.latlon(rows, columns, _REFERENCE_HEIGHT_M))
        shift[:, top : top + _BLOCK_ROWS] = row - rows, column - columns
    shift /= _REFERENCE_HEIGHT_M
    return shift[0], shift[1]
