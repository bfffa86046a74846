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
CLOUD_TYPE = 8
CLOUD_PHASE = 9
HIGHER_THRESHOLD = 10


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
    top_pressure, top_temperature, top_height = tops
    least_k, k_per_count = kelvin
    types = cloud_type.reshape(-1)
    phases = phase.reshape(-1)
    pressure = top_pressure.reshape(-1)
    own = np.empty(pixels, np.float32)
    seen = np.empty(pixels, np.float32)
    share = np.empty(pixels, np.float32)
    under = np.empty(pixels, np.uint32)
    places = np.empty(pixels, np.uint32)
    picked = np.empty(pixels, np.uint32)
    kinds = np.empty(pixels, np.uint8)
    weights = np.empty(pixels, np.float32)
    sums = np.empty(TYPE_COUNT + 1, np.float32)
    down = (np.arange(pixels) // size).astype(np.float32)
    across = (np.arange(pixels) % size).astype(np.float32)
    coarse = (np.arange(max(later.shape)) // fineness).astype(np.uint32)
    side = np.float32(1 if solar else -1)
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
        in_clear_air = vapour and clear > cloudy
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
                count += in_clear_air or not np.isnan(pressure[under[k]])  # type: ignore[assignment]
            if count:
                out[n, HIGHER_THRESHOLD] = higher
                break
        if not count:
            continue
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
        out[n, PRESSURE], out[n, SPREAD] = _mean(pressure, places, weights, count)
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
