"""The mean of several orbits on one grid (sSHAI report 3.2.1.2)."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from nwcd.geo.grid import Grid
from nwcd.model.arrays import Array
from nwcd.sounder.remap import Swath, onto_grid


def passes(swaths: Sequence[Swath], grid: Grid) -> list[list[int]]:
    """Group the swaths' numbers, joining consecutive granules of one orbit.

    Two such granules cover more pixels together than apart, by the seam between them.
    """
    groups: list[list[int]] = []
    pixels = [len(onto_grid([swath], grid).targets) for swath in swaths]
    for number, swath in enumerate(swaths):
        if number:
            together = len(onto_grid([swaths[number - 1], swath], grid).targets)
            if together > pixels[number - 1] + pixels[number]:
                groups[-1].append(number)
                continue
        groups.append([number])
    return groups


class Mean:
    """Each pixel's mean over the fields that have a value there."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.count = np.zeros(shape, np.int32)
        self._total = np.zeros(shape)

    def add(self, values: Array) -> None:
        known = np.isfinite(values)
        self.count += known
        self._total[known] += values[known]

    def result(self) -> Array:
        return np.where(self.count > 0, self._total / np.maximum(self.count, 1), np.nan)


class Commonest:
    """Each pixel's most frequent class; of equals, the last that was added."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.count = np.zeros(shape, np.int32)
        self._seen: list[tuple[Array, Array]] = []  # flat indices, and their classes

    def add(self, values: Array) -> None:
        known = np.isfinite(values)
        self.count += known
        self._seen.append((np.flatnonzero(known), values[known]))

    def result(self) -> Array:
        best = np.full(self.count.size, np.nan)
        most = np.zeros(self.count.size, np.int32)
        for pixels, classes in self._seen:
            candidate = np.full(self.count.size, np.nan)
            candidate[pixels] = classes
            votes = np.zeros_like(most)
            for others, theirs in self._seen:
                votes[others] += candidate[others] == theirs
            wins = votes >= np.maximum(most, 1)
            best[wins] = candidate[wins]
            most[wins] = votes[wins]
        return best.reshape(self.count.shape)
