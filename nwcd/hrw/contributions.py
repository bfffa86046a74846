"""Heights from the pixels that contribute most to the correlation (HRW spec 2.2.2.6 to 2.2.2.8)."""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np

from nwcd.hrw._kernels.tracking import TOP_COUNT
from nwcd.hrw.frame import Frame, count_range
from nwcd.model.arrays import Array
from nwcd.model.product import CloudFields
from nwcd.model.table import Table, column
from nwcd.runtime.jit import fast_kernel
from nwcd.runtime.threads import in_blocks

LIQUID, ICE, CLEAR_PHASE, UNDEFINED_PHASE = 1, 2, 4, 5
_FRACTIONAL = 10


@dataclass(frozen=True)
class Contributions(Table):
    """Means over the contributing pixels. In clear air the temperature is the image's own."""

    anchor_row: Array = column("f4")
    anchor_col: Array = column("f4")
    pressure_pa: Array = column("f4")
    spread: Array = column("f4")  # of the pressure; in clear air, of the temperature
    temperature_k: Array = column("f4")
    height_m: Array = column("f4")
    water_path_kg_m2: Array = column("f4")
    cloud_amount: Array = column("f4")
    cloud_type: Array = column("u1")
    cloud_phase: Array = column("u1")
    higher_threshold: Array = column("u1")


def contributions(
    initial: Frame, later: Frame, corners: Array, shifts: Array, size: int, clouds: CloudFields
) -> Contributions:
    """Weigh the later slot's cloud products by each pixel's share in a match."""
    assert clouds.cloud_type is not None
    absent = np.empty((0, 0), np.float32)  # the kernel checks for it
    maps = (clouds.pressure_pa, clouds.temperature_k, clouds.height_m)
    paths = (clouds.liquid_path_kg_m2, clouds.ice_path_kg_m2)
    tops, water = (tuple(absent if m is None else m for m in group) for group in (maps, paths))
    phase = np.empty((0, 0), np.uint8) if clouds.phase is None else clouds.phase
    out = np.full((len(corners), len(fields(Contributions))), np.nan, np.float32)
    out[:, 8:] = 255
    low, high = count_range(later.channel)
    images = (initial.counts, later.counts, size, later.channel.solar, later.channel.vapour)
    kelvin = float(low), (high - low) / TOP_COUNT

    def weigh(start: int, stop: int) -> None:
        own = corners[start:stop], shifts[start:stop], out[start:stop]
        _weigh(*images, kelvin, clouds.cloud_type, phase, tops, water, *own)  # type: ignore[arg-type]

    in_blocks(weigh, len(corners), 4096)
    return Contributions.of(
        len(out), **{f.name: out[:, n] for n, f in enumerate(fields(Contributions))}
    )


@fast_kernel
def _copy_anomaly(image: Array, top: int, left: int, size: int, out: Array) -> float:
    for i in range(size):
        source, target = image[top + i, left:], out[i * size :]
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
                total, first = total + weights[k], first + weights[k] * value
                second += weights[k] * value * value
    return first / total, np.sqrt(abs(second / total - (first / total) ** 2))


@fast_kernel
def _commonest(classes: Array, places: Array, weights: Array, count: int, sums: Array) -> int:
    sums[:] = 0
    for k in range(count):
        sums[min(classes[places[k]], 16)] += weights[k]
    sums[16] = 0
    return np.argmax(sums)  # type: ignore[return-value]


@fast_kernel
def _weigh(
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
    pixels, fineness = size * size, later.shape[0] // cloud_type.shape[0]
    types, phases, pressure = cloud_type.reshape(-1), phase.reshape(-1), tops[0].reshape(-1)
    own, seen, share = (
        np.empty(pixels, np.float32),
        np.empty(pixels, np.float32),
        np.empty(pixels, np.float32),
    )
    under, places, picked = (
        np.empty(pixels, np.uint32),
        np.empty(pixels, np.uint32),
        np.empty(pixels, np.uint32),
    )
    kinds, weights, sums = (
        np.empty(pixels, np.uint8),
        np.empty(pixels, np.float32),
        np.empty(17, np.float32),
    )
    down, across = (
        (np.arange(pixels) // size).astype(np.float32),
        (np.arange(pixels) % size).astype(np.float32),
    )
    coarse = (np.arange(max(later.shape)) // fineness).astype(np.uint32)
    side, zero = np.float32(1 if solar else -1), np.float32(0)
    for n in range(len(corners)):
        top, left = corners[n, 0] + shifts[n, 0], corners[n, 1] + shifts[n, 1]
        _copy_anomaly(initial, corners[n, 0], corners[n, 1], size, own)
        level = _copy_anomaly(later, top, left, size, seen)
        for i in range(size):
            start, line, columns = (
                coarse[top + i] * cloud_type.shape[1],
                under[i * size :],
                coarse[left:],
            )
            for j in range(size):
                line[j] = start + columns[j]
        for k in range(pixels):
            kinds[k] = types[under[k]]
        mean = clear = cloudy = zero
        for k in range(pixels):
            share[k] = own[k] * seen[k]
            mean += share[k]
            gain = max(share[k], zero)
            clear += gain if kinds[k] < 5 else zero
            cloudy += (
                gain if (kinds[k] >= 5) & (kinds[k] < 16) & (kinds[k] != _FRACTIONAL) else zero
            )
        in_clear_air, count = vapour and clear > cloudy, 0
        for higher in (1, 0):
            threshold = mean / pixels * higher
            for k in range(pixels):
                picked[count] = k
                count += (
                    (share[k] > threshold) & (seen[k] * side > 0) & (in_clear_air | (kinds[k] >= 5))
                )
            chosen, count = count, 0
            for k in picked[:chosen]:
                picked[count], places[count], weights[count] = k, under[k], share[k]
                count += in_clear_air or not np.isnan(pressure[under[k]])  # type: ignore[assignment]
            if count:
                out[n, 10] = higher
                break
        if not count:
            continue
        out[n, 0], out[n, 1] = (
            _mean(down, picked, weights, count)[0],
            _mean(across, picked, weights, count)[0],
        )
        if in_clear_air:
            anomaly, spread = _mean(seen, picked, weights, count)
            out[n, 3], out[n, 4] = spread * kelvin[1], kelvin[0] + (level + anomaly) * kelvin[1]
            for k in range(pixels):
                share[k] = max(share[k], zero) * (kinds[k] < 5)
            out[n, 7], out[n, 8], out[n, 9] = (
                0,
                _commonest(types, under, share, pixels, sums),
                CLEAR_PHASE,
            )
            continue
        out[n, 2], out[n, 3] = _mean(pressure, places, weights, count)
        out[n, 4] = _mean(tops[1].reshape(-1), places, weights, count)[0]
        out[n, 5] = _mean(tops[2].reshape(-1), places, weights, count)[0]
        out[n, 7], out[n, 8] = 100 * count / pixels, _commonest(types, places, weights, count, sums)
        state = _commonest(phases, places, weights, count, sums) if phases.size else 0
        out[n, 9] = state if 1 <= state <= 3 else UNDEFINED_PHASE
        if state in (LIQUID, ICE):
            for k in range(count):
                weights[k] *= phases[places[k]] == state
            out[n, 6] = _mean(water[state - 1].reshape(-1), places, weights, count)[0]
