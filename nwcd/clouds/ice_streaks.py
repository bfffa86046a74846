"""Streaks of thin ice, such as contrails, which are too faint to show in one pixel's spectrum.

Where thin ice thickens, 6.2 um cools and the 8.7 less 12 um difference grows. Lower cloud can
change that difference too, but 6.2 um does not see it, and humidity hardly changes the difference.
"""

from __future__ import annotations

import numpy as np

from nwcd.clouds._kernels.top_neighbours import covary
from nwcd.model.arrays import Array
from nwcd.model.scene import Scene
from nwcd.runtime.threads import in_blocks

# From no sign to a sure one. Noise alone gives a covariance of about 0.01 K2.
_COVARIANCE_K2 = (0.02, 0.08)
_CORRELATION = (0.3, 0.6)
_SLOPE = (0.12, 0.3)  # of 6.2 um against the difference; at the rim of low cloud it is near 0
# The pixel may not be much less icy than those around, or a deck beside cirrus would count too.
_EXCESS_K = (-0.5, -0.1)
_NOISE_K2 = 1e-3
_REACH = 2
_BAND_ROWS = 64


def ice_streaks(scene: Scene, window_k: Array) -> Array:
    """Return from 0 to 1 how plainly each pixel lies on such a streak."""
    streaks = np.zeros_like(window_k)
    vapour = scene.by_role("wv62")
    split = scene.by_role("split")
    ir87 = scene.by_role("ir87")
    if vapour is None or split is None:
        return streaks
    shorter_k = ir87.values if ir87 else window_k

    def find(start: int, stop: int) -> None:
        first = max(start - _REACH, 0)
        around = slice(first, stop + _REACH)
        difference_k = split.values[around] - shorter_k[around]
        moments = np.empty((4, *difference_k.shape), np.float32)
        covary(np.array(vapour.values[around]), difference_k, moments)
        vapour_k2, difference_k2, covariance_k2, excess_k = moments
        difference_k2 += _NOISE_K2
        sign = ramp(covariance_k2, *_COVARIANCE_K2)
        sign *= ramp(covariance_k2 / difference_k2, *_SLOPE)
        sign *= ramp(
            covariance_k2 / np.sqrt((vapour_k2 + _NOISE_K2) * difference_k2), *_CORRELATION
        )
        sign *= ramp(excess_k, *_EXCESS_K)
        streaks[start:stop] = sign[start - first : stop - first]

    in_blocks(find, len(streaks), _BAND_ROWS)
    return streaks


def ramp(values: Array, none: float, full: float) -> Array:
    """Rise from 0 to 1 between two values. NaN gives 0."""
    return np.asarray(np.fmin(np.fmax((values - none) / (full - none), 0), 1))
