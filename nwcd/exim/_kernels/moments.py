"""The running mean and variance of images that come one at a time."""

from __future__ import annotations

import numpy as np

from nwcd.model.arrays import Array
from nwcd.runtime.jit import kernel

_ZERO = np.float32(0)
_ONE = np.float32(1)


@kernel
def add_image(image: Array, moments: Array, start: int, stop: int) -> None:
    """Update each pixel's count, mean and sum of squared departures (Welford 1962); skip NaN."""
    for r in range(start, stop):
        values = image[r]
        count = moments[0, r]
        mean = moments[1, r]
        squares = moments[2, r]
        for c in range(len(values)):
            value = values[c]
            before = mean[c]
            known = value == value
            departure = value - before if known else _ZERO
            images = count[c] + np.float32(known)
            step = departure / (images if images > _ONE else _ONE)
            count[c] = images
            mean[c] = before + step
            squares[c] += departure * (departure - step)
