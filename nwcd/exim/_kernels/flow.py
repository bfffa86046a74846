"""Kernels of the variational flow.

The evidence is (5, node rows, node columns): at each node the normal equations ``J v = b`` that
its pixels give for the motion ``v``, as J's yy, xy and xx, and b's y and x.
"""

from __future__ import annotations

import numpy as np

from nwcd.model.arrays import Array
from nwcd.runtime.jit import kernel

_ZERO = np.float32(0)
_QUARTER = np.float32(0.25)
_ONE = np.float32(1)
_OVER_RELAXATION = np.float32(1.7)
_LEAST_PULL = 1e-6  # keeps a lone node's equations solvable
_TERMS = 5
_YY, _XY, _XX, _BY, _BX = range(_TERMS)


@kernel
def add_evidence(
    now: Array,
    moved: Array,
    trust: Array,
    flow: Array,
    block: int,
    lag: float,
    weight: float,
    noise: float,
    outlier: float,
    evidence: Array,
    start: int,
    stop: int,
) -> None:
    """Add what the mismatch between ``now`` and an earlier image, ``moved`` by ``flow``, says.

    Each pixel's equation is divided by its gradient, so that faint texture counts as well as
    sharp edges once it stands above ``noise``. It loses weight as its mismatch passes
    ``outlier`` pixels, as where a cloud grows or hides another.
    """
    rows, columns = now.shape
    sums = np.empty((_TERMS, columns), np.float32)
    yy = sums[_YY]
    xy = sums[_XY]
    xx = sums[_XX]
    by = sums[_BY]
    bx = sums[_BX]
    floor = np.float32(noise * noise)
    tolerance = np.float32(1 / (outlier * outlier))
    for i in range(start, stop):
        sums[:] = _ZERO
        for r in range(max(i * block, 1), min((i + 1) * block, rows - 1)):
            a = now[r]
            a_north = now[r - 1, 1:]
            a_south = now[r + 1, 1:]
            a_east = now[r, 2:]
            b = moved[r]
            b_north = moved[r - 1, 1:]
            b_south = moved[r + 1, 1:]
            b_east = moved[r, 2:]
            a_here = a[1:]
            b_here = b[1:]
            for c in range(columns - 2):
                gy = _QUARTER * (a_south[c] - a_north[c] + b_south[c] - b_north[c])
                gx = _QUARTER * (a_east[c] - a[c] + b_east[c] - b[c])
                miss = b_here[c] - a_here[c]
                w = _ONE / (gy * gy + gx * gx + floor + tolerance * miss * miss)
                known = w == w
                wy = w * gy if known else _ZERO
                wx = w * gx if known else _ZERO
                gy = gy if known else _ZERO
                gx = gx if known else _ZERO
                miss = miss if known else _ZERO
                sums[_YY, c + 1] += wy * gy
                sums[_XY, c + 1] += wy * gx
                sums[_XX, c + 1] += wx * gx
                sums[_BY, c + 1] += wy * miss
                sums[_BX, c + 1] += wx * miss
        for j in range(evidence.shape[2]):
            jyy = jxy = jxx = ry = rx = _ZERO
            for c in range(j * block, min((j + 1) * block, columns)):
                jyy = jyy + yy[c]
                jxy = jxy + xy[c]
                jxx = jxx + xx[c]
                ry = ry + by[c]
                rx = rx + bx[c]
            w = weight * trust[i, j] / (block * block)
            vy = flow[0, i, j]
            vx = flow[1, i, j]
            evidence[_YY, i, j] += w * jyy
            evidence[_XY, i, j] += w * jxy
            evidence[_XX, i, j] += w * jxx
            evidence[_BY, i, j] += w * (jyy * vy + jxy * vx + ry / lag)
            evidence[_BX, i, j] += w * (jxy * vy + jxx * vx + rx / lag)


@kernel
def relax(evidence: Array, stiffness: float, shear: float, sweeps: int, flow: Array) -> None:
    """Balance the evidence against smoothness, by red-black over-relaxation in place.

    Neighbours whose motions differ by more than ``shear`` pull less on each other, which keeps
    the boundaries between layers.
    """
    _, rows, columns = flow.shape
    # A border of nodes that pull on nothing spares the sweeps all tests for the edge.
    vy = np.zeros((rows + 2, columns + 2), np.float32)
    vx = np.zeros((rows + 2, columns + 2), np.float32)
    south = np.zeros(vy.shape, np.float32)
    east = np.zeros(vy.shape, np.float32)
    inverse = np.empty((rows, columns, _TERMS), np.float32)
    for i in range(rows):
        for j in range(columns):
            vy[i + 1, j + 1] = flow[0, i, j]
            vx[i + 1, j + 1] = flow[1, i, j]
            below = min(i + 1, rows - 1)
            right = min(j + 1, columns - 1)
            change = _ZERO
            for axis in range(2):
                change += (flow[axis, below, j] - flow[axis, i, j]) ** 2
                change += (flow[axis, i, right] - flow[axis, i, j]) ** 2
            pull = stiffness / np.sqrt(1 + change / (shear * shear))
            south[i + 1, j + 1] = pull * (below - i)
            east[i + 1, j + 1] = pull * (right - j)
            pulls = (
                south[i, j + 1]
                + south[i + 1, j + 1]
                + east[i + 1, j]
                + east[i + 1, j + 1]
                + _LEAST_PULL
            )
            yy = evidence[_YY, i, j] + pulls
            xy = evidence[_XY, i, j]
            xx = evidence[_XX, i, j] + pulls
            scale = 1 / (yy * xx - xy * xy)
            inverse[i, j, _YY] = xx * scale
            inverse[i, j, _XY] = -xy * scale
            inverse[i, j, _XX] = yy * scale
            inverse[i, j, _BY] = evidence[_BY, i, j]
            inverse[i, j, _BX] = evidence[_BX, i, j]
    one = np.uint64(1)
    for sweep in range(2 * sweeps):
        for i in range(rows):
            y_up = vy[i]
            y = vy[i + 1]
            y_down = vy[i + 2]
            x_up = vx[i]
            x = vx[i + 1]
            x_down = vx[i + 2]
            up = south[i]
            down = south[i + 1]
            side = east[i + 1]
            node = inverse[i]
            for column in range((i + sweep) & 1, columns, 2):
                w = np.uint64(column)
                j, e = w + one, w + one + one  # type: ignore[assignment]
                py = up[j] * y_up[j] + down[j] * y_down[j] + side[w] * y[w] + side[j] * y[e]
                px = up[j] * x_up[j] + down[j] * x_down[j] + side[w] * x[w] + side[j] * x[e]
                py = py + node[w, _BY]
                px = px + node[w, _BX]
                y[j] += _OVER_RELAXATION * (node[w, _YY] * py + node[w, _XY] * px - y[j])
                x[j] += _OVER_RELAXATION * (node[w, _XY] * py + node[w, _XX] * px - x[j])
    for i in range(rows):
        for j in range(columns):
            flow[0, i, j] = vy[i + 1, j + 1]
            flow[1, i, j] = vx[i + 1, j + 1]
