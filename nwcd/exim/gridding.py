"""Spreads winds over the pixels, by Shepard weights on the five nearest (EXIM ATBD 3.1.2.1)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from nwcd.exim._kernels.gridding import TILE, grid_tile
from nwcd.model.arrays import Array
from nwcd.model.table import Table, column
from nwcd.runtime.threads import thread_map

_LEAST_QUALITY = np.float32(0.01)


@dataclass(frozen=True)
class Vectors(Table):
    """Winds at their end points, in pixels."""

    row: Array = column("f4")
    col: Array = column("f4")
    down: Array = column("f4")  # the two components, in any unit
    right: Array = column("f4")
    quality: Array = column("f4")  # 0 to 1; distances are divided by it


@dataclass(frozen=True)
class Gridded:
    motion: Array  # (2, rows, columns)
    nearest: Array  # the plain distance to the nearest of the five
    remoteness: Array  # the mean of the five distances, each divided by its quality


def grid_vectors(vectors: Vectors, shape: tuple[int, int]) -> Gridded:
    """Interpolate the vectors, of which there must be at least one, to every pixel."""
    penalty = 1 / np.maximum(vectors.quality, _LEAST_QUALITY) ** 2
    points = np.column_stack([vectors.row, vectors.col, penalty, vectors.down, vectors.right])
    out = np.empty((4, *shape), np.float32)
    rows, columns = shape
    corners = [(top, left) for top in range(0, rows, TILE) for left in range(0, columns, TILE)]

    def fill_tile(corner: tuple[int, int]) -> None:
        top, left = corner
        grid_tile(points, top, left, out)

    thread_map(fill_tile, corners)
    return Gridded(motion=out[:2], nearest=out[2], remoteness=out[3])
