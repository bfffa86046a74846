"""The quality indices and the choice of each tracer's best wind (HRW ATBD 2.2.2.10)."""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np

from nwcd.hrw._kernels.quality import correlate
from nwcd.model.arrays import Array
from nwcd.model.scene import Scene
from nwcd.model.table import Table, column

_WEIGHTS = {"temporal": 3, "spatial": 3, "forecast": 1}
_SLOW_MS = 2.5
_LOW_PA = 50_000
_NEAR_BEST = 0.8
_VOTES_OF_MAIN_CENTRE = 3
_BITS_PER_RANK = 2
_RANK_MASK = 0b11
BEST_RANK = 3
NO_RANK = 0


@dataclass(frozen=True)
class Tests(Table):
    """Scores from 0 to 1, NaN where a test could not be made."""

    interscale: Array = column("f4")
    temporal: Array = column("f4")
    spatial: Array = column("f4")
    forecast: Array = column("f4")


def forecast_test(u: Array, v: Array, model_u: Array, model_v: Array) -> Array:
    mean = (np.hypot(u, v) + np.hypot(model_u, model_v)) / 2
    ratio = np.hypot(u - model_u, v - model_v) / (np.maximum(0.4 * mean, 0.01) + 1)
    return np.asarray(1 - np.tanh(ratio) ** 2)


def quality_index(tests: Tests, speed_ms: Array, *, forecast: bool) -> Array:
    """Return the weighted mean of the tests that could be made, in %; 0 without any."""
    total, weights = np.zeros((2, len(tests)), np.float32)
    for name, weight in _WEIGHTS.items():
        if forecast or name != "forecast":
            score = getattr(tests, name)
            total += weight * np.nan_to_num(score)
            weights += weight * np.isfinite(score)
    return np.asarray(100 * total / np.maximum(weights, 1) * np.minimum(speed_ms / _SLOW_MS, 1))


def image_correlation_factor(
    scene: Scene, row: Array, col: Array, size: int, pressure_pa: Array
) -> Array:
    """Return near 0 for a low wind whose pattern shows at 6.2 um too, and so is really high."""
    factor = np.ones(len(row), np.float32)
    window = scene.by_role("window")
    vapour = scene.by_role("wv62")
    if window is not None and vapour is not None:
        low = pressure_pa > _LOW_PA
        corners = np.column_stack([row[low], col[low]]).astype(np.int32)
        alike = np.nan_to_num(correlate(window.values, vapour.values, corners, max(size, 2)))
        factor[low] = 1 - np.tanh(np.maximum(alike, 0) / 0.2) ** 200
    return factor


def common_index(before: tuple[Array, Array], now: tuple[Array, Array], spatial: Array) -> Array:
    """Return the IWWG's index in %, from a tracer's two vectors and its spatial score."""
    speeds = np.hypot(*before), np.hypot(*now)
    mean = (speeds[0] + speeds[1]) / 2
    speed = 1 - np.tanh(np.abs(speeds[0] - speeds[1]) / (0.2 * mean + 1)) ** 3
    direction = 1 - np.tanh(angle_deg(before, now) / (20 * np.exp(-mean / 10) + 10)) ** 4
    vector = 1 - np.tanh(np.hypot(before[0] - now[0], before[1] - now[1]) / (0.2 * mean + 1)) ** 3
    return np.asarray(20 * (speed + direction + vector + 2 * spatial))


def angle_deg(a: tuple[Array, Array], b: tuple[Array, Array]) -> Array:
    cross = a[0] * b[1] - a[1] * b[0]
    dot = a[0] * b[0] + a[1] * b[1]
    return np.asarray(np.degrees(np.abs(np.arctan2(cross, dot))))


class CandidateGroups:
    """The up to three winds of each tracer, which lie together in their table, best match first."""

    def __init__(self, tracer: Array) -> None:
        self.first = np.flatnonzero(np.diff(tracer, prepend=-1))
        self.sizes = np.diff(self.first, append=len(tracer))

    def best(self, values: Array) -> Array:
        """Return for each wind the greatest value among its tracer's candidates."""
        return np.asarray(np.fmax.reduceat(values, self.first).repeat(self.sizes))

    def ranks(self, scores: Array) -> Array:
        """Return 3 for the best, 2 within 20% of it, 1 for worse and 0 for no score (Table 13)."""
        best = self.best(scores)
        return np.asarray(
            (scores >= best).astype(int) + (scores >= _NEAR_BEST * best) + np.isfinite(scores)
        )

    def winners(self, merit: Array) -> Array:
        """Return each tracer's row of greatest merit; of equals, the first."""
        rows = np.where(merit == self.best(merit), np.arange(len(merit)), len(merit))
        return np.asarray(np.minimum.reduceat(rows, self.first))

    def votes(self, tests: Tests, main_centres: Array) -> Array:
        """Return the criteria won, the main centre counting thrice; the forecast parts ties."""
        won = {name: scores >= self.best(scores) for name, scores in tests.columns().items()}
        votes = np.sum(list(won.values()), axis=0) + 0.5 * won["forecast"]
        votes[main_centres] += _VOTES_OF_MAIN_CENTRE
        return np.asarray(votes)

    def packed_ranks(self, tests: Tests, orographic_index: Array) -> Array:
        """Two bits a test, lowest first: interscale, temporal, spatial, forecast, terrain."""
        index = orographic_index.astype(int)
        terrain = np.where(index > 0, np.maximum(BEST_RANK - (self.best(index) - index), 1), 0)
        ranks = [*map(self.ranks, tests.columns().values()), terrain]
        return np.asarray(sum(rank << (_BITS_PER_RANK * n) for n, rank in enumerate(ranks)))


def unpacked_rank(quality_test: Array, test: str) -> Array:
    """Return one test's ranks from what ``packed_ranks`` gave."""
    place = [entry.name for entry in fields(Tests)].index(test)
    return np.asarray((quality_test >> (_BITS_PER_RANK * place)) & _RANK_MASK)
