"""The random part of an ensemble: smooth in space, and balanced among the members everywhere.

The members are points spread evenly over a sphere in four dimensions. From place to place that
sphere is turned by a random unit quaternion, and three of a point's coordinates are the member's
errors there. So at every place the errors have a mean of 0 and a variance of 1, which independent
draws would reach only with many more members, and no member is more likely than another.
"""

from __future__ import annotations

from dataclasses import dataclass
from datetime import datetime

import numpy as np

from nwcd.exim.raster import coarser, plain, smooth, spread
from nwcd.model.arrays import Array

_DIMENSIONS = 4
# The steps of Alexa's (2022) super-Fibonacci spiral.
_SPIRAL_STEPS = (2**0.5, 1.533751168755204)
# The nodes between random values, and their weight. Motion that erred on small scales would curl
# straight bands of cloud.
_MOTION_OCTAVES = {4: 0.4, 8: 1.0, 16: 1.0}
_GROWTH_OCTAVES = {1: 1.0, 2: 1.0, 4: 1.0, 8: 1.0}
_ROUNDING_SIGMA = 0.8  # of the random values, so that their lattice does not show


@dataclass(frozen=True)
class Noise:
    points: Array  # (members, 4)
    motion_turns: Array  # (4, node rows, node columns): unit quaternions
    growth_turns: Array

    def of_member(self, member: int) -> Array:
        """Return (3, node rows, node columns): errors downwards, to the right, and of growth."""
        w, x, y, z = self.points[member]
        product = plain([[x, w, -z, y], [y, z, w, -x], [z, -y, x, w]])
        motion = np.einsum("ij,jrc->irc", product[:2], self.motion_turns)
        growth = np.einsum("ij,jrc->irc", product[2:], self.growth_turns)
        return plain(np.concatenate([motion, growth]))


def draw_noise(slot: datetime, members: int, shape: tuple[int, int]) -> Noise:
    """Return the noise on nodes of this shape. It depends on nothing but the arguments."""
    random = np.random.default_rng(int(slot.timestamp()))
    turns = [_turns(random, octaves, shape) for octaves in (_MOTION_OCTAVES, _GROWTH_OCTAVES)]
    return Noise(_even_points(members), *turns)


def _turns(random: np.random.Generator, octaves: dict[int, float], shape: tuple[int, int]) -> Array:
    turns = np.zeros((_DIMENSIONS, *shape), np.float32)
    for spacing, weight in octaves.items():
        white = random.standard_normal((_DIMENSIONS, *coarser(shape, spacing)), np.float32)
        turns += spread(smooth(white, _ROUNDING_SIGMA), spacing, shape, weight)
    return plain(turns / np.linalg.norm(turns, axis=0))


def _even_points(count: int) -> Array:
    """Return (count, 4) points with a mean of 0 and, averaged over directions, a variance of 1."""
    place = np.arange(count) + 0.5
    first, second = (np.exp(2j * np.pi * place / step) for step in _SPIRAL_STEPS)
    first *= np.sqrt(place / count)
    second *= np.sqrt(1 - place / count)
    points = np.column_stack([first.real, first.imag, second.real, second.imag])
    # Make the variance the same in all the directions that so many points can span.
    left, _, right = np.linalg.svd(points - points.mean(axis=0), full_matrices=False)
    rank = min(count - 1, _DIMENSIONS)
    points = left[:, :rank] @ right[:rank]
    return plain(points / np.sqrt(np.mean(points**2)))
