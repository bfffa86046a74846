"""Boxes of the imager's pixels."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from nwcd.geo.grid import Grid
from nwcd.model.arrays import Array


def box_grid(grid: Grid, box: tuple[int, int]) -> Grid:
    """Return the boxes from the upper left corner on. The last may reach past the region."""
    lines, columns = box
    return replace(
        grid,
        x0_m=grid.x0_m + (columns - 1) / 2 * grid.dx_m,
        y0_m=grid.y0_m - (lines - 1) / 2 * grid.dy_m,
        dx_m=grid.dx_m * columns,
        dy_m=grid.dy_m * lines,
        rows=math.ceil(grid.rows / lines),
        columns=math.ceil(grid.columns / columns),
    )


def box_means(image: Array, box: tuple[int, int]) -> Array:
    """Return the mean of each box's known values."""
    spare = [(0, -size % side) for size, side in zip(image.shape, box, strict=True)]
    padded = np.pad(image.astype(np.float32), spare, constant_values=np.nan)
    lines, columns = box
    boxes = padded.reshape(-1, lines, padded.shape[1] // columns, columns)
    with np.errstate(invalid="ignore"):
        return np.asarray(np.nansum(boxes, (1, 3)) / np.isfinite(boxes).sum((1, 3)), np.float32)
