"""Kernels that weigh cloud products by each pixel's share in a match (HRW ATBD 2.2.2.6)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from nwcd.hrw._kernels.codes import (
    CLEAR_PHASE,
    FIRST_CLOUDY_TYPE,
    FRACTIONAL_TYPE,
    ICE,
    LIQUID,
    MIXED_PHASE,
    TYPE_COUNT,
    UNDEFINED_PHASE,
)
from nwcd.hrw._kernels.windows import copy_window
from nwcd.model.arrays import Array
from nwcd.runtime.jit import fast_kernel

# The columns of the result, in the order of the fields of ``Contributions``.
ANCHOR_ROW = 0
ANCHOR_COL = 1
PRESSURE = 2
SPREAD = 3
TEMPERATURE = 4
HEIGHT = 5
WATER_PATH = 6
CLOUD_AMOUNT = 7
TOP_ERROR = 8
CLOUD_TYPE = 9
CLOUD_PHASE = 10
HIGHER_THRESHOLD = 11

# Fewer pixels above the higher threshold are a cloud's extremes, and lie above the rest of it.
_LEAST_SHARE_OF_PIXELS = 0.1
_LEAST_TOP_ERROR_PA = np.float32(1000)  # so that no few pixels take all the weight
_MEDIUM_TYPE = 7
# The main layer is the 100 hPa that contribute most, and 50 hPa more on either side.
_BIN_PA = np.float32(2500)
_BINS = 44
_LAST_BIN = np.float32(_BINS - 1)
_BINS_IN_LAYER = 4
_LAYER_REACH_PA = np.float32(10_000)
_ZERO = np.float32(0)
_ONE = np.float32(1)


class Products(NamedTuple):
    """The cloud products, on the image's grid or a coarser one. An absent one is empty."""

    types: Array
    phases: Array
    pressure: Array
    temperature: Array
    height: Array
    errors: Array
    liquid_path: Array
    ice_path: Array


class Room(NamedTuple):
    """Flat arrays with an entry for each pixel of a window, but for ``by_level``."""

    down: Array  # the pixel's row
    across: Array
    share: Array  # in the correlation
    seen: Array  # in the later image, less its mean
    weights: Array
    levels: Array
    values: Array
    kinds: Array
    phases: Array
    by_level: Array


def make_room(size: int) -> Room:
    down, across = np.indices((size, size), np.float32).reshape(2, -1)
    numbers = np.empty((5, size * size), np.float32)
    classes = np.empty((2, size * size), np.uint8)
    return Room(down, across, *numbers, *classes, np.empty(_BINS, np.float32))  # type: ignore[call-arg]


@fast_kernel
def _copy_anomaly(image: Array, top: int, left: int, size: int, out: Array) -> float:
    copy_window(image, top, left, size, out)  # type: ignore[call-arg]
    total = _ZERO
    for k in range(len(out)):
        total += out[k]
    mean = np.float32(total / len(out))
    for k in range(len(out)):
        out[k] -= mean
    return mean


@fast_kernel
def _copy_under(field: Array, window: tuple[int, int, int], coarse: Array, out: Array) -> None:
    """Copy what a product holds under a window, given by its corner and size.

    ``coarse`` is the product's row or column for each of the image's.
    """
    top, left, size = window
    if coarse[1] == 1:  # the grids are the same
        copy_window(field, top, left, size, out)  # type: ignore[call-arg]
        return
    for i in range(size):
        row = coarse[top + i]
        for j in range(size):
            out[np.uint64(i * size + j)] = field[row, coarse[np.uint64(left + j)]]


@fast_kernel
def _mean(values: Array, weights: Array) -> float:
    """Return the weighted mean of the known values."""
    total = first = _ZERO
    for k in range(len(values)):
        value = values[k]
        known = value == value
        weight = weights[k] * np.float32(known)
        total += weight
        first += weight * (value if known else _ZERO)
    return first / total  # type: ignore[return-value]


@fast_kernel
def _spread(values: Array, weights: Array) -> float:
    """Return the weighted deviation of values that are known wherever they have weight."""
    mean = np.float32(_mean(values, weights))
    total = second = _ZERO
    for k in range(len(values)):
        weight = weights[k]
        apart = values[k] - mean
        total += weight
        second += weight * apart * apart if weight > 0 else _ZERO
    return np.sqrt(second / total)


@fast_kernel
def _mean_under(field: Array, window: tuple[int, int, int], coarse: Array, room: Room) -> float:
    if not field.size:
        return np.nan
    _copy_under(field, window, coarse, room.values)
    return _mean(room.values, room.weights)


@fast_kernel
def _commonest(classes: Array, weights: Array) -> int:
    """Return the valid class of most weight; 0 if none has any."""
    present = np.uint32(0)
    for k in range(len(classes)):
        bit = np.uint32(np.uint32(weights[k] > 0) << np.uint32(min(classes[k], TYPE_COUNT)))
        present = np.uint32(present | bit)
    best = 0
    most = _ZERO
    waiting = present & ((1 << TYPE_COUNT) - 1)
    while waiting:
        kind: int = trailing_zeros(waiting)  # type: ignore[call-arg]
        waiting &= waiting - 1
        total = _ZERO
        for k in range(len(classes)):
            weight = weights[k]
            total += weight if classes[k] == np.uint8(kind) else _ZERO
        if total > most:
            most = total
            best = kind
    return best


@fast_kernel
def _is_mostly_clear(share: Array, kinds: Array) -> bool:
    lead = _ZERO
    for k in range(len(share)):
        gain = max(share[k], _ZERO)
        kind = kinds[k]
        cloudy = (kind < TYPE_COUNT) & (kind != FRACTIONAL_TYPE)
        lead += gain if kind < FIRST_CLOUDY_TYPE else (-gain if cloudy else _ZERO)
    return bool(lead > 0)


@fast_kernel
def _is_cloud_edge(share: Array, seen: Array, kinds: Array) -> bool:
    """Say whether medium or high cloud makes most of the cold side of a vapour match.

    The clear pixels beside a wide cloud contribute more than it does, but the cloud is what moves.
    """
    lead = _ZERO
    for k in range(len(share)):
        gain = max(share[k], _ZERO) if seen[k] < 0 else _ZERO
        aloft = (kinds[k] >= _MEDIUM_TYPE) & (kinds[k] < TYPE_COUNT) & (kinds[k] != FRACTIONAL_TYPE)
        lead += gain if aloft else -gain
    return bool(lead > 0)


@fast_kernel
def _is_warmer_than_ground(share: Array, seen: Array, kinds: Array) -> bool:
    """Say whether ground makes most of a match's cold side, low cloud most of its warm side.

    It is false if there is any higher cloud.
    """
    cloud_in_cold = cloud_in_warm = _ZERO
    for k in range(len(share)):
        if _MEDIUM_TYPE <= kinds[k] < TYPE_COUNT and kinds[k] != FRACTIONAL_TYPE:
            return False
    for k in range(len(share)):
        gain = max(share[k], _ZERO)
        clear = kinds[k] < FIRST_CLOUDY_TYPE
        low_cloud = (kinds[k] >= FIRST_CLOUDY_TYPE) & (kinds[k] < _MEDIUM_TYPE)
        cold = seen[k] < 0
        cloud_in_cold += (-gain if clear else gain) if cold else _ZERO
        cloud_in_warm += _ZERO if cold else (gain if low_cloud else -gain)
    return bool(cloud_in_cold < 0 < cloud_in_warm)


@fast_kernel
def _choose(room: Room, side: np.float32, threshold: np.float32, in_clear_air: bool) -> int:
    """Add to the weights the shares above a threshold on one side of the mean, and count them."""
    share = room.share
    weights = room.weights
    count = np.int32(0)
    for k in range(len(share)):
        own = share[k]
        placed = (room.kinds[k] >= FIRST_CLOUDY_TYPE) & (room.levels[k] == room.levels[k])
        chosen = (own > threshold) & (room.seen[k] * side > 0) & (in_clear_air | placed)
        weights[k] += own if chosen else _ZERO
        count = np.int32(count + chosen)
    return count  # type: ignore[return-value]


@fast_kernel
def _keep_main_layer(pressure: Array, weights: Array, by_level: Array) -> None:
    """Give no weight outside the layer that contributes most: a mean of two lies in neither."""
    highest = np.int32(_BINS)
    lowest = np.int32(0)
    for k in range(len(pressure)):
        level = _bin(pressure[k])
        highest = min(highest, level if weights[k] > 0 else np.int32(_BINS))
        lowest = max(lowest, level if weights[k] > 0 else np.int32(0))
    if lowest - highest < _BINS_IN_LAYER:
        return
    by_level[:] = 0
    for k in range(len(pressure)):
        if weights[k] > 0:
            by_level[np.uint32(_bin(pressure[k]))] += weights[k]
    most = 0.0
    middle_pa = _ZERO
    for first in range(_BINS - _BINS_IN_LAYER + 1):
        total = 0.0
        for k in range(first, first + _BINS_IN_LAYER):
            total += by_level[k]
        if total > most:
            most = total
            middle_pa = np.float32((first + _BINS_IN_LAYER / 2) * _BIN_PA)
    for k in range(len(pressure)):
        weights[k] = weights[k] if abs(pressure[k] - middle_pa) <= _LAYER_REACH_PA else _ZERO


@fast_kernel
def _bin(pressure_pa: float) -> np.int32:
    return np.int32(min(pressure_pa / _BIN_PA if pressure_pa > 0 else _ZERO, _LAST_BIN))


@fast_kernel
def _weigh_by_certainty(errors: Array, weights: Array) -> None:
    """Divide each weight by the variance of its top, as a multiple of the least."""
    for k in range(len(errors)):
        error = errors[k] / _LEAST_TOP_ERROR_PA
        weights[k] /= _ONE + error * error if error == error else _ONE


@fast_kernel
def _describe_clear_air(room: Room, mean_k: float, k_per_count: float, out: Array) -> None:
    share = room.share
    out[SPREAD] = _spread(room.seen, room.weights) * k_per_count
    out[TEMPERATURE] = mean_k + _mean(room.seen, room.weights) * k_per_count
    for k in range(len(share)):
        share[k] = max(share[k], _ZERO) if room.kinds[k] < FIRST_CLOUDY_TYPE else _ZERO
    out[CLOUD_AMOUNT] = 0
    out[CLOUD_TYPE] = _commonest(room.kinds, share)
    out[CLOUD_PHASE] = CLEAR_PHASE


@fast_kernel
def _describe_cloud(
    products: Products, window: tuple[int, int, int], coarse: Array, room: Room, out: Array
) -> None:
    weights = room.weights
    if products.errors.size:
        _copy_under(products.errors, window, coarse, room.values)
        _weigh_by_certainty(room.values, weights)
        out[TOP_ERROR] = _mean(room.values, weights)
    out[PRESSURE] = _mean(room.levels, weights)
    out[TEMPERATURE] = _mean_under(products.temperature, window, coarse, room)
    out[HEIGHT] = _mean_under(products.height, window, coarse, room)
    out[CLOUD_TYPE] = _commonest(room.kinds, weights)
    state = 0
    if products.phases.size:
        _copy_under(products.phases, window, coarse, room.phases)
        state = _commonest(room.phases, weights)
    out[CLOUD_PHASE] = state if LIQUID <= state <= MIXED_PHASE else UNDEFINED_PHASE
    if LIQUID <= state <= ICE:
        for k in range(len(weights)):
            weights[k] = weights[k] if room.phases[k] == np.uint8(state) else _ZERO
        path = products.ice_path if state == ICE else products.liquid_path
        out[WATER_PATH] = _mean_under(path, window, coarse, room)


@fast_kernel
def weigh(
    initial: Array,
    later: Array,
    size: int,
    solar: bool,
    vapour: bool,
    kelvin: tuple[float, float],
    products: Products,
    coarse: Array,
    room: Room,
    corners: Array,
    shifts: Array,
    out: Array,
) -> None:
    """Fill a row of ``out`` for each match."""
    pixels = size * size
    least_k, k_per_count = kelvin
    share = room.share
    seen = room.seen
    kinds = room.kinds
    weights = room.weights
    for n in range(len(corners)):
        top = corners[n, 0] + shifts[n, 0]
        left = corners[n, 1] + shifts[n, 1]
        window = top, left, size
        _copy_anomaly(initial, corners[n, 0], corners[n, 1], size, share)
        level = _copy_anomaly(later, top, left, size, seen)
        _copy_under(products.types, window, coarse, kinds)
        _copy_under(products.pressure, window, coarse, room.levels)
        total = _ZERO
        for k in range(pixels):
            share[k] *= seen[k]
            total += share[k]
            weights[k] = _ZERO
        in_clear_air = (
            vapour and _is_mostly_clear(share, kinds) and not _is_cloud_edge(share, seen, kinds)
        )
        bright = solar or (not vapour and _is_warmer_than_ground(share, seen, kinds))
        side = _ONE if bright else -_ONE
        count = _choose(room, side, np.float32(total / pixels), in_clear_air)
        enough = count >= _LEAST_SHARE_OF_PIXELS * pixels
        if not enough:  # the few above the higher threshold then weigh double
            count = _choose(room, side, _ZERO, in_clear_air)
        if not count:
            continue
        found = out[n]
        found[HIGHER_THRESHOLD] = enough
        if not in_clear_air:
            found[SPREAD] = _spread(room.levels, weights)
            if products.errors.size:
                _keep_main_layer(room.levels, weights, room.by_level)
        found[ANCHOR_ROW] = _mean(room.down, weights)
        found[ANCHOR_COL] = _mean(room.across, weights)
        if in_clear_air:
            _describe_clear_air(room, least_k + level * k_per_count, k_per_count, found)
        else:
            found[CLOUD_AMOUNT] = 100 * count / pixels
            _describe_cloud(products, window, coarse, room, found)
