"""Growth and decay: the change seen along the motion, carried on scale by scale.

A trend that is only ever added would raise the contrast of cloud systems without end. So where the
image is seen to change, the systems that are there also decay. Steady cloud, and detail of a few
pixels, are left as they are.

For a given turnover all this is linear in the images, so the difference of two channels is carried
on as a channel would be. Composites rest on such differences.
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
_SYSTEM_PIXELS = (8, 32)  # a cloud system is what lies between Gaussians of these widths
_TURNOVER_PIXELS = 16
_FASTEST_TURNOVER = np.float32(0.05)  # a minute
_TINY = np.float32(1e-4)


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


# Fitted on some of the real cases, and confirmed on the others (docs/forecasts.md).
SCALES = (Scale(8, 0.4, 15), Scale(16, 1.0, 50))
DECAY = Scale(_TURNOVER_PIXELS, 0.15, 60)  # its share is of the turnover


@dataclass(frozen=True)
class Growth:
    """The trend of an image, in the analysis' own pixels."""

    rates: Array  # (scales, node rows, node columns), in the image's unit a minute
    shape: tuple[int, ...]
    scales: Sequence[Scale]
    turnover: Array  # on the nodes: the share of the local contrast that changes in a minute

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
    turnover: Array | None = None,
) -> Growth:
    """Measure the trend since an image of ``minutes`` ago, which has been moved on to ``now``.

    Missing pixels, and those that are not ``counted``, are taken not to have changed. Channels
    that are to keep their differences share one ``turnover``.
    """
    change = now - earlier
    known = np.isfinite(change)
    if counted is not None:
        known &= counted
    np.copyto(change, 0, where=~known)
    rate = halve(halve(plain(change))) / np.float32(max(minutes, SHORTEST_MINUTES))
    trends = [_smoothed(rate, scale.sigma_pixels) for scale in SCALES]

    coarse = halve(halve(plain(now)))
    if turnover is None:
        contrast = np.abs(coarse - _smoothed(coarse, _TURNOVER_PIXELS))
        activity = _smoothed(np.abs(rate), _TURNOVER_PIXELS)
        turnover = activity / (_smoothed(contrast, _TURNOVER_PIXELS) + _TINY)
        turnover = np.minimum(turnover, _FASTEST_TURNOVER)
    systems, surroundings = (_smoothed(coarse, pixels) for pixels in _SYSTEM_PIXELS)
    decay = np.where(np.isfinite(coarse), turnover * (surroundings - systems), np.float32(0))
    return Growth(np.array([*trends, decay]), now.shape, (*SCALES, DECAY), turnover)


def _smoothed(nodes: Array, sigma_pixels: float) -> Array:
    """Return the Gaussian mean of the nodes that have a value; 0 far from any."""
    sigma = sigma_pixels / NODE_SPACING
    known = np.isfinite(nodes)
    if known.all():
        return smooth(nodes, sigma)
    total = smooth(np.where(known, nodes, np.float32(0)), sigma)
    return np.asarray(total / np.maximum(smooth(plain(known), sigma), _TINY))
