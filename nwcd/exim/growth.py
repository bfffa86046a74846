"""Growth and decay: the change seen along the motion, carried on scale by scale.

The change is linear in the images, and alike for every channel, so the difference of two channels
is carried on as a channel would be. Composites rest on such differences.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nwcd.exim.raster import halve, plain, smooth, spread
from nwcd.model.arrays import Array

NODE_SPACING = 4  # pixels
SHORTEST_MINUTES = 10.0  # a change over less is mostly noise, and is not scaled up


@dataclass(frozen=True)
class Scale:
    """How the trend at one scale goes on."""

    sigma_pixels: float  # of the Gaussian that smooths the change
    share: float  # of the smoothed rate, which goes on at first
    lifetime_minutes: float  # in which that rate falls to 1/e

    def minutes_carried(self, lead_minutes: float) -> float:
        """Return the integral of the fading share, from the analysis to a lead."""
        faded = math.exp(-lead_minutes / self.lifetime_minutes)
        return self.share * self.lifetime_minutes * (1 - faded)


SCALES = (Scale(6, 0.3, 30), Scale(20, 0.8, 60))


@dataclass(frozen=True)
class Growth:
    """The trend of an image, in the analysis' own pixels."""

    rates: Array  # (scales, node rows, node columns), in the image's unit a minute
    shape: tuple[int, ...]
    scales: Sequence[Scale] = SCALES

    def change(self, lead_minutes: float) -> Array:
        """Return what to add to the analysis, before it is moved to a lead."""
        minutes = plain([scale.minutes_carried(lead_minutes) for scale in self.scales])
        nodes = (minutes[:, None, None] * self.rates).sum(axis=0)
        return spread(nodes, NODE_SPACING, self.shape)


def find_growth(
    now: Array,
    earlier: Array,
    minutes: float,
    counted: Array | None = None,
    scales: Sequence[Scale] = SCALES,
) -> Growth:
    """Measure the trend since an image of ``minutes`` ago, which has been moved on to ``now``.

    Missing pixels, and those that are not ``counted``, are taken not to have changed.
    """
    change = now - earlier
    known = np.isfinite(change)
    if counted is not None:
        known &= counted
    change[~known] = 0
    rate = halve(halve(plain(change))) / np.float32(max(minutes, SHORTEST_MINUTES))
    rates = [smooth(rate, scale.sigma_pixels / NODE_SPACING) for scale in scales]
    return Growth(np.array(rates), now.shape, scales)
