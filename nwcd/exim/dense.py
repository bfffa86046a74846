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

SPACING = 4  # pixels between nodes
MOST_IMAGES = 3
_SMALLEST_LEVEL = 20  # pixels
_MOST_LEVELS = 5
_LEAD_STEP = 0.5  # intervals
_NO_WIND_DISTANCE = 1e4  # pixels
_NOISE_ROWS = 64  # about so many are sampled for the mean gradient
_BLOCK_ROWS = 64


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


@dataclass(frozen=True)
class _Prior:
    """What is known at the nodes of one level before the images are compared."""

    guess: Array  # (2, node rows, node columns), from the winds
    guess_weight: Array
    image_weight: Array

    def halved(self) -> _Prior:
        guess = np.array([halve(component) for component in self.guess]) / 2
        return _Prior(guess, halve(self.guess_weight), halve(self.image_weight))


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
    guess_weight = plain(tuning.wind_weight / (1 + (nearest / tuning.wind_reach) ** 2))
    image_weight = np.ones(nodes, np.float32)
    if cloudy is not None:
        cover = halve(halve(plain(cloudy)))
        image_weight = plain(np.minimum(tuning.clear_trust + 2 * cover, 1))
    priors = [_Prior(guess, guess_weight, image_weight)]
    for _ in levels[1:]:
        priors.append(priors[-1].halved())
    flow = priors[-1].guess.copy()
    for level, prior in zip(reversed(levels), reversed(priors), strict=True):
        if flow.shape != prior.guess.shape:
            flow = spread(flow, 2, prior.guess.shape[1:], scale=2)
        _refine(level, lags, prior, flow, tuning)
    return flow, nearest


def dense_steps(flow: Array, spacing: float, leads: Sequence[float]) -> Iterator[Step]:
    """Find where each node comes from, if every cloud keeps its velocity. ``leads`` rise.

    The origin solves ``shift = -lead * flow(place + shift)``. Iteration finds it when started
    from the solution for a slightly shorter lead, so the lead is raised half an interval at a time.
    """

    def solve(velocity: Array, lead: float) -> Array:
        return warp(flow, velocity, 1, -lead / spacing, hold=True)

    velocity = flow  # that of the cloud which arrives at each node
    reached = 0.0
    for lead in leads:
        while reached + _LEAD_STEP < lead:
            reached += _LEAD_STEP
            velocity = solve(velocity, reached)
        arriving = solve(solve(velocity, lead), lead)
        yield Step(np.float32(-lead) * arriving, spacing)


def _first_guess(winds: Vectors, nodes: tuple[int, int]) -> tuple[Array, Array]:
    if not len(winds):
        return np.zeros((2, *nodes), np.float32), np.full(nodes, _NO_WIND_DISTANCE, np.float32)
    row = (winds.row + 0.5) / SPACING - 0.5
    col = (winds.col + 0.5) / SPACING - 0.5
    gridded = grid_vectors(winds.with_columns(row=row, col=col), nodes)
    return gridded.motion, gridded.nearest * np.float32(SPACING)


def _refine(
    images: list[Array], lags: Sequence[float], prior: _Prior, flow: Array, tuning: Tuning
) -> None:
    """Improve ``flow``, in place, on the images of one level."""
    now, *earlier_images = images
    noise = _noise(now, tuning)
    weights = (1.0, tuning.older_weight)
    hold = prior.guess_weight
    for _ in range(tuning.warps):
        evidence = np.array([hold, np.zeros_like(hold), hold, *(hold * prior.guess)])
        for earlier, lag, weight in zip(earlier_images, lags, weights, strict=False):
            moved = warp(earlier, flow, SPACING, scale=-lag)
            add_rows = partial(
                kernels.add_evidence,
                now,
                moved,
                prior.image_weight,
                flow,
                SPACING,
                float(lag),
                weight,
                noise,
                tuning.outlier * lag,
                evidence,
            )
            in_blocks(add_rows, len(hold), _BLOCK_ROWS)
        kernels.relax(evidence, tuning.stiffness, tuning.shear, tuning.sweeps, flow)


def _noise(image: Array, tuning: Tuning) -> float:
    """Return the gradient below which texture counts less."""
    sample = image[:: max(len(image) // _NOISE_ROWS, 1)]
    changes = np.abs(np.diff(sample))
    changes = changes[changes > 0]
    if not changes.size:
        return 1.0
    return tuning.noise * float(changes.mean())
