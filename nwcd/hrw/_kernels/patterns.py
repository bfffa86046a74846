"""Kernels that say what a tracer's pattern is made of."""

from __future__ import annotations

import numpy as np

from nwcd.hrw._kernels.codes import FIRST_CLOUDY_TYPE
from nwcd.model.arrays import Array
from nwcd.runtime.jit import kernel

_STEP = 2  # pixels over which a gradient is taken, which keeps noise from weighing much


@kernel
def ground_shares(
    counts: Array, noise: float, cloud_type: Array, corners: Array, size: int
) -> Array:
    """Return the share of each window's squared gradients that lies between clear pixels.

    What ``noise``, a standard deviation in counts, adds to those is not the ground's.
    """
    of_noise = 2 * noise**2
    fineness = counts.shape[0] // cloud_type.shape[0]
    coarse = np.empty(max(counts.shape), np.uint32)
    for k in range(len(coarse)):
        coarse[k] = k // fineness
    clear = np.empty((size, size), np.uint8)
    shares = np.zeros(len(corners), np.float32)
    for n in range(len(corners)):
        top = corners[n, 0]
        left = corners[n, 1]
        least_type = FIRST_CLOUDY_TYPE
        for r in range(coarse[top], coarse[top + size - 1] + 1):
            for c in range(coarse[left], coarse[left + size - 1] + 1):
                least_type = min(least_type, cloud_type[r, c])
        if least_type == FIRST_CLOUDY_TYPE:
            continue
        for r in range(size):
            types = cloud_type[coarse[top + r]]
            for c in range(size):
                clear[r, c] = types[coarse[np.uint64(left + c)]] < FIRST_CLOUDY_TYPE
        total = ground = pairs = 0
        for r in range(size - _STEP):
            line = counts[top + r, left:]
            below = counts[top + r + _STEP, left:]
            for c in range(size - _STEP):
                down = (below[c] - line[c]) ** 2
                across = (line[c + _STEP] - line[c]) ** 2
                clear_down = clear[r, c] & clear[r + _STEP, c]
                clear_across = clear[r, c] & clear[r, c + _STEP]
                total += down + across
                ground += down * clear_down + across * clear_across
                pairs += np.int64(clear_down + clear_across)  # type: ignore[assignment]
        shares[n] = (ground - pairs * of_noise) / max(total, 1)
    return shares


@kernel
def bright_shares(brightness: Array, centres: Array, size: int, limit: float) -> Array:
    """Return the share of each window, as far as the image holds it, that exceeds ``limit``."""
    shares = np.zeros(len(centres), np.float32)
    half = size // 2
    for n in range(len(centres)):
        row = centres[n, 0]
        col = centres[n, 1]
        window = brightness[max(row - half, 0) : row + half, max(col - half, 0) : col + half]
        bright = 0
        for value in window.flat:
            bright += value > limit
        shares[n] = bright / max(window.size, 1)
    return shares
