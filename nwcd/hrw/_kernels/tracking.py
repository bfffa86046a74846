"""Kernels that match tracers (HRW ATBD 2.2.2.4). Images are int16 counts, negative if missing."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from nwcd.hrw._kernels.coarse_to_fine import Workspace, search_coarse_to_fine
from nwcd.hrw._kernels.comparisons import at_least
from nwcd.hrw._kernels.correlation import (
    TOP_COUNT,
    Area,
    Windows,
    correlate_everywhere,
    cut_tracer,
    measure,
)
from nwcd.hrw._kernels.dot_product import COLUMNS
from nwcd.hrw._kernels.peaks import find_peaks, fit_peak, search_gradually
from nwcd.model.arrays import Array
from nwcd.runtime.jit import kernel

__all__ = ["TOP_COUNT", "match"]

CENTRES = 3
# The columns of ``areas``.
TRACER_ROW, TRACER_COL, SEARCH_ROW, SEARCH_COL, SEARCH_HEIGHT, SEARCH_WIDTH = range(6)


class Room(NamedTuple):
    """The arrays in which one tracer after another is searched for."""

    pixels: Array
    surface: Array
    scores: Array  # of the centres
    places: Array
    coarse: Workspace


@kernel
def _has_gaps(windows: Windows, area: Area) -> bool:
    end = area.left + area.width
    for first in range(area.left, end, COLUMNS):
        every = (1 << min(end - first, COLUMNS)) - 1
        for i in range(area.top, area.top + area.height):
            if at_least(windows.scale, i, first, end - 1, 0.0) != every:  # type: ignore[call-arg]
                return True
    return False


@kernel
def _to_distances(
    windows: Windows, area: Area, size: int, mean: float, norm: np.float32, surface: Array
) -> None:
    """Turn the correlations with a tracer of this mean and norm into minus squared distances."""
    for i in range(area.height):
        out = surface[i + 1, 1:]
        means = windows.mean[area.top + i, area.left :]
        scales = windows.scale[area.top + i, area.left :]
        for j in range(area.width):
            other = 1 / scales[j]
            apart = size * size * (means[j] - mean) ** 2
            out[j] = 2 * out[j] * norm * other - norm * norm - other * other - apart


@kernel
def match(
    initial: Array,
    later: Windows,
    halved: Windows,
    origin: tuple[int, int],
    areas: Array,
    gaps: bool,
    room: Room,
    exhaustive: bool,
    euclidean: bool | None,
    least: float,
    gap: int | None,
    whole: Array,
    fraction: Array,
    found_scores: Array,
    hindered: Array,
) -> None:
    """Find each tracer's best centres in ``later``, a padded piece that starts at ``origin``.

    A row of ``areas`` is the tracer's corner, and the first corner and the extent of its search.
    ``gaps`` tells whether the piece has any flat or incomplete window. ``euclidean`` and ``gap``
    are None unless they are wanted, so that their code is not compiled.
    """
    pixels, surface, scores, places, work = room
    for n in range(len(areas)):
        row = areas[n, TRACER_ROW]
        col = areas[n, TRACER_COL]
        top = areas[n, SEARCH_ROW]
        left = areas[n, SEARCH_COL]
        area = Area(
            top - origin[0], left - origin[1], areas[n, SEARCH_HEIGHT], areas[n, SEARCH_WIDTH]
        )
        mean, divisor = cut_tracer(initial, row, col, pixels)
        tracer = measure(pixels)
        if np.isnan(mean) or np.isinf(tracer.scale):
            continue
        for k in range(CENTRES):
            scores[k] = -np.inf
        rim = np.nan
        if not exhaustive:
            rim = search_coarse_to_fine(
                later, halved, tracer, area, least, work, surface, scores, places
            )
        if np.isnan(rim):
            correlate_everywhere(later, tracer, area, surface)
            if euclidean is not None:
                _to_distances(later, area, len(pixels), mean, divisor / tracer.scale, surface)
            if gap is not None:
                search_gradually(surface, area, gap, least, scores, places)
            else:
                rim = find_peaks(surface, area, least, scores, places)
        if rim > scores[0]:  # a better match may lie beyond
            continue
        hindered[n] = hindered[n] or (gaps and _has_gaps(later, area))
        for k in range(CENTRES):
            if scores[k] > -np.inf:
                i, j = divmod(places[k], surface.shape[1])
                whole[n, k, 0] = top + i - 1 - row
                whole[n, k, 1] = left + j - 1 - col
                fraction[n, k, 0], fraction[n, k, 1] = fit_peak(surface, places[k])
                found_scores[n, k] = scores[k]
