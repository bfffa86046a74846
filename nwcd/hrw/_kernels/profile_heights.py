"""Kernels that give a tracer its temperature and cloud type (HRW ATBD 2.2.2.5)."""

from __future__ import annotations

import numpy as np

from nwcd.hrw._kernels.codes import (
    CLOUDY_AND_CLEAR_TYPES,
    FIRST_CLOUDY_TYPE,
    NO_TYPE,
    SEVERAL_CLEAR_TYPES,
    SEVERAL_CLOUDY_TYPES,
    TYPE_COUNT,
)
from nwcd.model.arrays import Array
from nwcd.runtime.jit import fast_kernel, kernel

_COLDEST_CLASS_K = 150
_LEAST_SMOOTHED_COUNT = 12  # three pixels, with weights that sum to four
_PIXELS_PER_CLOUDY = 40  # 2.5% of cloud


@fast_kernel
def temperatures(image: Array, corners: Array, size: int, at_top: Array, sigmas: float) -> Array:
    out = np.empty(len(corners), np.float32)
    histogram = np.empty(256, np.int32)
    sums = np.empty(size, np.float32)
    squares = np.empty(size, np.float32)
    for n in range(len(corners)):
        top = corners[n, 0]
        left = corners[n, 1]
        base = image[top, left]
        sums[:] = 0
        squares[:] = 0
        for r in range(top, top + size):
            line = image[r, left:]
            for c in range(size):
                sums[c] += line[c] - base
                squares[c] += (line[c] - base) ** 2
        mean = sums.sum() / size**2
        out[n] = base + mean + sigmas * np.sqrt(max(squares.sum() / size**2 - mean * mean, 0.0))
        if at_top[n] and not np.isnan(out[n]):
            histogram[:] = 0
            for r in range(top, top + size):
                for value in image[r, left : left + size]:
                    histogram[min(max(int(value) - _COLDEST_CLASS_K, 1), 254)] += 1
            for k in range(1, 255):  # the coldest 1 K class with three pixels, after smoothing
                if (
                    histogram[k]
                    and histogram[k - 1] + 2 * histogram[k] + histogram[k + 1]
                    >= _LEAST_SMOOTHED_COUNT
                ):
                    out[n] = _COLDEST_CLASS_K + k + 0.5
                    break
    return out


@kernel
def cloud_types(classes: Array, corners: Array, size: int, vapour: bool) -> Array:
    """Return the commonest class where it clearly leads, and else a mixed type (Table 5).

    Outside the vapour channels, 2.5% of cloud is enough to be what is tracked.
    """
    out = np.full(len(corners), NO_TYPE, np.uint8)
    counts = np.empty(256, np.int32)
    for n in range(len(corners)):
        counts[:TYPE_COUNT] = 0
        for r in range(corners[n, 0], corners[n, 0] + size):
            for value in classes[r, corners[n, 1] : corners[n, 1] + size]:
                counts[value] += 1
        counts[0] = first = second = 0
        for k in range(1, TYPE_COUNT):
            if counts[k] > counts[first]:
                second = first
                first = k
            elif counts[k] > counts[second]:
                second = k
        cloudy = counts[FIRST_CLOUDY_TYPE:TYPE_COUNT].sum()
        if not first:
            continue
        if 2 * counts[first] >= 3 * counts[second]:
            some_cloud = _PIXELS_PER_CLOUDY * cloudy >= size * size
            mixed = first < FIRST_CLOUDY_TYPE and not vapour and some_cloud
            out[n] = CLOUDY_AND_CLEAR_TYPES if mixed else first
        elif min(first, second) >= FIRST_CLOUDY_TYPE:
            out[n] = SEVERAL_CLOUDY_TYPES
        elif max(first, second) < FIRST_CLOUDY_TYPE:
            out[n] = SEVERAL_CLEAR_TYPES
        else:
            out[n] = CLOUDY_AND_CLEAR_TYPES
    return out
