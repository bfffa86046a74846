"""Interpolates fields that have one value for sea and another for land."""

from __future__ import annotations

import numpy as np

from nwcd.model.arrays import Array
from nwcd.runtime.jit import kernel

_RUN = 64  # pixels that are finished together, so that each field is written in stretches


@kernel
def blend(fields: Array, ys: Array, xs: Array, land: Array) -> Array:
    """Return (field, row, column) from ``fields`` on (sea or land, y, x, field), bilinearly.

    ``ys`` and ``xs`` are fractional indices, held within the grid, which is at least 2 x 2.
    ``land`` is each pixel's share of land. A pixel without a place gets NaN.
    """
    _, height, width, count = fields.shape
    rows, columns = ys.shape
    flat = fields.reshape(-1)
    out = np.empty((count, rows, columns), np.float32)
    run = np.empty((_RUN, count), np.float32)
    zero = np.float32(0)
    one = np.float32(1)
    # Unsigned indices need no test for wrapping round, so the loops over the fields vectorise.
    next_column = np.uint64(count)
    next_row = np.uint64(width * count)
    for row in range(rows):
        for start in range(0, columns, _RUN):
            length = min(_RUN, columns - start)
            run[:] = zero
            for pixel in range(length):
                y = ys[row, start + pixel]
                x = xs[row, start + pixel]
                if np.isnan(y + x):
                    run[pixel, :] = np.nan
                    continue
                y = min(max(y, zero), np.float32(height - 1))
                x = min(max(x, zero), np.float32(width - 1))
                j = min(int(y), height - 2)
                i = min(int(x), width - 2)
                down = y - np.float32(j)
                right = x - np.float32(i)
                land_share = land[row, start + pixel]
                for surface in range(2):
                    share = land_share if surface else one - land_share
                    if share == 0:
                        continue
                    upper = share * (one - down)
                    lower = share * down
                    corner = np.uint64(((surface * height + j) * width + i) * count)
                    for n in range(next_column):
                        here = corner + n
                        beside = here + next_column
                        left_sum = upper * flat[here] + lower * flat[here + next_row]
                        right_sum = upper * flat[beside] + lower * flat[beside + next_row]
                        run[pixel, n] += left_sum + right * (right_sum - left_sum)
            for field in range(count):
                for offset in range(np.uint64(length)):
                    out[field, row, np.uint64(start) + offset] = run[offset, field]
    return out
