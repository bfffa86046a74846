"""The peaks of a framed surface. A place is an index into the flattened surface."""

from __future__ import annotations

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from nwcd.hrw._kernels.comparisons import summits
from nwcd.hrw._kernels.correlation import Area
from nwcd.hrw._kernels.dot_product import COLUMNS
from nwcd.model.arrays import Array
from nwcd.runtime.jit import kernel

_KEPT_IN_COARSE_SEARCH = 4


@kernel
def insert(score: float, place: int, scores: Array, places: Array) -> bool:
    """Rank a place among the best. False if it is too low, or there already."""
    n = len(scores) - 1
    if not score > scores[n]:
        return False
    for k in range(n):
        if places[k] == place and scores[k] == score:
            return False
    while n and score > scores[n - 1]:
        scores[n] = scores[n - 1]
        places[n] = places[n - 1]
        n -= 1
    scores[n] = score
    places[n] = place
    return True


@kernel
def on_rim(framed: Array, i: int, j: int) -> bool:
    """Tell whether a point borders on the frame or on a gap."""
    missing = False
    for down in range(3):
        for right in range(3):
            missing |= np.isnan(framed[np.uint64(i + down - 1), np.uint64(j + right - 1)])
    return missing


@kernel
def find_peaks(framed: Array, area: Area, least: float, scores: Array, places: Array) -> float:
    """Rank the local maxima. Return the highest on the rim, beyond which a better may lie."""
    rim = -np.inf
    for i in range(1, area.height + 1):
        for first in range(1, area.width + 1, COLUMNS):
            found: int = summits(framed, i, first, area.width, max(least, scores[-1]))  # type: ignore[call-arg]
            while found:
                j = first + trailing_zeros(found)
                found &= found - 1
                if on_rim(framed, i, j):
                    rim = max(rim, framed[i, j])
                else:
                    insert(framed[i, j], i * framed.shape[1] + j, scores, places)
    return rim


@kernel
def search_gradually(
    framed: Array, area: Area, gap: int, least: float, scores: Array, places: Array
) -> None:
    """Climb from a coarse lattice, halving the gap, as the spec's quick search does."""
    stride = framed.shape[1]
    best = np.full(_KEPT_IN_COARSE_SEARCH, -np.inf)
    at = np.full(_KEPT_IN_COARSE_SEARCH, stride + 1)
    for i in range(1, area.height + 1, gap):
        for j in range(1, area.width + 1, gap):
            insert(framed[i, j], i * stride + j, best, at)
    moved = True
    while gap > 1 or moved:
        gap = max(gap // 2, 1)
        moved = False
        for place in at.copy():
            for step in range(9):
                i = place // stride + (step // 3 - 1) * gap
                j = place % stride + (step % 3 - 1) * gap
                if 0 < i <= area.height and 0 < j <= area.width:
                    moved |= insert(framed[i, j], i * stride + j, best, at)
    for n in range(len(at)):
        i, j = divmod(at[n], stride)
        lower = 0
        for step in range(9):
            lower += framed[i + step // 3 - 1, j + step % 3 - 1] < best[n]
        if best[n] >= least and lower == 8:
            insert(best[n], at[n], scores, places)


@kernel
def fit_peak(framed: Array, at: int) -> tuple[float, float]:
    """Return the top of the paraboloid through a peak's 3 x 3 neighbourhood."""
    width = framed.shape[1]
    surface = framed.reshape(-1)
    north = surface[at - width]
    south = surface[at + width]
    here = surface[at]
    gy = (south - north) / 2
    gx = (surface[at + 1] - surface[at - 1]) / 2
    yy = north + south - 2 * here
    xx = surface[at + 1] + surface[at - 1] - 2 * here
    xy = surface[at + width + 1] - surface[at + width - 1]
    xy = (xy - surface[at - width + 1] + surface[at - width - 1]) / 4
    determinant = yy * xx - xy * xy
    if determinant > 0:
        dy = (xy * gx - xx * gy) / determinant
        dx = (xy * gy - yy * gx) / determinant
        if abs(dy) <= 1 and abs(dx) <= 1:
            return dy, dx
    return -gy / min(yy, -1e-12), -gx / min(xx, -1e-12)
