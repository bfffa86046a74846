"""Spreads winds over the pixels, by Shepard weights on the five nearest (EXIM spec 3.1.2.1)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from nwcd.model.arrays import Array
from nwcd.model.table import Table, column
from nwcd.runtime.jit import kernel
from nwcd.runtime.threads import thread_map

NEIGHBOURS = 5
_TILE, _LEAF = 256, 8  # a tile is quartered down to leaves, each keeping the winds that can matter
_CLOSEST = np.float32(1e-4)  # pixels; at no distance the weight would be infinite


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
    """There must be at least one vector."""
    penalty = 1 / np.maximum(vectors.quality, np.float32(0.01)) ** 2
    points = np.column_stack([vectors.row, vectors.col, penalty, vectors.down, vectors.right])
    out = np.empty((4, *shape), np.float32)
    corners = [
        (top, left) for top in range(0, shape[0], _TILE) for left in range(0, shape[1], _TILE)
    ]
    thread_map(lambda corner: _grid_tile(points, *corner, out), corners)
    return Gridded(out[:2], out[2], out[3])


@kernel
def _narrow(points: Array, count: int, top: int, left: int, size: int, kept: Array) -> int:
    """Copy the points that can be among the nearest of some pixel of a square."""
    half = np.float32((size - 1) / 2)
    y, x = np.float32(top) + half, np.float32(left) + half
    a = b = c = d = e = np.float32(np.inf)
    for n in range(count):
        far = ((abs(points[n, 0] - y) + half) ** 2 + (abs(points[n, 1] - x) + half) ** 2) * points[
            n, 2
        ]
        a, b, c, d, e = (
            min(a, far),
            min(b, max(a, far)),
            min(c, max(b, far)),
            min(d, max(c, far)),
            min(e, max(d, far)),
        )
    found, zero, bound = 0, np.float32(0), e * np.float32(1.0001)
    for n in range(count):
        near = (
            max(abs(points[n, 0] - y) - half, zero) ** 2
            + max(abs(points[n, 1] - x) - half, zero) ** 2
        )
        for k in range(5):
            kept[found, k] = points[n, k]
        found += near * points[n, 2] <= bound
    return found


@kernel
def _grid_leaf(points: Array, count: int, top: int, left: int, work: Array, out: Array) -> None:
    """The fifth neighbour's weight is zero, so the five need not be named: only its distance."""
    pixels, infinity, zero = _LEAF * _LEAF, np.float32(np.inf), np.float32(0)
    y, x, a, b, c, d, e = work[0], work[1], work[2], work[3], work[4], work[5], work[6]
    limit, weights, down, right, nearest, last = (
        work[7],
        work[8],
        work[9],
        work[10],
        work[11],
        work[12],
    )
    for p in range(pixels):
        y[p], x[p] = top + p // _LEAF, left + p % _LEAF
        a[p] = b[p] = c[p] = d[p] = e[p] = nearest[p] = infinity
        weights[p] = down[p] = right[p] = zero
    for n in range(count):
        row, col, penalty = points[n, 0], points[n, 1], points[n, 2]
        for p in range(len(y)):
            r = ((y[p] - row) ** 2 + (x[p] - col) ** 2) * penalty
            first, second, third, fourth = a[p], b[p], c[p], d[p]
            a[p], b[p], c[p] = min(first, r), min(second, max(first, r)), min(third, max(second, r))
            d[p], e[p] = min(fourth, max(third, r)), min(e[p], max(fourth, r))
    used = min(count, NEIGHBOURS)
    for p in range(len(y)):
        last[p] = work[1 + used, p]
        limit[p] = np.float32(1) / max(np.sqrt(last[p]), _CLOSEST)
    for n in range(count):
        row, col, penalty, along, across = (
            points[n, 0],
            points[n, 1],
            points[n, 2],
            points[n, 3],
            points[n, 4],
        )
        for p in range(len(y)):
            plain = (y[p] - row) ** 2 + (x[p] - col) ** 2
            among = plain * penalty <= last[p]
            excess = np.float32(1) / max(np.sqrt(plain * penalty), _CLOSEST) - limit[p]
            # The second term shares the weight equally when all are equally far.
            w = excess * excess + np.float32(1e-12) * limit[p] * limit[p] if among else zero
            weights[p], down[p], right[p] = (
                weights[p] + w,
                down[p] + w * along,
                right[p] + w * across,
            )
            nearest[p] = min(nearest[p], plain if among else infinity)
    last[:] = 0
    for k in range(used):
        for p in range(len(y)):
            last[p] += np.sqrt(work[2 + k, p]) / np.float32(used)
    for p in range(len(y)):
        down[p], right[p], nearest[p] = (
            down[p] / weights[p],
            right[p] / weights[p],
            np.sqrt(nearest[p]),
        )
    for k in range(4):
        for i in range(min(_LEAF, out.shape[1] - top)):
            source, target = work[9 + k, i * _LEAF :], out[k, top + i, left:]
            for j in range(min(_LEAF, len(target))):
                target[j] = source[j]


@kernel
def _grid_tile(points: Array, top: int, left: int, out: Array) -> None:
    first = np.empty((len(points) + 1, 5), np.float32)
    count = _narrow(points, len(points), top, left, _TILE, first)
    levels = int(np.log2(_TILE // _LEAF))
    kept, counts = np.empty((levels + 1, count + 1, 5), np.float32), np.empty(levels + 1, np.int64)
    kept[0], counts[0] = first[: count + 1], count
    work = np.empty((13, _LEAF * _LEAF), np.float32)
    for leaf in range(4**levels):  # in Z order, so that each square is narrowed once
        row, col = top, left
        for level in range(1, levels + 1):
            size, below = _TILE >> level, 2 * (levels - level)
            row, col = row + (leaf >> below + 1 & 1) * size, col + (leaf >> below & 1) * size
            if leaf & (1 << below) - 1 == 0 and row < out.shape[1] and col < out.shape[2]:
                counts[level] = _narrow(
                    kept[level - 1], counts[level - 1], row, col, size, kept[level]
                )
        if row < out.shape[1] and col < out.shape[2]:
            _grid_leaf(kept[levels], counts[levels], row, col, work, out)
