"""Kernels of remapping: which cell of four footprints holds a pixel, and the corners' mean."""

from __future__ import annotations

import numpy as np

from nwcd.model.arrays import Array
from nwcd.runtime.jit import kernel

_ROUNDING = 1e-6  # a pixel this near to a cell's edge is inside
_BLOCK = 64  # targets that are transposed together, to suit the processor's cache


@kernel
def assign_cells(rows: Array, columns: Array, cells: Array, depths: Array, owner: Array) -> None:
    """Give each pixel of ``owner`` the number of the deepest cell that holds it."""
    for n in range(len(cells)):
        a, b, c, d = cells[n]
        ys = (rows[a], rows[b], rows[c], rows[d])
        xs = (columns[a], columns[b], columns[c], columns[d])
        top = max(int(np.ceil(min(ys) - _ROUNDING)), 0)
        bottom = min(int(np.floor(max(ys) + _ROUNDING)) + 1, owner.shape[0])
        left = max(int(np.ceil(min(xs) - _ROUNDING)), 0)
        right = min(int(np.floor(max(xs) + _ROUNDING)) + 1, owner.shape[1])
        for i in range(top, bottom):
            for j in range(left, right):
                left_of_an_edge = False
                right_of_an_edge = False
                for k in range(4):
                    m = (k + 1) % 4
                    cross = (xs[m] - xs[k]) * (i - ys[k]) - (ys[m] - ys[k]) * (j - xs[k])
                    left_of_an_edge |= cross > _ROUNDING
                    right_of_an_edge |= cross < -_ROUNDING
                inside = not (left_of_an_edge and right_of_an_edge)
                if inside and (owner[i, j] < 0 or depths[n] >= depths[owner[i, j]]):
                    owner[i, j] = n


@kernel
def blend(table: Array, targets: Array, corners: Array, weights: Array, out: Array) -> None:
    """Fill ``out[field, target]`` with the weighted mean of the corners that have a value.

    It is summed as departures from the nearest corner, so it is NaN where that is.
    """
    fields = table.shape[1]
    zero = np.float32(0)
    block = np.empty((_BLOCK, fields), table.dtype)
    for start in range(0, len(targets), _BLOCK):
        count = min(_BLOCK, len(targets) - start)
        for n in range(count):
            corner = corners[start + n]
            weight = weights[start + n]
            line = block[n]
            nearest = table[corner[np.argmax(weight)]]
            # The corners are spelt out so that the loop over the fields is vectorised.
            a, b, c, d = table[corner[0]], table[corner[1]], table[corner[2]], table[corner[3]]
            wa, wb, wc, wd = weight[0], weight[1], weight[2], weight[3]
            for f in range(fields):
                base = nearest[f]
                from_a = zero if np.isnan(a[f]) else wa * (a[f] - base)
                from_b = zero if np.isnan(b[f]) else wb * (b[f] - base)
                from_c = zero if np.isnan(c[f]) else wc * (c[f] - base)
                from_d = zero if np.isnan(d[f]) else wd * (d[f] - base)
                used = zero if np.isnan(a[f]) else wa
                used += zero if np.isnan(b[f]) else wb
                used += zero if np.isnan(c[f]) else wc
                used += zero if np.isnan(d[f]) else wd
                line[f] = base + ((from_a + from_b) + (from_c + from_d)) / used
        for f in range(fields):
            row = out[f]
            for n in range(count):
                row[np.uint64(targets[start + n])] = block[n, f]
