"""Kernels that resample and smooth float32 images. Each fills the rows ``start`` to ``stop``.

A shift is (2, node rows, node columns), in rows and columns. A node lies at the centre of a block
of ``spacing`` by ``spacing`` pixels, and the shift is bilinear between nodes.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from nwcd.model.arrays import Array
from nwcd.runtime.jit import kernel

_ZERO = np.float32(0)
_HALF = np.float32(0.5)
_ONE = np.float32(1)
_HALF_OF_WEIGHTS = 32  # those of `halve` sum to 8 x 8
_RUN = 4  # pixels from node to node, in most fields
_RUN_START = _RUN // 2  # the first pixel past the first node
_RUN_WEIGHTS = (np.arange(_RUN, dtype=np.float32) + _HALF) / _RUN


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
    nodes: Array,
    r: int,
    spacing: float,
    scale: float,
    left: Array,
    weight: Array,
    line: Array,
    out: Array,
) -> None:
    """Interpolate nodes to row ``r`` of pixels. ``line`` is room for their row and one more."""
    above, below, down = _between((r + 0.5) / spacing - 0.5, nodes.shape[0])
    upper = nodes[above]
    lower = nodes[below]
    factor = np.float32(scale)
    for j in range(len(upper)):
        line[j] = factor * (upper[j] + down * (lower[j] - upper[j]))
    line[len(upper)] = line[len(upper) - 1]
    following = line[1:]
    # At the usual spacing, the runs of pixels between two nodes need no look-up, and so vectorise.
    runs = max(min(len(upper) - 1, (len(out) - _RUN_START) // _RUN), 0) if spacing == _RUN else 0
    inner = out[_RUN_START:]
    for j in range(runs):
        west = line[j]
        rise = following[j] - west
        inner[_RUN * j] = west + _RUN_WEIGHTS[0] * rise
        inner[_RUN * j + 1] = west + _RUN_WEIGHTS[1] * rise
        inner[_RUN * j + 2] = west + _RUN_WEIGHTS[2] * rise
        inner[_RUN * j + 3] = west + _RUN_WEIGHTS[3] * rise
    for first, stop in ((0, min(_RUN_START, len(out))), (_RUN_START + _RUN * runs, len(out))):
        for c in range(np.uint64(first), np.uint64(stop)):
            west = line[left[c]]
            out[c] = west + weight[c] * (following[left[c]] - west)


@kernel
def spread(nodes: Array, spacing: float, scale: float, out: Array, start: int, stop: int) -> None:
    """Interpolate one field from its nodes to pixels, and multiply it by ``scale``."""
    left, weight = _node_columns(out.shape[1], spacing, nodes.shape[1])
    line = np.empty(nodes.shape[1] + 1, np.float32)
    for r in range(start, stop):
        _spread_row(nodes, r, spacing, scale, left, weight, line, out[r])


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


def _pair_copier(_: Any, source: Any, at: Any, target: Any, to: Any) -> Any:
    """Copy two neighbours of a flat float32 array in one move, which the compiler would not."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        def address(array: int, index: int) -> Any:
            data = context.make_array(signature.args[array])(context, builder, values[array]).data
            return builder.bitcast(builder.gep(data, [values[index]]), ir.IntType(64).as_pointer())

        builder.store(builder.load(address(0, 1), align=4), address(2, 3), align=4)

    return types.void(source, types.int64, target, types.int64), generate


_copy_pair: Any = intrinsic(_pair_copier)


@kernel
def _gather(flat: Array, corner: Array, north: Array, south: Array) -> None:
    """Fetch the two northern and the two southern corners of each of a row's places."""
    columns = len(corner)
    last = len(flat) - 1
    for c in range(columns):
        at: Any = np.int64(corner[c])
        if at + columns < last:
            _copy_pair(flat, at, north, 2 * c)
            _copy_pair(flat, at + columns, south, 2 * c)
        else:  # the corners beyond the image have no weight, so any pixel will do
            north[2 * c] = flat[at]
            north[2 * c + 1] = flat[min(at + 1, last)]
            south[2 * c] = south[2 * c + 1] = flat[last]


@kernel
def _blend(north: Array, south: Array, down: Array, right: Array, found: Array) -> bool:
    """Interpolate among the corners. Return whether a place in the image lacks any of them."""
    lacks = False
    for c in range(len(found)):
        upper = north[2 * c] + right[c] * (north[2 * c + 1] - north[2 * c])
        lower = south[2 * c] + right[c] * (south[2 * c + 1] - south[2 * c])
        value = upper + down[c] * (lower - upper)
        found[c] = value
        lacks |= (value != value) & (down[c] == down[c])
    return lacks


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
    north = np.empty(2 * columns, np.float32)
    south = np.empty(2 * columns, np.float32)
    flat = image.reshape(-1)
    for r in range(start, stop):
        _spread_row(shift[0], r, spacing, scale, left, weight, line, ys)
        _spread_row(shift[1], r, spacing, scale, left, weight, line, xs)
        _locate(ys, xs, r, rows, hold, corner, down, right)
        found = out[r]
        _gather(flat, corner, north, south)
        if not _blend(north, south, down, right, found):
            continue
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
        _spread_row(shift[0], r, spacing, scale, left, weight, line, ys)
        _spread_row(shift[1], r, spacing, scale, left, weight, line, xs)
        _locate(ys, xs, r, rows, False, corner, down, right)
        found = out[r]
        for c in range(columns):
            corner[c] += np.uint32((down[c] >= _HALF) * columns + (right[c] >= _HALF))
            found[c] = corner[c] if down[c] == down[c] else -1
        for c in range(columns):
            if not flat[corner[c]]:
                found[c] = -1


@kernel
def fetch(flat: Array, origins: Array, fill: int, out: Array, start: int, stop: int) -> None:
    """Copy each pixel from the flat index of its origin; ``fill`` where that is negative."""
    for r in range(start, stop):
        own = origins[r]
        found = out[r]
        for c in range(len(own)):
            found[c] = flat[np.uint32(own[c])] if own[c] >= 0 else fill


@kernel
def _add_known(total: Any, weights: Any, value: Any, weight: Any) -> tuple[Any, Any]:
    known = value == value
    return total + (weight * value if known else _ZERO), weights + (weight if known else _ZERO)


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
        first = image[max(2 * r - 1, 0)]
        second = image[2 * r]
        third = image[min(2 * r + 1, rows - 1)]
        fourth = image[min(2 * r + 2, rows - 1)]
        for c in range(columns):
            value, weight = _add_known(_ZERO, _ZERO, first[c], _ONE)
            value, weight = _add_known(value, weight, second[c], three)
            value, weight = _add_known(value, weight, third[c], three)
            inner_total[c], inner_weights[c] = _add_known(value, weight, fourth[c], _ONE)
        total[0] = total[1]
        weights[0] = weights[1]
        for c in range(columns + 1, len(total)):
            total[c] = total[columns]
            weights[c] = weights[columns]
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
        for c in range(reach):
            line[c] = inner[0]
            line[reach + columns + c] = inner[columns - 1]
        for c in range(columns):
            result[c] = inner[c]
        for k in range(1, reach + 1):
            west = line[reach - k :]
            east = line[reach + k :]
            tap = taps[reach + k]
            for c in range(columns):
                result[c] += tap * ((west[c] - inner[c]) + (east[c] - inner[c]))
