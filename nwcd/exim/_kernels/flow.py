"""Kernels of the variational flow.

The evidence is (5, node rows, node columns): at each node the normal equations ``J v = b`` that
its pixels give for the motion ``v``, as J's yy, xy and xx, and b's y and x.
"""

from __future__ import annotations

import numpy as np

from nwcd.model.arrays import Array
from nwcd.runtime.jit import kernel

_ZERO, _QUARTER, _ONE = np.float32(0), np.float32(0.25), np.float32(1)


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
    sums = np.empty((5, columns), np.float32)
    yy, xy, xx, by, bx = sums[0], sums[1], sums[2], sums[3], sums[4]
    floor, tolerance = np.float32(noise * noise), np.float32(1 / (outlier * outlier))
    for i in range(start, stop):
        sums[:] = _ZERO
        for r in range(max(i * block, 1), min((i + 1) * block, rows - 1)):
            a, a_north, a_south, a_east = now[r], now[r - 1, 1:], now[r + 1, 1:], now[r, 2:]
            b, b_north, b_south, b_east = moved[r], moved[r - 1, 1:], moved[r + 1, 1:], moved[r, 2:]
            a_here, b_here = a[1:], b[1:]
            for c in range(columns - 2):
                gy = _QUARTER * (a_south[c] - a_north[c] + b_south[c] - b_north[c])
                gx = _QUARTER * (a_east[c] - a[c] + b_east[c] - b[c])
                miss = b_here[c] - a_here[c]
                w = _ONE / (gy * gy + gx * gx + floor + tolerance * miss * miss)
                known = w == w
                wy, wx = (w * gy if known else _ZERO), (w * gx if known else _ZERO)
                gy, gx = (gy if known else _ZERO), (gx if known else _ZERO)
                miss = miss if known else _ZERO
                sums[0, c + 1] += wy * gy
                sums[1, c + 1] += wy * gx
                sums[2, c + 1] += wx * gx
                sums[3, c + 1] += wy * miss
                sums[4, c + 1] += wx * miss
        for j in range(evidence.shape[2]):
            jyy = jxy = jxx = ry = rx = _ZERO
            for c in range(j * block, min((j + 1) * block, columns)):
                jyy, jxy, jxx, ry, rx = (
                    jyy + yy[c],
                    jxy + xy[c],
                    jxx + xx[c],
                    ry + by[c],
                    rx + bx[c],
                )
            w = weight * trust[i, j] / (block * block)
            vy, vx = flow[0, i, j], flow[1, i, j]
            evidence[0, i, j] += w * jyy
            evidence[1, i, j] += w * jxy
            evidence[2, i, j] += w * jxx
            evidence[3, i, j] += w * (jyy * vy + jxy * vx + ry / lag)
            evidence[4, i, j] += w * (jxy * vy + jxx * vx + rx / lag)


@kernel
def relax(evidence: Array, stiffness: float, shear: float, sweeps: int, flow: Array) -> None:
    """Balance the evidence against smoothness, by red-black over-relaxation in place.

    Neighbours whose motions differ by more than ``shear`` pull less on each other, which keeps
    the boundaries between layers.
    """
    _, rows, columns = flow.shape
    # A border of nodes that pull on nothing spares the sweeps all tests for the edge.
    vy, vx = (
        np.zeros((rows + 2, columns + 2), np.float32),
        np.zeros((rows + 2, columns + 2), np.float32),
    )
    south, east = np.zeros_like(vy), np.zeros_like(vy)
    inverse = np.empty((rows, columns, 5), np.float32)
    for i in range(rows):
        for j in range(columns):
            vy[i + 1, j + 1], vx[i + 1, j + 1] = flow[0, i, j], flow[1, i, j]
            below, right = min(i + 1, rows - 1), min(j + 1, columns - 1)
            change = _ZERO
            for axis in range(2):
                change += (flow[axis, below, j] - flow[axis, i, j]) ** 2
                change += (flow[axis, i, right] - flow[axis, i, j]) ** 2
            pull = stiffness / np.sqrt(1 + change / (shear * shear))
            south[i + 1, j + 1], east[i + 1, j + 1] = pull * (below - i), pull * (right - j)
            pulls = (
                south[i, j + 1] + south[i + 1, j + 1] + east[i + 1, j] + east[i + 1, j + 1] + 1e-6
            )
            yy, xy, xx = evidence[0, i, j] + pulls, evidence[1, i, j], evidence[2, i, j] + pulls
            scale = 1 / (yy * xx - xy * xy)
            inverse[i, j, 0], inverse[i, j, 1], inverse[i, j, 2] = (
                xx * scale,
                -xy * scale,
                yy * scale,
            )
            inverse[i, j, 3], inverse[i, j, 4] = evidence[3, i, j], evidence[4, i, j]
    over = np.float32(1.7)
    one = np.uint64(1)
    for sweep in range(2 * sweeps):
        for i in range(rows):
            y_up, y, y_down, x_up, x, x_down = (
                vy[i],
                vy[i + 1],
                vy[i + 2],
                vx[i],
                vx[i + 1],
                vx[i + 2],
            )
            up, down, side, node = south[i], south[i + 1], east[i + 1], inverse[i]
            for column in range((i + sweep) & 1, columns, 2):
                w = np.uint64(column)
                j, e = w + one, w + one + one  # type: ignore[assignment]
                py = up[j] * y_up[j] + down[j] * y_down[j] + side[w] * y[w] + side[j] * y[e]
                px = up[j] * x_up[j] + down[j] * x_down[j] + side[w] * x[w] + side[j] * x[e]
                py, px = py + node[w, 3], px + node[w, 4]
                y[j] += over * (node[w, 0] * py + node[w, 1] * px - y[j])
                x[j] += over * (node[w, 1] * py + node[w, 2] * px - x[j])
    for i in range(rows):
        for j in range(columns):
            flow[0, i, j], flow[1, i, j] = vy[i + 1, j + 1], vx[i + 1, j + 1]
