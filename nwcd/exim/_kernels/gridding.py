"""Kernels that give each pixel the weighted mean of its five nearest vectors.

A tile is quartered down to leaves, each keeping only the vectors that can matter to it.
"""

from __future__ import annotations

import numpy as np

from nwcd.model.arrays import Array
from nwcd.runtime.jit import kernel

NEIGHBOURS = 5
TILE = 256  # pixels
_LEAF = 8
_CLOSEST = np.float32(1e-4)  # pixels; at no distance the weight would be infinite
_ROUNDING_MARGIN = np.float32(1.0001)
_TIE_WEIGHT = np.float32(1e-12)

# The columns of ``points``. Squared distances are multiplied by the penalty.
_POINT_COLUMNS = 5
_ROW, _COL, _PENALTY, _DOWN, _RIGHT = range(_POINT_COLUMNS)

# The rows of ``work``, each with a value for every pixel of a leaf.
_Y = 0
_X = 1
_RANKED = 2  # and the next four: the smallest squared distances, in rising order
_LIMIT = 7
_WEIGHTS = 8
_RESULTS = 9  # and the next three: down, right, nearest and remoteness, as in ``out``
_WORK_ROWS = 13


@kernel
def _narrow(points: Array, count: int, top: int, left: int, size: int, kept: Array) -> int:
    """Copy the points that can be among the nearest of some pixel of a square."""
    half = np.float32((size - 1) / 2)
    y = np.float32(top) + half
    x = np.float32(left) + half
    a = b = c = d = e = np.float32(np.inf)
    for n in range(count):
        far_y = abs(points[n, _ROW] - y) + half
        far_x = abs(points[n, _COL] - x) + half
        far = (far_y**2 + far_x**2) * points[n, _PENALTY]
        # Insert it among the five smallest, a to e, without a branch.
        e = min(e, max(d, far))
        d = min(d, max(c, far))
        c = min(c, max(b, far))
        b = min(b, max(a, far))
        a = min(a, far)
    found = 0
    zero = np.float32(0)
    bound = e * _ROUNDING_MARGIN
    for n in range(count):
        near = (
            max(abs(points[n, _ROW] - y) - half, zero) ** 2
            + max(abs(points[n, _COL] - x) - half, zero) ** 2
        )
        for k in range(_POINT_COLUMNS):
            kept[found, k] = points[n, k]
        found += near * points[n, _PENALTY] <= bound
    return found


@kernel
def _grid_leaf(points: Array, count: int, top: int, left: int, work: Array, out: Array) -> None:
    """The fifth neighbour's weight is zero, so the five need not be named: only its distance."""
    pixels = _LEAF * _LEAF
    infinity = np.float32(np.inf)
    zero = np.float32(0)
    y = work[_Y]
    x = work[_X]
    a = work[_RANKED]
    b = work[_RANKED + 1]
    c = work[_RANKED + 2]
    d = work[_RANKED + 3]
    e = work[_RANKED + 4]
    limit = work[_LIMIT]
    weights = work[_WEIGHTS]
    down = work[_RESULTS]
    right = work[_RESULTS + 1]
    nearest = work[_RESULTS + 2]
    last = work[_RESULTS + 3]
    for p in range(pixels):
        y[p] = top + p // _LEAF
        x[p] = left + p % _LEAF
        a[p] = b[p] = c[p] = d[p] = e[p] = nearest[p] = infinity
        weights[p] = down[p] = right[p] = zero
    for n in range(count):
        row = points[n, _ROW]
        col = points[n, _COL]
        penalty = points[n, _PENALTY]
        for p in range(len(y)):
            r = ((y[p] - row) ** 2 + (x[p] - col) ** 2) * penalty
            first = a[p]
            second = b[p]
            third = c[p]
            fourth = d[p]
            a[p] = min(first, r)
            b[p] = min(second, max(first, r))
            c[p] = min(third, max(second, r))
            d[p] = min(fourth, max(third, r))
            e[p] = min(e[p], max(fourth, r))
    used = min(count, NEIGHBOURS)
    for p in range(len(y)):
        last[p] = work[_RANKED + used - 1, p]
        limit[p] = np.float32(1) / max(np.sqrt(last[p]), _CLOSEST)
    for n in range(count):
        row = points[n, _ROW]
        col = points[n, _COL]
        penalty = points[n, _PENALTY]
        along = points[n, _DOWN]
        across = points[n, _RIGHT]
        for p in range(len(y)):
            plain = (y[p] - row) ** 2 + (x[p] - col) ** 2
            among = plain * penalty <= last[p]
            excess = np.float32(1) / max(np.sqrt(plain * penalty), _CLOSEST) - limit[p]
            # The second term shares the weight equally when all are equally far.
            w = excess * excess + _TIE_WEIGHT * limit[p] * limit[p] if among else zero
            weights[p] = weights[p] + w
            down[p] = down[p] + w * along
            right[p] = right[p] + w * across
            nearest[p] = min(nearest[p], plain if among else infinity)
    last[:] = 0
    for k in range(used):
        for p in range(len(y)):
            last[p] += np.sqrt(work[_RANKED + k, p]) / np.float32(used)
    for p in range(len(y)):
        down[p] = down[p] / weights[p]
        right[p] = right[p] / weights[p]
        nearest[p] = np.sqrt(nearest[p])
    for k in range(4):
        for i in range(min(_LEAF, out.shape[1] - top)):
            source = work[_RESULTS + k, i * _LEAF :]
            target = out[k, top + i, left:]
            for j in range(min(_LEAF, len(target))):
                target[j] = source[j]


@kernel
def grid_tile(points: Array, top: int, left: int, out: Array) -> None:
    """Fill one tile of ``out``, which is (4, rows, columns)."""
    first = np.empty((len(points) + 1, _POINT_COLUMNS), np.float32)
    count = _narrow(points, len(points), top, left, TILE, first)
    levels = int(np.log2(TILE // _LEAF))
    kept = np.empty((levels + 1, count + 1, _POINT_COLUMNS), np.float32)
    counts = np.empty(levels + 1, np.int64)
    kept[0] = first[: count + 1]
    counts[0] = count
    work = np.empty((_WORK_ROWS, _LEAF * _LEAF), np.float32)
    for leaf in range(4**levels):  # in Z order, so that each square is narrowed once
        row = top
        col = left
        for level in range(1, levels + 1):
            size = TILE >> level
            below = 2 * (levels - level)
            row = row + (leaf >> below + 1 & 1) * size
            col = col + (leaf >> below & 1) * size
            if leaf & (1 << below) - 1 == 0 and row < out.shape[1] and col < out.shape[2]:
                counts[level] = _narrow(
                    kept[level - 1], counts[level - 1], row, col, size, kept[level]
                )
        if row < out.shape[1] and col < out.shape[2]:
            _grid_leaf(kept[levels], counts[levels], row, col, work, out)
