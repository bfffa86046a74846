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
    coarse = np.arange(max(counts.shape)) // fineness
    shares = np.zeros(len(corners), np.float32)
    for n in range(len(corners)):
        top = corners[n, 0]
        left = corners[n, 1]
        total = 0
        ground = 0.0
        for r in range(top, top + size - _STEP):
            for c in range(left, left + size - _STEP):
                down = (counts[r + _STEP, c] - counts[r, c]) ** 2
                across = (counts[r, c + _STEP] - counts[r, c]) ** 2
                total += down + across
                if cloud_type[coarse[r], coarse[c]] < FIRST_CLOUDY_TYPE:
                    if cloud_type[coarse[r + _STEP], coarse[c]] < FIRST_CLOUDY_TYPE:
                        ground += down - of_noise
                    if cloud_type[coarse[r], coarse[c + _STEP]] < FIRST_CLOUDY_TYPE:
                        ground += across - of_noise
        shares[n] = ground / max(total, 1)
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
