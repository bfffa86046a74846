"""The kernel that describes a window, for the main tracking centre (HRW ATBD 2.2.2.4)."""

from __future__ import annotations

import numpy as np

from nwcd.hrw._kernels.tracers import big_pixels, fill_histogram, frontier
from nwcd.model.arrays import Array
from nwcd.runtime.jit import kernel

MEAN, SPREAD, DARK_SHARE, FIRST_CLASS = range(4)  # the columns of a description
_CLASSES = 3


@kernel
def describe(counts: Array, brightness: Array, centres: Array, size: int) -> Array:
    """Return each window's mean, spread, dark share, and its number of big pixels by class."""
    out = np.zeros((len(centres), FIRST_CLASS + _CLASSES))
    histogram = np.empty(256, np.int32)
    classes = np.empty((4, 4), np.int8)
    for n in range(len(centres)):
        row = centres[n, 0]
        col = centres[n, 1]
        top = row - size // 2
        left = col - size // 2
        window = counts[top : top + size, left : left + size]
        fill_histogram(brightness, row, col, size, histogram)
        limit = frontier(histogram)
        big_pixels(brightness, row, col, size, limit, classes)
        out[n, MEAN] = window.mean()
        out[n, SPREAD] = window.std()
        out[n, DARK_SHARE] = histogram[: limit + 1].sum() / size**2
        for value in classes.flat:
            out[n, FIRST_CLASS + value] += 1
    return out
