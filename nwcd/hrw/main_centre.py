"""The main tracking centre (HRW spec 2.2.2.4): the best match that also looks like the tracer."""

from __future__ import annotations

import numpy as np

from nwcd.hrw._kernels.tracers import big_pixels, fill_histogram, frontier
from nwcd.hrw._kernels.tracking import TOP_COUNT
from nwcd.hrw.frame import Frame, count_range
from nwcd.model.arrays import Array
from nwcd.runtime.jit import kernel


def likeness(initial: Frame, later: Frame, corners: Array, shifts: Array, size: int) -> Array:
    """Return 2 for matches within the spec's limits, 1 within twice the limits, and else 0."""
    low, high = count_range(later.channel)
    centres = (corners + size // 2).astype(np.int32)
    own = _describe(initial.counts, initial.brightness(), centres, size)
    found = _describe(later.counts, later.brightness(), (centres + shifts).astype(np.int32), size)
    apart = np.abs(own - found)
    kelvin = apart[:, :2].max(1, initial=0) * (high - low) / TOP_COUNT
    classes = (apart[:, 3:] ** 2).sum(1) / np.where(apart[:, 2] < 0.2, 4, 6)
    worst = np.maximum(kelvin / 2, classes)
    return np.asarray((worst < 1) * 1 + (worst < 2))


@kernel
def _describe(counts: Array, brightness: Array, centres: Array, size: int) -> Array:
    """Return each window's mean, spread, dark share, and its number of big pixels by class."""
    out = np.zeros((len(centres), 6))
    histogram, classes = np.empty(256, np.int32), np.empty((4, 4), np.int8)
    for n in range(len(centres)):
        row, col = centres[n, 0], centres[n, 1]
        top, left = row - size // 2, col - size // 2
        window = counts[top : top + size, left : left + size]
        fill_histogram(brightness, row, col, size, histogram)
        limit = frontier(histogram)
        big_pixels(brightness, row, col, size, limit, classes)
        out[n, 0], out[n, 1] = window.mean(), window.std()
        out[n, 2] = histogram[: limit + 1].sum() / size**2
        for value in classes.flat:
            out[n, 3 + value] += 1
    return out
