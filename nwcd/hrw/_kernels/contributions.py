"""Kernels that weigh cloud products by each pixel's share in a match (HRW ATBD 2.2.2.6)."""

from __future__ import annotations

import numpy as np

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
_LEAST_TOP_ERROR_PA = 1000.0  # so that no few pixels take all the weight
_MEDIUM_TYPE = 7
# The main layer is the 100 hPa that contribute most, and 50 hPa more on either side.
_BIN_PA = 2500.0
_BINS = 44
_BINS_IN_LAYER = 4
_LAYER_REACH_PA = 10_000.0


# Indices are unsigned where that spares a check for negative ones, which keeps a loop scalar.


@fast_kernel
def _copy_anomaly(image: Array, top: int, left: int, size: int, out: Array) -> float:
    for i in range(size):
        for j in range(size):
            out[np.uint64(i * size + j)] = image[np.uint64(top + i), np.uint64(left + j)]
    total = np.float32(0)
    for k in range(len(out)):
        total += out[k]
    mean = np.float32(total / len(out))
    for k in range(len(out)):
        out[k] -= mean
    return mean  # type: ignore[return-value]


@fast_kernel
def _gather(field: Array, places: Array, count: int, out: Array) -> None:
    """Copy a flat field's values at some places; NaN if the field is empty."""
    for k in range(count):
        out[k] = field[places[k]] if len(field) else np.nan


@fast_kernel
def _mean(values: Array, weights: Array, count: int) -> tuple[float, float]:
    """Return the weighted mean and spread of the known values."""
    total = first = second = 0.0
    for k in range(count):
        known = values[k] == values[k]
        value = np.float64(values[k] if known else np.float32(0))
        weight = np.float64(weights[k] if known else np.float32(0))
        total += weight
        first += weight * value
        second += weight * value * value
    return first / total, np.sqrt(abs(second / total - (first / total) ** 2))


@fast_kernel
def _commonest(classes: Array, weights: Array, count: int) -> int:
    """Return the valid class of most weight; 0 if none has any."""
    present = np.uint32(0)
    for k in range(count):
        present = np.uint32(present | np.uint32(1) << np.uint32(min(classes[k], TYPE_COUNT)))
    best = 0
    most = zero = np.float32(0)
    for kind in range(TYPE_COUNT):
        if present >> kind & 1:
            total = zero
            for k in range(count):
                weight = weights[k]
                total += weight if classes[k] == np.uint8(kind) else zero
            if total > most:
                most = total
                best = kind
    return best


@fast_kernel
def _is_cloud_edge(share: Array, seen: Array, kinds: Array) -> bool:
    """Say whether medium or high cloud makes most of the cold side of a vapour match.

    The clear pixels beside a wide cloud contribute more than it does, but the cloud is what moves.
    """
    lead = zero = np.float32(0)
    for k in range(len(share)):
        gain = max(share[k], zero) if seen[k] < 0 else zero
        aloft = (kinds[k] >= _MEDIUM_TYPE) & (kinds[k] < TYPE_COUNT) & (kinds[k] != FRACTIONAL_TYPE)
        lead += gain if aloft else -gain
    return bool(lead > 0)


@fast_kernel
def _is_warmer_than_ground(share: Array, seen: Array, kinds: Array) -> bool:
    """Say whether ground makes most of a match's cold side, low cloud most of its warm side.

    It is false if there is any higher cloud.
    """
    cloud_in_cold = cloud_in_warm = zero = np.float32(0)
    for k in range(len(share)):
        if _MEDIUM_TYPE <= kinds[k] < TYPE_COUNT and kinds[k] != FRACTIONAL_TYPE:
            return False
    for k in range(len(share)):
        gain = max(share[k], zero)
        clear = kinds[k] < FIRST_CLOUDY_TYPE
        low_cloud = (kinds[k] >= FIRST_CLOUDY_TYPE) & (kinds[k] < _MEDIUM_TYPE)
        cold = seen[k] < 0
        cloud_in_cold += (-gain if clear else gain) if cold else zero
        cloud_in_warm += zero if cold else (gain if low_cloud else -gain)
    return bool(cloud_in_cold < 0 < cloud_in_warm)


@fast_kernel
def _keep_main_layer(pressure: Array, weights: Array, count: int, by_level: Array) -> None:
    """Give no weight outside the layer that contributes most: a mean of two lies in neither."""
    for k in range(_BINS):
        by_level[k] = 0
    for k in range(count):
        by_level[min(max(int(pressure[k] / _BIN_PA), 0), _BINS - 1)] += weights[k]
    most = 0.0
    middle_pa = 0.0
    for first in range(_BINS - _BINS_IN_LAYER + 1):
        total = 0.0
        for k in range(first, first + _BINS_IN_LAYER):
            total += by_level[k]
        if total > most:
            most = total
            middle_pa = (first + _BINS_IN_LAYER / 2) * _BIN_PA
    for k in range(count):
        weights[k] *= abs(pressure[k] - middle_pa) <= _LAYER_REACH_PA


@fast_kernel
def _weigh_by_certainty(errors: Array, weights: Array, count: int) -> None:
    """Divide each weight by the variance of its top, as a multiple of the least."""
    for k in range(count):
        error = errors[k] / _LEAST_TOP_ERROR_PA
        weights[k] /= 1 + error * error if error == error else 1.0


@fast_kernel
def weigh(
    initial: Array,
    later: Array,
    size: int,
    solar: bool,
    vapour: bool,
    kelvin: tuple[float, float],
    types: Array,
    phases: Array,
    tops: tuple[Array, ...],
    water: tuple[Array, ...],
    row_starts: Array,
    columns: Array,
    corners: Array,
    shifts: Array,
    out: Array,
) -> None:
    """Fill a row of ``out`` for each match.

    The cloud products are flat: an image's pixel lies at its row's start plus its column's entry.
    """
    pixels = size * size
    pressure, temperature, height, errors = tops
    least_k, k_per_count = kelvin
    # Of each pixel in the window.
    own = np.empty(pixels, np.float32)
    seen = np.empty(pixels, np.float32)
    share = np.empty(pixels, np.float32)
    down = np.empty(pixels, np.float32)
    across = np.empty(pixels, np.float32)
    under = np.empty(pixels, np.uint32)
    kinds = np.empty(pixels, np.uint8)
    eligible = np.empty(pixels, np.uint8)
    # Of each pixel that contributes, as often as it counts.
    picked = np.empty(2 * pixels, np.uint32)
    places = np.empty(2 * pixels, np.uint32)
    weights = np.empty(2 * pixels, np.float32)
    levels = np.empty(2 * pixels, np.float32)
    values = np.empty(2 * pixels, np.float32)
    classes = np.empty(2 * pixels, np.uint8)
    by_level = np.empty(_BINS, np.float32)
    for k in range(pixels):
        down[k] = k // size
        across[k] = k % size
    zero = np.float32(0)
    for n in range(len(corners)):
        top = corners[n, 0] + shifts[n, 0]
        left = corners[n, 1] + shifts[n, 1]
        _copy_anomaly(initial, corners[n, 0], corners[n, 1], size, own)
        level = _copy_anomaly(later, top, left, size, seen)
        for i in range(size):
            start = row_starts[top + i]
            for j in range(size):
                under[np.uint64(i * size + j)] = start + columns[np.uint64(left + j)]
        for k in range(pixels):
            kinds[k] = types[under[k]]
        mean = clear = cloudy = zero
        for k in range(pixels):
            share[k] = own[k] * seen[k]
            mean += share[k]
            gain = max(share[k], zero)
            clear += gain if kinds[k] < FIRST_CLOUDY_TYPE else zero
            cloudy += (
                gain
                if (kinds[k] >= FIRST_CLOUDY_TYPE)
                & (kinds[k] < TYPE_COUNT)
                & (kinds[k] != FRACTIONAL_TYPE)
                else zero
            )
        in_clear_air = vapour and clear > cloudy and not _is_cloud_edge(share, seen, kinds)
        bright = solar or (not vapour and _is_warmer_than_ground(share, seen, kinds))
        side = np.float32(1 if bright else -1)
        count = repeated = 0
        for higher in range(1, -1, -1):
            threshold = mean / pixels * higher
            for k in range(pixels):
                eligible[k] = (
                    (share[k] > threshold)
                    & (seen[k] * side > 0)
                    & (in_clear_air | (kinds[k] >= FIRST_CLOUDY_TYPE))
                )
            chosen = repeated = count  # the few above the higher threshold stay, and weigh double
            for k in range(pixels):
                picked[np.uint64(chosen)] = k
                chosen += eligible[k]
            count = 0
            for m in range(chosen):
                pixel = picked[m]
                top_pa = pressure[under[pixel]]
                free = np.uint64(count)
                picked[free] = pixel
                places[free] = under[pixel]
                weights[free] = share[pixel]
                levels[free] = top_pa
                count += in_clear_air | (top_pa == top_pa)
            if count >= (_LEAST_SHARE_OF_PIXELS * pixels if higher else 1):
                out[n, HIGHER_THRESHOLD] = higher
                break
        if not count:
            continue
        if not in_clear_air:
            out[n, SPREAD] = _mean(levels, weights, count)[1]
            if errors.size:
                _keep_main_layer(levels, weights, count, by_level)
        _gather(down, picked, count, values)
        out[n, ANCHOR_ROW] = _mean(values, weights, count)[0]
        _gather(across, picked, count, values)
        out[n, ANCHOR_COL] = _mean(values, weights, count)[0]
        if in_clear_air:
            _gather(seen, picked, count, values)
            anomaly, spread = _mean(values, weights, count)
            out[n, SPREAD] = spread * k_per_count
            out[n, TEMPERATURE] = least_k + (level + anomaly) * k_per_count
            for k in range(pixels):
                share[k] = max(share[k], zero) * (kinds[k] < FIRST_CLOUDY_TYPE)
            out[n, CLOUD_AMOUNT] = 0
            out[n, CLOUD_TYPE] = _commonest(kinds, share, pixels)
            out[n, CLOUD_PHASE] = CLEAR_PHASE
            continue
        if errors.size:
            _gather(errors, places, count, values)
            _weigh_by_certainty(values, weights, count)
            out[n, TOP_ERROR] = _mean(values, weights, count)[0]
        out[n, PRESSURE] = _mean(levels, weights, count)[0]
        _gather(temperature, places, count, values)
        out[n, TEMPERATURE] = _mean(values, weights, count)[0]
        _gather(height, places, count, values)
        out[n, HEIGHT] = _mean(values, weights, count)[0]
        out[n, CLOUD_AMOUNT] = 100 * (count - repeated) / pixels
        for k in range(count):
            classes[k] = kinds[picked[k]]
        out[n, CLOUD_TYPE] = _commonest(classes, weights, count)
        for k in range(count):
            classes[k] = phases[places[k]] if len(phases) else 0
        state = _commonest(classes, weights, count)
        out[n, CLOUD_PHASE] = state if LIQUID <= state <= MIXED_PHASE else UNDEFINED_PHASE
        if state in (LIQUID, ICE):
            for k in range(count):
                weights[k] *= classes[k] == state
            _gather(water[state - 1], places, count, values)
            out[n, WATER_PATH] = _mean(values, weights, count)[0]
