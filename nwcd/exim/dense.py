"""Motion measured on the images for every pixel, and the steps that follow from it.

The flow is variational, found from coarse to fine on nodes a few pixels apart. The winds give its
first guess and hold it where the images say little. Each cloud then keeps its velocity, and
the image is interpolated only once for each lead, so it stays sharp.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from nwcd.exim._kernels import flow as kernels
from nwcd.exim.gridding import Vectors, grid_vectors
from nwcd.exim.raster import coarser, halve, plain, spread, warp
from nwcd.exim.step import Step
from nwcd.model.arrays import Array
from nwcd.runtime.threads import in_blocks

SPACING = 4
_SMALLEST_LEVEL, _MOST_LEVELS = 20, 5


@dataclass(frozen=True)
class Tuning:
    """Chosen on four of the real cases, and confirmed on the others (docs/forecasts.md)."""

    noise: float = 1.0  # of the image's mean gradient: fainter texture counts less
    outlier: float = 1.0  # pixels of mismatch
    stiffness: float = 0.5
    shear: float = 0.3  # pixels an interval between nodes
    older_weight: float = 0.2  # of the image before the last
    wind_weight: float = 0.001
    wind_reach: float = 12.0  # pixels
    clear_trust: float = 0.2  # the ground stands still, but clouds will move over it
    warps: int = 2
    sweeps: int = 6


TUNING = Tuning()


def find_flow(
    images: Sequence[Array],
    lags: Sequence[float],
    winds: Vectors,
    cloudy: Array | None,
    tuning: Tuning = TUNING,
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


def dense_steps(flow: Array, spacing: float, leads: Sequence[float]) -> Iterator[Step]:
    """Find where each node comes from, if every cloud keeps its velocity. ``leads`` rise.

    The origin solves ``shift = -lead * flow(place + shift)``. Iteration finds it when started
    from the solution for a slightly shorter lead, so the lead is raised half an interval at a time.
    """

    def solve(velocity: Array, lead: float) -> Array:
        return warp(flow, velocity, 1, -lead / spacing, hold=True)

    velocity, reached = flow, 0.0  # that of the cloud which arrives at each node
    for lead in leads:
        while (reached := reached + 0.5) < lead:
            velocity = solve(velocity, reached)
        reached -= 0.5
        yield Step(np.float32(-lead) * solve(solve(velocity, lead), lead), spacing)


def _first_guess(winds: Vectors, nodes: tuple[int, int]) -> tuple[Array, Array]:
    if not len(winds):
        return np.zeros((2, *nodes), np.float32), np.full(nodes, 1e4, np.float32)
    row, col = ((place + 0.5) / SPACING - 0.5 for place in (winds.row, winds.col))
    gridded = grid_vectors(winds.with_columns(row=row, col=col), nodes)
    return gridded.motion, gridded.nearest * np.float32(SPACING)


def _refine(
    images: list[Array], lags: Sequence[float], prior: Array, flow: Array, tuning: Tuning
) -> None:
    now, hold, trust = images[0], prior[2], prior[3]
    changes = np.abs(np.diff(now[:: max(len(now) // 64, 1)]))
    changes = changes[changes > 0]
    noise = tuning.noise * float(changes.mean()) if changes.size else 1.0
    for _ in range(tuning.warps):
        evidence = np.array([hold, 0 * hold, hold, hold * prior[0], hold * prior[1]])
        for earlier, lag, weight in zip(images[1:], lags, (1.0, tuning.older_weight), strict=False):
            moved = warp(earlier, flow, SPACING, -lag)
            terms = (
                now,
                moved,
                trust,
                flow,
                SPACING,
                float(lag),
                weight,
                noise,
                tuning.outlier * lag,
                evidence,
            )
            in_blocks(
                partial(kernels.add_evidence, *terms),
                len(hold),
                64,
            )
        kernels.relax(evidence, tuning.stiffness, tuning.shear, tuning.sweeps, flow)
