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
from nwcd.hrw._kernels.windows import copy_window
from nwcd.model.arrays import Array
from nwcd.runtime.jit import fast_kernel

_COLDEST_CLASS_K = 150
_NO_CLASS = 255
_FIRST_CLASS_K = np.float32(_COLDEST_CLASS_K + 1)
_LAST_CLASS_K = np.float32(_COLDEST_CLASS_K + _NO_CLASS - 1)
_LEAST_SMOOTHED_COUNT = 12  # three pixels, with weights that sum to four
_PIXELS_PER_CLOUDY = 40  # 2.5% of cloud
_LEAST_SHARE_OF_CLOUD = 0.1
_ROUNDING_K = 0.001
_LEAST_VAPOUR_CORRELATION = 0.5
_LEAST_VAPOUR_SPREAD_K = 0.3
_VAPOUR_ABOVE_K = 5.0  # how much the vapour above an opaque high cloud cools it, roughly

# The pixels that give a tracer's temperature.
ALL_PIXELS, HIGHEST_CLOUD, COLDEST_PIXELS = range(3)
NO_LAYER, FRACTIONAL_LAYER, LOW_LAYER, MEDIUM_LAYER, HIGH_LAYER = range(5)


@fast_kernel
def _moments(values: Array, chosen: Array) -> tuple[float, float]:
    """Return the mean and standard deviation of the chosen values; NaN if any value is."""
    base = values[0]
    count = first = second = np.float32(0)
    for k in range(len(values)):
        count += chosen[k]
        first += chosen[k] * (values[k] - base)
        second += chosen[k] * (values[k] - base) ** 2
    mean = first / count
    return base + mean, np.sqrt(abs(second / count - mean * mean))


@fast_kernel
def _count(classes: Array, wanted: int) -> int:
    count = np.int32(0)
    for k in range(len(classes)):
        count = np.int32(count + (classes[k] == np.uint8(wanted)))
    return int(count)


@fast_kernel
def _coldest_class(values: Array, chosen: Array, classes: Array, otherwise: float) -> float:
    """Return the coldest 1 K class of the chosen values with three pixels, after smoothing."""
    coldest = np.int32(_NO_CLASS)
    for k in range(len(values)):
        own = np.int32(min(max(values[k], _FIRST_CLASS_K), _LAST_CLASS_K)) - _COLDEST_CLASS_K
        own = np.int32(own if chosen[k] > 0 else _NO_CLASS)
        classes[k] = own
        coldest = min(coldest, own)
    colder = 0
    here = _count(classes, np.int64(coldest))  # type: ignore[arg-type]
    for k in range(coldest, _NO_CLASS):
        warmer = _count(classes, k + 1) if k + 1 < _NO_CLASS else 0
        if here and colder + 2 * here + warmer >= _LEAST_SMOOTHED_COUNT:
            return _COLDEST_CLASS_K + k + 0.5
        colder = here
        here = warmer
    return otherwise


@fast_kernel
def _choose_highest_layer(layers: Array, chosen: Array) -> int:
    """Choose the pixels of the highest layer that has a fair share of the cloud, and return it."""
    cloudy = len(layers) - _count(layers, NO_LAYER)
    for layer in range(HIGH_LAYER, NO_LAYER, -1):
        count = _count(layers, layer)
        if count > _LEAST_SHARE_OF_CLOUD * cloudy:
            for k in range(len(layers)):
                chosen[k] = layers[k] == np.uint8(layer)
            return layer
    return NO_LAYER


@fast_kernel
def _choose_colder(values: Array, chosen: Array) -> None:
    """Keep the chosen values that are no warmer than their mean."""
    limit = _moments(values, chosen)[0] + _ROUNDING_K
    for k in range(len(values)):
        chosen[k] *= values[k] <= limit


@fast_kernel
def _shows_in_vapour(window: Array, vapour: Array, every: Array) -> bool:
    """Say whether the vapour channel has the window's pattern, well above its noise."""
    window_mean, window_spread = _moments(window, every)
    vapour_mean, vapour_spread = _moments(vapour, every)
    total = np.float32(0)
    for k in range(len(window)):
        total += (window[k] - np.float32(window_mean)) * (vapour[k] - np.float32(vapour_mean))
    correlation = total / (len(window) * window_spread * vapour_spread)
    return bool(correlation > _LEAST_VAPOUR_CORRELATION and vapour_spread > _LEAST_VAPOUR_SPREAD_K)


@fast_kernel
def temperatures(
    image: Array,
    vapour: Array,
    layers: Array,
    corners: Array,
    size: int,
    pixels: Array,
    at_top: Array,
    sigmas: float,
) -> tuple[Array, Array]:
    """Return each tracer's base or top temperature, and the layer whose pixels gave it.

    ``pixels`` says which pixels count, for each tracer. ``vapour`` may be empty. A cloud that shows
    in it is little warmer than it looks there, however much of the ground the window sees.
    """
    out = np.empty(len(corners), np.float32)
    found = np.full(len(corners), NO_LAYER, np.uint8)
    classes = np.empty(size * size, np.uint8)
    values = np.empty(size * size, np.float32)
    moist = np.empty(size * size, np.float32)
    own_layers = np.empty(size * size, np.uint8)
    chosen = np.empty(size * size, np.float32)
    every = np.full(size * size, 1, np.float32)
    for n in range(len(corners)):
        top = corners[n, 0]
        left = corners[n, 1]
        copy_window(image, top, left, size, values)  # type: ignore[call-arg]
        chosen[:] = 1
        if pixels[n] == HIGHEST_CLOUD:
            copy_window(layers, top, left, size, own_layers)
            found[n] = _choose_highest_layer(own_layers, chosen)
        elif pixels[n] == COLDEST_PIXELS:
            _choose_colder(values, chosen)
            _choose_colder(values, chosen)
        mean, spread = _moments(values, chosen)
        out[n] = mean + sigmas * spread
        if at_top[n] and not np.isnan(mean):
            out[n] = _coldest_class(values, chosen, classes, out[n])
        if vapour.size and (found[n] == HIGH_LAYER or pixels[n] == COLDEST_PIXELS):
            copy_window(vapour, top, left, size, moist)
            if _shows_in_vapour(values, moist, every):
                out[n] = min(out[n], _moments(moist, chosen)[0] + _VAPOUR_ABOVE_K)
    return out, found


@fast_kernel
def cloud_types(classes: Array, corners: Array, size: int, vapour: bool) -> Array:
    """Return the commonest class where it clearly leads, and else a mixed type (Table 5).

    Outside the vapour channels, 2.5% of cloud is enough to be what is tracked.
    """
    out = np.full(len(corners), NO_TYPE, np.uint8)
    counts = np.empty(TYPE_COUNT, np.int32)
    box = np.empty(size * size, np.uint8)
    for n in range(len(corners)):
        copy_window(classes, corners[n, 0], corners[n, 1], size, box)  # type: ignore[call-arg]
        cloudy = 0
        for k in range(1, TYPE_COUNT):
            counts[k] = _count(box, k)
            cloudy += counts[k] * (k >= FIRST_CLOUDY_TYPE)
        counts[0] = first = second = 0
        for k in range(1, TYPE_COUNT):
            if counts[k] > counts[first]:
                second = first
                first = k
            elif counts[k] > counts[second]:
                second = k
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
