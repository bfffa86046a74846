"""Kernels that resample and smooth float32 images. Each fills the rows ``start`` to ``stop``.

A shift is (2, node rows, node columns), in rows and columns. A node lies at the centre of a block
of ``spacing`` by ``spacing`` pixels, and the shift is bilinear between nodes.
"""

from __future__ import annotations

import numpy as np

from nwcd.model.arrays import Array
from nwcd.runtime.jit import kernel

_ZERO = np.float32(0)
_HALF = np.float32(0.5)
_ONE = np.float32(1)
_HALF_OF_WEIGHTS = 32  # those of `halve` sum to 8 x 8


@kernel
def _between(place: float, count: int) -> tuple[int, int, float]:
    """Return the indices on either side of a place, held inside, and the second one's weight."""
    held = min(max(np.float32(place), _ZERO), np.float32(count - 1))
    first = np.uint32(held)
    return first, np.uint32(min(first + 1, count - 1)), held - np.float32(first)  # type: ignore[return-value, arg-type]


@kernel
def _node_columns(columns: int, spacing: float, nodes: int) -> tuple[Array, Array]:
    left = np.empty(columns, np.uint32)
    weight = np.empty(columns, np.float32)
    for c in range(columns):
        left[c], _, weight[c] = _between((c + 0.5) / spacing - 0.5, nodes)
    return left, weight


@kernel
def _spread_row(
    nodes: Array, place: float, scale: float, left: Array, weight: Array, line: Array, out: Array
) -> None:
    """Interpolate nodes to one row of pixels. ``line`` is room for a row of nodes and one more."""
    above, below, down = _between(place, nodes.shape[0])
    upper = nodes[above]
    lower = nodes[below]
    factor = np.float32(scale)
    for j in range(len(upper)):
        line[j] = factor * (upper[j] + down * (lower[j] - upper[j]))
    line[len(upper)] = line[len(upper) - 1]
    following = line[1:]
    for c in range(len(out)):
        west = line[left[c]]
        out[c] = west + weight[c] * (following[left[c]] - west)


@kernel
def spread(nodes: Array, spacing: float, scale: float, out: Array, start: int, stop: int) -> None:
    """Interpolate one field from its nodes to pixels, and multiply it by ``scale``."""
    left, weight = _node_columns(out.shape[1], spacing, nodes.shape[1])
    line = np.empty(nodes.shape[1] + 1, np.float32)
    for r in range(start, stop):
        _spread_row(nodes, (r + 0.5) / spacing - 0.5, scale, left, weight, line, out[r])


@kernel
def _sample_beside_gap(image: Array, y: float, x: float) -> float:
    """Interpolate among the valid corners, unless the nearest one is missing."""
    above, below, down = _between(y, image.shape[0])
    west, east, right = _between(x, image.shape[1])
    if np.isnan(image[below if down >= _HALF else above, east if right >= _HALF else west]):
        return np.nan
    total = weights = 0.0
    for corner in range(4):
        value = image[below if corner & 2 else above, east if corner & 1 else west]
        weight = (down if corner & 2 else 1 - down) * (right if corner & 1 else 1 - right)
        if not np.isnan(value):
            total += weight * value
            weights += weight
    return total / weights


@kernel
def _locate(
    ys: Array, xs: Array, r: int, rows: int, hold: bool, corner: Array, down: Array, right: Array
) -> None:
    """Turn a row's shifts into flat indices of north-west corners, and weights; NaN outside."""
    columns = len(xs)
    last_y = np.float32(rows - 1)
    last_x = np.float32(columns - 1)
    reach = np.float32(np.inf) if hold else _HALF
    for c in range(columns):
        y = np.float32(r) + ys[c]
        x = np.float32(np.int32(c)) + xs[c]
        inside = (y >= -reach) & (y < last_y + reach) & (x >= -reach) & (x < last_x + reach)
        y = y if y > _ZERO else _ZERO
        x = x if x > _ZERO else _ZERO
        y = y if y < last_y else last_y
        x = x if x < last_x else last_x
        above = np.int32(y)
        west = np.int32(x)
        corner[c] = np.uint32(above * np.int32(columns) + west)
        down[c] = y - np.float32(above) if inside else np.float32(np.nan)
        right[c] = x - np.float32(west)


@kernel
def warp(
    image: Array,
    shift: Array,
    spacing: float,
    scale: float,
    hold: bool,
    out: Array,
    start: int,
    stop: int,
) -> None:
    """Sample an image bilinearly at each pixel's place plus ``scale`` times its shift.

    Beyond the edge the result is NaN, or with ``hold`` the value at the edge.
    """
    rows, columns = image.shape
    left, weight = _node_columns(columns, spacing, shift.shape[2])
    line = np.empty(shift.shape[2] + 1, np.float32)
    ys = np.empty(columns, np.float32)
    xs = np.empty(columns, np.float32)
    down = np.empty(columns, np.float32)
    right = np.empty(columns, np.float32)
    corner = np.empty(columns, np.uint32)
    flat = image.reshape(-1)
    last = np.uint64(flat.size - 1)
    step = np.uint64(columns)
    one = np.uint64(1)
    for r in range(start, stop):
        place = (r + 0.5) / spacing - 0.5
        _spread_row(shift[0], place, scale, left, weight, line, ys)
        _spread_row(shift[1], place, scale, left, weight, line, xs)
        _locate(ys, xs, r, rows, hold, corner, down, right)
        found = out[r]
        for c in range(columns):
            # On the last row or column the corners beyond have no weight, so any pixel will do.
            at = np.uint64(corner[c])
            north = flat[at]
            south = flat[min(at + step, last)]
            north += right[c] * (flat[min(at + one, last)] - north)
            south += right[c] * (flat[min(at + step + one, last)] - south)
            found[c] = north + down[c] * (south - north)
        for c in range(columns):
            if np.isnan(found[c]) and not np.isnan(down[c]):
                nearest = corner[c] + (down[c] >= _HALF) * columns + (right[c] >= _HALF)
                if not np.isnan(flat[nearest]):
                    found[c] = _sample_beside_gap(image, r + ys[c], c + xs[c])


@kernel
def nearest_origin(
    shift: Array, spacing: float, scale: float, valid: Array, out: Array, start: int, stop: int
) -> None:
    """Find the flat index of the pixel nearest to each shifted place; -1 outside ``valid``."""
    rows, columns = valid.shape
    left, weight = _node_columns(columns, spacing, shift.shape[2])
    line = np.empty(shift.shape[2] + 1, np.float32)
    ys = np.empty(columns, np.float32)
    xs = np.empty(columns, np.float32)
    down = np.empty(columns, np.float32)
    right = np.empty(columns, np.float32)
    corner = np.empty(columns, np.uint32)
    flat = valid.reshape(-1)
    for r in range(start, stop):
        place = (r + 0.5) / spacing - 0.5
        _spread_row(shift[0], place, scale, left, weight, line, ys)
        _spread_row(shift[1], place, scale, left, weight, line, xs)
        _locate(ys, xs, r, rows, False, corner, down, right)
        for c in range(columns):
            nearest = corner[c] + (down[c] >= _HALF) * columns + (right[c] >= _HALF)
            out[r, c] = nearest if flat[nearest] and not np.isnan(down[c]) else -1


@kernel
def halve(image: Array, out: Array, start: int, stop: int) -> None:
    """Halve the resolution with the weights 1, 3, 3, 1. Mostly missing pixels stay missing."""
    rows, columns = image.shape
    total = np.empty(2 * out.shape[1] + 2, np.float32)
    weights = np.empty(2 * out.shape[1] + 2, np.float32)
    inner_total = total[1:]
    inner_weights = weights[1:]
    three = np.float32(3)
    for r in range(start, stop):
        total[:] = _ZERO
        weights[:] = _ZERO
        for tap in range(4):
            source = image[min(max(2 * r - 1 + tap, 0), rows - 1)]
            weight = three if tap == 1 or tap == 2 else _ONE
            for c in range(columns):
                known = source[c] == source[c]
                inner_total[c] += weight * source[c] if known else _ZERO
                inner_weights[c] += weight if known else _ZERO
        total[0] = total[1]
        weights[0] = weights[1]
        total[columns + 1 :] = total[columns]
        weights[columns + 1 :] = weights[columns]
        for c in range(out.shape[1]):
            k = 2 * c
            weight = weights[k] + three * (weights[k + 1] + weights[k + 2]) + weights[k + 3]
            value = total[k] + three * (total[k + 1] + total[k + 2]) + total[k + 3]
            out[r, c] = value / weight if weight >= _HALF_OF_WEIGHTS else np.nan


@kernel
def convolve(image: Array, taps: Array, out: Array, start: int, stop: int) -> None:
    """Apply symmetric taps that sum to one along both axes, repeating the edge pixels."""
    rows, columns = image.shape
    reach = len(taps) // 2
    line = np.empty(columns + 2 * reach, np.float32)
    inner = line[reach : reach + columns]
    for r in range(start, stop):
        # Summing differences from the centre keeps a uniform field exactly as it is.
        centre = image[r]
        result = out[r]
        for c in range(columns):
            inner[c] = centre[c]
        for k in range(1, reach + 1):
            north = image[max(r - k, 0)]
            south = image[min(r + k, rows - 1)]
            tap = taps[reach + k]
            for c in range(columns):
                inner[c] += tap * ((north[c] - centre[c]) + (south[c] - centre[c]))
        line[:reach] = inner[0]
        line[reach + columns :] = inner[columns - 1]
        for c in range(columns):
            result[c] = inner[c]
        for k in range(1, reach + 1):
            west = line[reach - k :]
            east = line[reach + k :]
            tap = taps[reach + k]
            for c in range(columns):
                result[c] += tap * ((west[c] - inner[c]) + (east[c] - inner[c]))
