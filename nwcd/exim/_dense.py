"""Motion measured on the images for every pixel, and the steps that follow from it.

The flow is variational, found from coarse to fine on nodes a few pixels apart. The winds give its
first guess and hold it where the images say little. Small features of a flow die sooner than large
ones, so it is smoothed more for each later lead; the image itself is interpolated only once.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from nwcd._arrays import Array
from nwcd._threads import in_blocks
from nwcd.exim import _flow_kernels as kernels
from nwcd.exim._gridding import Vectors, grid_vectors
from nwcd.exim._raster import coarser, halve, plain, smooth, spread, warp
from nwcd.exim._step import Step

SPACING = 4
_SMALLEST_LEVEL, _MOST_LEVELS = 20, 5


@dataclass(frozen=True)
class Tuning:
    noise: float = 0.3  # of the image's typical gradient: fainter texture counts less
    outlier: float = 1.0  # pixels of mismatch
    stiffness: float = 0.5
    shear: float = 0.3  # pixels an interval between nodes
    older_weight: float = 0.5  # of the image before the last
    wind_weight: float = 0.01
    wind_reach: float = 12.0  # pixels
    clear_trust: float = 0.05  # the ground stands still, but clouds will move over it
    warps: int = 3
    sweeps: int = 10
    blur: float = 0.0  # of the flow, in pixels
    blur_growth: float = 0.3  # pixels for each minute of lead
    carried: float = 0.5  # 0: the flow stands still; 1: it moves with the clouds


TUNING = Tuning()


def find_flow(
    images: Sequence[Array], lags: Sequence[float], winds: Vectors, cloudy: Array | None, tuning: Tuning = TUNING
) -> tuple[Array, Array]:
    """Return the motion in pixels an interval, and the distance to the nearest wind, on nodes.

    ``images`` are the newest and then earlier ones, which are ``lags`` intervals older.
    """
    levels = [[plain(image) for image in images]]
    while min(levels[-1][0].shape) >= 2 * _SMALLEST_LEVEL and len(levels) < _MOST_LEVELS:
        levels.append([halve(image) for image in levels[-1]])
    nodes = coarser(images[0].shape, SPACING)
    guess, nearest = _first_guess(winds, nodes)
    hold = plain(tuning.wind_weight / (1 + (nearest / tuning.wind_reach) ** 2))
    trust = np.ones(nodes, np.float32)
    if cloudy is not None:
        trust = plain(np.minimum(tuning.clear_trust + 2 * halve(halve(plain(cloudy))), 1))
    priors = [np.array([*guess, hold, trust])]
    for _ in levels[1:]:
        priors.append(np.array([halve(field) for field in priors[-1]]))
        priors[-1][:2] /= 2
    flow = priors[-1][:2].copy()
    for level, prior in zip(levels[::-1], priors[::-1], strict=True):
        if flow.shape[1:] != prior.shape[1:]:
            flow = spread(flow, 2, prior.shape[1:], 2)
        _refine(level, lags, prior, flow, tuning)
    return flow, nearest


def dense_steps(flow: Array, spacing: float, leads: Sequence[float], interval_minutes: float, tuning: Tuning = TUNING) -> Iterator[Step]:
    """Trace each node back to the analysis. ``leads`` are in intervals."""
    for lead in leads:
        sigma = (tuning.blur + tuning.blur_growth * lead * interval_minutes) / spacing
        field = _widely_smoothed(flow, sigma)
        count = max(math.ceil(lead * interval_minutes / 15), 1)
        shift = np.zeros_like(field)
        for n in range(count):
            # The flow that a parcel met at that time lay upstream at the analysis.
            elapsed = lead * (1 - (n + 0.5) / count)
            speed = warp(field, shift, 1, 1 / spacing, hold=True)
            place = shift - np.float32(lead / count / 2 + tuning.carried * elapsed) * speed
            shift = shift - np.float32(lead / count) * warp(field, place, 1, 1 / spacing, hold=True)
        yield Step(shift, spacing)


def _first_guess(winds: Vectors, nodes: tuple[int, int]) -> tuple[Array, Array]:
    if not len(winds):
        return np.zeros((2, *nodes), np.float32), np.full(nodes, 1e4, np.float32)
    row, col = ((place + 0.5) / SPACING - 0.5 for place in (winds.row, winds.col))
    gridded = grid_vectors(winds.with_columns(row=row, col=col), nodes)
    return gridded.motion, gridded.nearest * np.float32(SPACING)


def _refine(images: list[Array], lags: Sequence[float], prior: Array, flow: Array, tuning: Tuning) -> None:
    now, hold, trust = images[0], prior[2], prior[3]
    changes = np.abs(np.diff(now[:: max(len(now) // 64, 1)]))
    changes = changes[changes > 0]
    noise = tuning.noise * float(changes.mean()) if changes.size else 1.0
    for _ in range(tuning.warps):
        evidence = np.array([hold, 0 * hold, hold, hold * prior[0], hold * prior[1]])
        for earlier, lag, weight in zip(images[1:], lags, (1.0, tuning.older_weight), strict=False):
            moved = warp(earlier, flow, SPACING, -lag)
            terms = now, moved, trust, flow, SPACING, float(lag), weight, noise, tuning.outlier * lag, evidence
            in_blocks(lambda start, stop, terms=terms: kernels.add_evidence(*terms, start, stop), len(hold), 64)  # type: ignore[misc]
        kernels.relax(evidence, tuning.stiffness, tuning.shear, tuning.sweeps, flow)


def _widely_smoothed(flow: Array, sigma: float) -> Array:
    """Smooth at half the resolution where the filter is wide, which is much quicker."""
    if sigma < 6:
        return smooth(flow, sigma)
    return spread(_widely_smoothed(np.array([halve(axis) for axis in flow]), sigma / 2), 2, flow.shape[1:])
