"""Searches at half resolution, and then at full resolution only where a peak may lie."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from nwcd.hrw._kernels.comparisons import at_least, summits
from nwcd.hrw._kernels.correlation import (
    Area,
    Tracer,
    Windows,
    correlate,
    correlate_everywhere,
    frame,
    measure,
)
from nwcd.hrw._kernels.dot_product import COLUMNS, ROWS
from nwcd.hrw._kernels.peaks import find_peaks, insert, on_rim
from nwcd.model.arrays import Array
from nwcd.runtime.jit import kernel

COARSE_PEAKS = 4
# Halving loses a share of a tracer's variance, its detail. A match of correlation r is looked for
# where the coarse correlation reaches r less a multiple of that share: this one at coarse peaks,
_ALLOWANCE_AT_PEAKS = 1.5
_ALLOWANCE_ELSEWHERE = 0.1  # and this one elsewhere, for the best match alone
_MOST_DETAIL = 0.3  # beyond this share, a tracer is too fine to be seen at half resolution
_BEFORE, _AT, _AFTER = 1, 2, 4
_UNTRIED = np.float32(-np.inf)


class Workspace(NamedTuple):
    pixels: Array  # of the halved tracer
    surface: Array  # at half resolution
    scores: Array  # of its peaks
    places: Array
    pending: Array  # (points, 2): rows and columns of the full surface that may be peaks


@kernel
def _halve(image: Array, columns: int, gaps: bool, half: Array) -> None:
    """Fill some columns with half the sums of 2 x 2 pixels; with ``gaps``, -1 at a gap."""
    for i in range(len(half)):
        upper = image[2 * i]
        lower = image[2 * i + 1]
        out = half[i]
        for j in range(columns):
            a, b, c, d = upper[2 * j], upper[2 * j + 1], lower[2 * j], lower[2 * j + 1]
            out[j] = -1 if gaps & ((a | b | c | d) < 0) else np.int16(a + b + c + d) >> 1


def halve_image(counts: Array) -> Array:
    rows, columns = counts.shape
    half = np.empty((rows // 2, columns // 2), np.int16)
    _halve(counts, columns // 2, True, half)
    return half


@kernel
def _block_start(at: int, untried: int, length: int, extent: int) -> int:
    """Place a block along one axis: over a point's untried neighbours, and away from the others.

    The bits of ``untried`` are for the lines before, at and after the point.
    """
    start = at - length // 2
    if not untried & _BEFORE:
        start = at - 1 if untried & _AT else at
    elif not untried & _AFTER:
        start = at - length if untried & _AT else at - length - 1
    return max(min(start, extent - length), 0)


@kernel
def _climb(
    windows: Windows,
    tracer: Tracer,
    area: Area,
    least: float,
    surface: Array,
    pending: Array,
    scores: Array,
    places: Array,
) -> float:
    """Try blocks of positions from the first pending point uphill, and rank the peaks in them.

    Return the highest score on the rim.
    """
    rim = -np.inf
    count = 1
    while count:
        count -= 1
        i = pending[count, 0]
        j = pending[count, 1]
        score = surface[i, j]
        floor = max(least, scores[-1])
        beaten = False
        untried_rows = untried_columns = 0
        for down in range(3):
            for right in range(3):
                neighbour = surface[np.uint64(i + down - 1), np.uint64(j + right - 1)]
                untried_rows |= (neighbour == _UNTRIED) << down
                untried_columns |= (neighbour == _UNTRIED) << right
                beaten |= neighbour > score
        if score != _UNTRIED and (beaten or score < floor):
            continue
        if not untried_rows:
            if on_rim(surface, i, j):
                rim = max(rim, score)
            elif summits(surface, i, j, j, floor):  # type: ignore[call-arg]
                insert(score, i * surface.shape[1] + j, scores, places)
            continue
        top = _block_start(i, untried_rows, ROWS, area.height)
        left = _block_start(j, untried_columns, COLUMNS, area.width)
        correlate(windows, tracer, area, Area(top, left, ROWS, COLUMNS), surface)
        count += score != _UNTRIED  # the point is judged again, now among its neighbours
        for row in range(top + 1, top + ROWS + 1):
            found: int = summits(surface, row, left + 1, area.width, floor)  # type: ignore[call-arg]
            while found and count < len(pending):
                pending[count, 0] = row
                pending[count, 1] = left + 1 + trailing_zeros(found)
                count += 1
                found &= found - 1
    return rim


@kernel
def _clear(area: Area, surface: Array) -> None:
    rows = surface[1 : area.height + 1].reshape(-1)
    for n in range(len(rows)):
        rows[n] = _UNTRIED
    frame(area, surface)


@kernel
def search_coarse_to_fine(
    windows: Windows,
    halved: Windows,
    tracer: Tracer,
    area: Area,
    least: float,
    work: Workspace,
    surface: Array,
    scores: Array,
    places: Array,
) -> float:
    """Rank the peaks, and return the highest score on the rim: NaN if this search is unfit."""
    _halve(tracer.pixels, len(work.pixels), False, work.pixels)
    half = measure(work.pixels)
    detail = max(float(1 - (tracer.scale / half.scale) ** 2), 0.0)
    if detail > _MOST_DETAIL or area.height < ROWS or area.width < COLUMNS:
        return np.nan
    down = area.top % 2  # to the first window that starts at an even row and column
    right = area.left % 2
    height = (area.height - down + 1) // 2
    width = (area.width - right + 1) // 2
    coarse = Area((area.top + down) // 2, (area.left + right) // 2, height, width)
    correlate_everywhere(halved, half, coarse, work.surface)
    for k in range(COARSE_PEAKS):
        work.scores[k] = -np.inf
    allowance = _ALLOWANCE_AT_PEAKS * detail
    find_peaks(work.surface, coarse, least - allowance, work.scores, work.places)

    _clear(area, surface)
    pending = work.pending
    rim = -np.inf
    # The highest coarse peaks give the centres.
    for k in range(COARSE_PEAKS):
        if work.scores[k] >= max(least, scores[-1]) - allowance:
            i, j = divmod(work.places[k], work.surface.shape[1])
            upwards = work.surface[i - 1, j] > work.surface[i + 1, j]
            pending[0, 0] = 2 * i - 1 + down - upwards
            pending[0, 1] = 2 * j - 1 + right
            rim = max(rim, _climb(windows, tracer, area, least, surface, pending, scores, places))
    # Then comes every other place that could still hide the best, as along a ridge or the rim.
    for i in range(1, height + 1):
        floor = max(least, scores[0], rim) - _ALLOWANCE_ELSEWHERE * detail
        for first in range(1, width + 1, COLUMNS):
            found: int = at_least(work.surface, i, first, width, floor)  # type: ignore[call-arg]
            while found:
                row = 2 * i - 1 + down
                column = 2 * (first + trailing_zeros(found)) - 1 + right
                found &= found - 1
                if surface[row, column] == _UNTRIED:
                    pending[0, 0] = row
                    pending[0, 1] = column
                    top = _climb(windows, tracer, area, least, surface, pending, scores, places)
                    rim = max(rim, top)
    return rim
