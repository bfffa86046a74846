"""Interpolates fields that have one value for sea and another for land."""

from __future__ import annotations

from typing import Any

import numpy as np

from nwcd.model.arrays import Array
from nwcd.runtime.jit import fast_kernel

_RUN = 16  # pixels of one cell that are done together, a field at a time
_CORNERS = 8  # four of the sea's, then four of the land's


def blend(fields: Array, ys: Array, xs: Array, land: Array) -> Array:
    """Return (field, row, column) from ``fields`` on (sea or land, y, x, field), bilinearly.

    ``ys`` and ``xs`` are fractional indices, held within the grid, which is at least 2 x 2.
    ``land`` is each pixel's share of land. A pixel without a place gets NaN.
    """
    out = np.empty((fields.shape[-1], ys.size + _RUN), np.float32)
    weights = np.zeros(_CORNERS * _RUN, np.float32)
    _blend(fields, ys.ravel(), xs.ravel(), land.ravel(), weights, out)
    return out[:, : ys.size].reshape(-1, *ys.shape)


@fast_kernel
def _blend(fields: Array, ys: Array, xs: Array, land: Array, weights: Array, out: Array) -> None:
    """Every run is written whole, which vectorises. The next overwrites what lay past its cell."""
    _, height, width, count = fields.shape
    zero = np.float32(0)
    one = np.float32(1)
    start = 0
    while start < len(ys):
        j = i = -1
        length = 0
        while length < _RUN and start + length < len(ys):
            y = ys[start + length]
            x = xs[start + length]
            down = right = np.float32(np.nan)
            if not np.isnan(y + x):
                y = min(max(y, zero), np.float32(height - 1))
                x = min(max(x, zero), np.float32(width - 1))
                own_j = min(int(y), height - 2)
                own_i = min(int(x), width - 2)
                if j >= 0 and (own_j != j or own_i != i):
                    break
                j = own_j
                i = own_i
                down = y - np.float32(j)
                right = x - np.float32(i)
            for surface in range(2):
                share = land[start + length] if surface else one - land[start + length]
                first = 4 * surface * _RUN + length
                weights[first] = share * (one - down) * (one - right)
                weights[first + _RUN] = share * (one - down) * right
                weights[first + 2 * _RUN] = share * down * (one - right)
                weights[first + 3 * _RUN] = share * down * right
            length += 1
        j = max(j, 0)
        i = max(i, 0)
        for field in range(count):
            sea = _corners(fields, 0, j, i, field)
            corners = sea + _corners(fields, 1, j, i, field)
            for pixel in range(_RUN):
                total = zero
                for corner in range(_CORNERS):
                    total += weights[corner * _RUN + pixel] * corners[corner]
                out[field, np.uintp(start) + np.uintp(pixel)] = total
        start += length


@fast_kernel
def _corners(fields: Array, surface: int, j: int, i: int, field: int) -> tuple[Any, ...]:
    return (
        fields[surface, j, i, field],
        fields[surface, j, i + 1, field],
        fields[surface, j + 1, i, field],
        fields[surface, j + 1, i + 1, field],
    )
