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
            known = values[c] == values[c]
            departure = values[c] - mean[c] if known else _ZERO
            count[c] += _ONE if known else _ZERO
            step = departure / max(count[c], _ONE)
            mean[c] += step
            squares[c] += departure * (departure - step)
