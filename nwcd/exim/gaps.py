"""Fills gaps from the first known pixel in each of eight directions (EXIM ATBD 3.1.2.2)."""

from __future__ import annotations

import numpy as np

from nwcd.exim._kernels import scatter as kernels
from nwcd.exim.raster import by_rows, plain
from nwcd.model.arrays import Array


def fill_values(values: Array, known: Array, gaps: Array) -> Array:
    """Give each gap the mean by inverse squared distance. ``values``, float32, is overwritten."""
    return by_rows(kernels.fill_values, values, known, gaps, values)


def fill_classes(classes: Array, known: Array, gaps: Array) -> Array:
    """Give each gap the commonest class. ``classes`` may be overwritten."""
    if not gaps.any():
        return classes
    wide = plain(classes, np.int64)
    return by_rows(kernels.fill_classes, wide, known, gaps, wide).astype(classes.dtype)


def fill_origins(origins: Array, classes: Array, known: Array, gaps: Array) -> Array:
    """Give each gap the origin of its nearest neighbour of the commonest class."""
    if not gaps.any():
        return origins
    voted = fill_classes(classes.astype(np.int64), known, gaps)
    return by_rows(kernels.fill_origins, voted, known, gaps, origins.copy())
