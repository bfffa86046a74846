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


@fast_kernel
def _copy_anomaly(image: Array, top: int, left: int, size: int, out: Array) -> float:
    for i in range(size):
        source = image[top + i, left:]
        target = out[i * size :]
        for j in range(size):
            target[j] = source[j]
    mean = np.float32(out.sum() / len(out))
    for k in range(len(out)):
        out[k] -= mean
    return mean  # type: ignore[return-value]


@fast_kernel
def _mean(field: Array, places: Array, weights: Array, count: int) -> tuple[float, float]:
    """Return the weighted mean and spread of a flat field's known values."""
    total = first = second = 0.0
    if field.size:
        for k in range(count):
            value = float(field[places[k]])
            if value == value:
                total = total + weights[k]
                first = first + weights[k] * value
                second += weights[k] * value * value
    return first / total, np.sqrt(abs(second / total - (first / total) ** 2))


@fast_kernel
def _commonest(classes: Array, places: Array, weights: Array, count: int, sums: Array) -> int:
    sums[:] = 0
    for k in range(count):
        sums[min(classes[places[k]], TYPE_COUNT)] += weights[k]
    sums[TYPE_COUNT] = 0
    return np.argmax(sums)  # type: ignore[return-value]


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
        gain = max(share[k], zero)
        cloud = FIRST_CLOUDY_TYPE <= kinds[k] < _MEDIUM_TYPE
        if seen[k] < 0:
            cloud_in_cold += -gain if kinds[k] < FIRST_CLOUDY_TYPE else gain
        else:
            cloud_in_warm += gain if cloud else -gain
    return bool(cloud_in_cold < 0 < cloud_in_warm)


@fast_kernel
def _keep_main_layer(
    pressure: Array, places: Array, weights: Array, count: int, by_level: Array
) -> None:
    """Give no weight outside the layer that contributes most: a mean of two lies in neither."""
    by_level[:] = 0
    for k in range(count):
        by_level[min(max(int(pressure[places[k]] / _BIN_PA), 0), _BINS - 1)] += weights[k]
    most = np.float32(0)
    middle_pa = 0.0
    for first in range(_BINS - _BINS_IN_LAYER + 1):
        total = by_level[first : first + _BINS_IN_LAYER].sum()
        if total > most:
            most = total
            middle_pa = (first + _BINS_IN_LAYER / 2) * _BIN_PA
    for k in range(count):
        weights[k] *= abs(pressure[places[k]] - middle_pa) <= _LAYER_REACH_PA


@fast_kernel
def _weigh_by_certainty(errors: Array, places: Array, weights: Array, count: int) -> None:
    """Divide each weight by the variance of its top, as a multiple of the least."""
    for k in range(count):
        error = errors[places[k]] / _LEAST_TOP_ERROR_PA
        if error == error:
            weights[k] /= 1 + error * error


@fast_kernel
def weigh(
    initial: Array,
    later: Array,
    size: int,
    solar: bool,
    vapour: bool,
    kelvin: tuple[float, float],
    cloud_type: Array,
    phase: Array,
    tops: tuple[Array, ...],
    water: tuple[Array, ...],
    corners: Array,
    shifts: Array,
    out: Array,
) -> None:
    pixels = size * size
    fineness = later.shape[0] // cloud_type.shape[0]
    top_pressure, top_temperature, top_height, top_error = tops
    least_k, k_per_count = kelvin
    types = cloud_type.reshape(-1)
    phases = phase.reshape(-1)
    pressure = top_pressure.reshape(-1)
    errors = top_error.reshape(-1)
    own = np.empty(pixels, np.float32)
    seen = np.empty(pixels, np.float32)
    share = np.empty(pixels, np.float32)
    under = np.empty(pixels, np.uint32)
    places = np.empty(pixels, np.uint32)
    picked = np.empty(pixels, np.uint32)
    kinds = np.empty(pixels, np.uint8)
    weights = np.empty(pixels, np.float32)
    sums = np.empty(TYPE_COUNT + 1, np.float32)
    by_level = np.empty(_BINS, np.float32)
    down = (np.arange(pixels) // size).astype(np.float32)
    across = (np.arange(pixels) % size).astype(np.float32)
    coarse = (np.arange(max(later.shape)) // fineness).astype(np.uint32)
    zero = np.float32(0)
    for n in range(len(corners)):
        top = corners[n, 0] + shifts[n, 0]
        left = corners[n, 1] + shifts[n, 1]
        _copy_anomaly(initial, corners[n, 0], corners[n, 1], size, own)
        level = _copy_anomaly(later, top, left, size, seen)
        for i in range(size):
            start = coarse[top + i] * cloud_type.shape[1]
            line = under[i * size :]
            columns = coarse[left:]
            for j in range(size):
                line[j] = start + columns[j]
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
        count = 0
        for higher in (1, 0):
            threshold = mean / pixels * higher
            for k in range(pixels):
                picked[count] = k
                count += (
                    (share[k] > threshold)
                    & (seen[k] * side > 0)
                    & (in_clear_air | (kinds[k] >= FIRST_CLOUDY_TYPE))
                )
            chosen = count
            count = 0
            for k in picked[:chosen]:
                picked[count] = k
                places[count] = under[k]
                weights[count] = share[k]
                count += in_clear_air or not np.isnan(pressure[under[k]])
            if count >= (_LEAST_SHARE_OF_PIXELS * pixels if higher else 1):
                out[n, HIGHER_THRESHOLD] = higher
                break
        if not count:
            continue
        if not in_clear_air:
            out[n, SPREAD] = _mean(pressure, places, weights, count)[1]
            if errors.size:
                _keep_main_layer(pressure, places, weights, count, by_level)
        out[n, ANCHOR_ROW] = _mean(down, picked, weights, count)[0]
        out[n, ANCHOR_COL] = _mean(across, picked, weights, count)[0]
        if in_clear_air:
            anomaly, spread = _mean(seen, picked, weights, count)
            out[n, SPREAD] = spread * k_per_count
            out[n, TEMPERATURE] = least_k + (level + anomaly) * k_per_count
            for k in range(pixels):
                share[k] = max(share[k], zero) * (kinds[k] < FIRST_CLOUDY_TYPE)
            out[n, CLOUD_AMOUNT] = 0
            out[n, CLOUD_TYPE] = _commonest(types, under, share, pixels, sums)
            out[n, CLOUD_PHASE] = CLEAR_PHASE
            continue
        if errors.size:
            _weigh_by_certainty(errors, places, weights, count)
            out[n, TOP_ERROR] = _mean(errors, places, weights, count)[0]
        out[n, PRESSURE] = _mean(pressure, places, weights, count)[0]
        out[n, TEMPERATURE] = _mean(top_temperature.reshape(-1), places, weights, count)[0]
        out[n, HEIGHT] = _mean(top_height.reshape(-1), places, weights, count)[0]
        out[n, CLOUD_AMOUNT] = 100 * count / pixels
        out[n, CLOUD_TYPE] = _commonest(types, places, weights, count, sums)
        state = _commonest(phases, places, weights, count, sums) if phases.size else 0
        out[n, CLOUD_PHASE] = state if LIQUID <= state <= MIXED_PHASE else UNDEFINED_PHASE
        if state in (LIQUID, ICE):
            for k in range(count):
                weights[k] *= phases[places[k]] == state
            out[n, WATER_PATH] = _mean(water[state - 1].reshape(-1), places, weights, count)[0]
