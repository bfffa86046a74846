"""The kernel that describes a window, for the main tracking centre (HRW ATBD 2.2.2.4)."""

from __future__ import annotations

import numpy as np

from nwcd.hrw._kernels.frame import look_up
from nwcd.hrw._kernels.tracers import big_pixels, fill_histogram, frontier
from nwcd.hrw._kernels.windows import copy_window
from nwcd.model.arrays import Array
from nwcd.runtime.jit import kernel

MEAN, SPREAD, DARK_SHARE, FIRST_CLASS = range(4)  # the columns of a description
COLUMNS = FIRST_CLASS + 3


@kernel
def describe(counts: Array, brightness_table: Array, corners: Array, size: int, out: Array) -> None:
    """Give each window's mean, spread, dark share, and add its big pixels to their classes."""
    histogram = np.empty(256, np.int32)
    classes = np.empty((4, 4), np.int8)
    brightness = np.empty((size, size), np.int16)
    pixels = size * size
    window = np.empty(pixels, np.int16)
    for n in range(len(corners)):
        top = corners[n, 0]
        left = corners[n, 1]
        total = squares = dark = 0
        copy_window(counts, top, left, size, window)  # type: ignore[call-arg]
        for k in range(pixels):
            total += window[k]
            squares += window[k] * window[k]
        look_up(brightness_table, counts, top, left, brightness)
        fill_histogram(brightness, size // 2, size // 2, size, histogram)
        limit = frontier(histogram)
        big_pixels(brightness, size // 2, size // 2, size, limit, classes)
        for value in range(limit + 1):
            dark += histogram[value]
        out[n, MEAN] = total / pixels
        out[n, SPREAD] = np.sqrt(pixels * squares - total * total) / pixels
        out[n, DARK_SHARE] = dark / pixels
        for part in range(16):
            out[n, FIRST_CLASS + classes[part // 4, part % 4]] += 1
