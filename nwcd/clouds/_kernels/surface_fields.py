"""Interpolates fields that have one value for sea and another for land."""

from __future__ import annotations

import numpy as np

from nwcd.model.arrays import Array
from nwcd.runtime.jit import kernel


@kernel
def blend(fields: Array, ys: Array, xs: Array, land: Array) -> Array:
    """Return (field, row, column) from ``fields`` on (sea or land, y, x, field), bilinearly.

    ``ys`` and ``xs`` are fractional indices, held within the grid, which is at least 2 x 2.
    ``land`` is each pixel's share of land. A pixel without a place gets NaN.
    """
    _, height, width, count = fields.shape
    rows, columns = ys.shape
    out = np.empty((count, rows, columns), np.float32)
    values = np.empty(count, np.float32)
    zero = np.float32(0)
    one = np.float32(1)
    for row in range(rows):
        for column in range(columns):
            if np.isnan(ys[row, column] + xs[row, column]):
                out[:, row, column] = np.nan
                continue
            y = min(max(ys[row, column], zero), np.float32(height - 1))
            x = min(max(xs[row, column], zero), np.float32(width - 1))
            j = min(int(y), height - 2)
            i = min(int(x), width - 2)
            down = y - np.float32(j)
            right = x - np.float32(i)
            for n in range(count):
                values[n] = zero
            for surface in range(2):
                share = land[row, column] if surface else one - land[row, column]
                if share == 0:
                    continue
                upper = share * (one - down)
                lower = share * down
                for n in range(count):
                    left_sum = (
                        upper * fields[surface, j, i, n] + lower * fields[surface, j + 1, i, n]
                    )
                    right_sum = (
                        upper * fields[surface, j, i + 1, n]
                        + lower * fields[surface, j + 1, i + 1, n]
                    )
                    values[n] += left_sum + right * (right_sum - left_sum)
            for n in range(count):
                out[n, row, column] = values[n]
    return out
