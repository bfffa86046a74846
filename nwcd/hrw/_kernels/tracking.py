"""Kernels that match tracers (HRW ATBD 2.2.2.4). Images are int16 counts, negative if missing."""

from __future__ import annotations

import numpy as np

from nwcd.hrw._kernels.dot_product import COLUMNS, MOST_ROWS, dot_block
from nwcd.model.arrays import Array
from nwcd.runtime.jit import kernel

TOP_COUNT = 2047  # eleven bits, so that a window's products sum within 32
CENTRES = 3
# The columns of ``areas``.
TRACER_ROW, TRACER_COL, SEARCH_ROW, SEARCH_COL, SEARCH_HEIGHT, SEARCH_WIDTH = range(6)
_KEPT_IN_COARSE_SEARCH = 4
_NAN = np.float32(np.nan)


@kernel
def window_statistics(image: Array, size: int, mean: Array, scale: Array) -> None:
    """Find each window's mean, and the inverse of its norm: NaN if flat or incomplete.

    The sums are whole numbers, so the results do not depend on where the image was cut.
    """
    rows, columns = image.shape
    sums = np.zeros(columns, np.int32)
    squares = np.zeros(columns, np.int64)
    across = np.zeros(columns)
    across_squares = np.zeros(columns)
    hole = -TOP_COUNT * size * size  # one makes a window's sum negative
    count = float(size * size)
    holes = np.zeros(columns, np.int32)
    mean[:] = 0
    scale[:] = _NAN
    for r in range(rows):
        for sign, source in ((1, r), (-1, r - size)):
            if source >= 0:
                line = image[source]
                for c in range(columns):
                    value = np.int32(line[c])
                    sums[c] += sign * value
                    squares[c] += sign * value * value
                    holes[c] += sign * (value < 0)
        if r < size - 1:
            continue
        total = total_squares = 0
        for c in range(columns):
            total += sums[c] + hole * holes[c]
            total_squares += squares[c]
            if c >= size - 1:
                west = c - size + 1
                across[west] = total
                across_squares[west] = total_squares
                total -= sums[west] + hole * holes[west]
                total_squares -= squares[west]
        means = mean[r - size + 1]
        scales = scale[r - size + 1]
        for c in range(columns - size + 1):
            spread = np.float32((across_squares[c] * count - across[c] * across[c]) / count)
            means[c] = across[c] / count
            scales[c] = np.float32(1) / np.sqrt(spread) if (across[c] >= 0) & (spread > 0) else _NAN


@kernel
def _cut_tracer(image: Array, row: int, col: int, tracer: Array) -> tuple[float, float, float, int]:
    """Copy a tracer less its mean. Return the mean, the copy's sum and norm, and its divisor."""
    size = len(tracer)
    total = np.int32(0)
    least = np.int16(0)
    for i in range(size):
        line = image[row + i, col : col + size]
        copy = tracer[i]
        for j in range(size):
            copy[j] = line[j]
    flat = tracer.reshape(-1)
    count = size * size
    for n in range(flat.size):
        total = np.int32(total + flat[n])
        least = min(least, flat[n])
    if least < 0:
        return 0.0, 0.0, 0.0, 1
    middle = np.int16(total // count)
    shift = max(0, (size - 17) // 16)  # large tracers lose bits, or their sums would overflow
    rest = squares = 0
    for n in range(flat.size):
        flat[n] = (flat[n] - middle) >> shift
    if size % 2:
        tracer[:, size] = 0
    for n in range(flat.size):
        rest += flat[n]
        squares += np.int32(flat[n]) * np.int32(flat[n])  # type: ignore[assignment]
    return total / count, float(rest), np.sqrt(max(squares - rest * rest / count, 0.0)), 1 << shift


@kernel
def _insert(score: float, place: int, scores: Array, places: Array) -> None:
    n = len(scores) - 1
    if not score > scores[n]:
        return
    while n and score > scores[n - 1]:
        scores[n] = scores[n - 1]
        places[n] = places[n - 1]
        n -= 1
    scores[n] = score
    places[n] = place


@kernel
def _find_peaks(
    surface: Array,
    height: int,
    width: int,
    least: float,
    flags: Array,
    scores: Array,
    places: Array,
) -> None:
    """Rank the local maxima of a flat surface. None is kept if a better match may lie beyond."""
    count = (height - 2) * width - 2
    floor = np.float32(least)
    north = surface[1:]
    here = surface[width + 1 :]
    south = surface[2 * width + 1 :]
    west = surface[width:]
    east = surface[width + 2 :]
    for n in range(count):  # NaN neighbours do not stop a point here: they are looked at below
        s = here[n]
        flags[n] = (s >= floor) & ~(
            (north[n] >= s) | (west[n] >= s) | (east[n] > s) | (south[n] > s)
        )
    flags[count : count + 8] = 0
    words = flags.view(np.uint64)
    rim = -np.inf
    for word in range((count + 7) // 8):
        if words[word] == 0:
            continue
        for n in range(8 * word, 8 * word + 8):
            at = n + width + 1
            if flags[n]:
                s = surface[at]
                beaten = False
                known = 0.0
                for step in (-width - 1, -width, -width + 1, -1, 1, width - 1, width, width + 1):
                    beaten |= surface[at + step] > s
                    known += surface[at + step]
                if np.isnan(known):
                    rim = max(rim, s)
                elif not beaten:
                    _insert(s, at, scores, places)
    for c in range(width):
        for s in (surface[c], surface[(height - 1) * width + c]):
            rim = s if s > rim else rim
    if rim > scores[0]:
        scores[:] = -np.inf


@kernel
def _search_gradually(
    surface: Array, height: int, width: int, gap: int, least: float, scores: Array, places: Array
) -> None:
    """Climb from a coarse lattice, halving the gap, as the spec's quick search does."""
    best = np.full(_KEPT_IN_COARSE_SEARCH, -np.inf)
    at = np.zeros(_KEPT_IN_COARSE_SEARCH, np.int64)
    seen = np.zeros(height * width, np.bool_)
    for i in range(0, height, gap):
        for j in range(0, width, gap):
            seen[i * width + j] = True
            _insert(surface[i * width + j], i * width + j, best, at)
    moved = True
    while gap > 1 or moved:
        gap = max(gap // 2, 1)
        before = at.copy()
        for place in before:
            for step in range(9):
                i = place // width + (step // 3 - 1) * gap  # type: ignore[assignment]
                j = place % width + (step % 3 - 1) * gap  # type: ignore[assignment]
                if 0 <= i < height and 0 <= j < width and not seen[i * width + j]:
                    seen[i * width + j] = True
                    _insert(surface[i * width + j], i * width + j, best, at)
        moved = (before != at).any()
    for n in range(len(at)):
        peak = best[n] >= least and width < at[n] < (height - 1) * width - 1
        for step in (-width - 1, -width, -width + 1, -1, 1, width - 1, width, width + 1):
            peak = peak and surface[at[n] + step] < best[n]
        if peak:
            _insert(best[n], at[n], scores, places)


@kernel
def _fit_peak(surface: Array, at: int, width: int) -> tuple[float, float]:
    """Return the top of the paraboloid through a peak's 3 x 3 neighbourhood."""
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


@kernel
def match(
    initial: Array,
    later: Array,
    mean: Array,
    scale: Array,
    origin: tuple[int, int],
    areas: Array,
    size: int,
    euclidean: bool,
    least: float,
    gap: int,
    whole: Array,
    fraction: Array,
    found_scores: Array,
    hindered: Array,
) -> None:
    """Find each tracer's best centres in ``later``, a padded piece that starts at ``origin``.

    A row of ``areas`` is the tracer's corner, and the first corner and the extent of its search.
    """
    tracer = np.zeros((size, size + size % 2), np.int16)
    tallest = areas[:, SEARCH_HEIGHT].max() + MOST_ROWS
    widest = areas[:, SEARCH_WIDTH].max() + COLUMNS
    sums = np.empty((tallest, widest), np.int32)
    surface = np.empty(tallest * widest, np.float32)
    flags = np.empty(8 * tallest * widest, np.uint8)
    scores = np.empty(CENTRES)
    places = np.zeros(CENTRES, np.int64)
    for n in range(len(areas)):
        row = areas[n, TRACER_ROW]
        col = areas[n, TRACER_COL]
        height = areas[n, SEARCH_HEIGHT]
        columns = areas[n, SEARCH_WIDTH]
        top = areas[n, SEARCH_ROW] - origin[0]
        left = areas[n, SEARCH_COL] - origin[1]
        tracer_mean, rest, norm, divisor = _cut_tracer(initial, row, col, tracer)
        if norm == 0 or height < 3 or columns < 3:
            continue
        for j in range(0, columns, COLUMNS):
            i = 0
            while i < height:
                i += dot_block(later, top + i, left + j, tracer, sums, i, j)  # type: ignore[call-arg]
        width = (columns + 8) // 8 * 8  # whole vectors, and a column of NaN between the rows
        offset = np.float32(rest)
        factor = np.float32(1 / norm)
        missing = 0
        for i in range(height):
            out = surface[i * width : (i + 1) * width]
            products = sums[i]
            means = mean[top + i, left:]
            scales = scale[top + i, left:]
            for j in range(width):
                out[j] = (np.float32(products[j]) - offset * means[j]) * scales[j] * factor
            if euclidean:
                for j in range(width):
                    own = norm * divisor
                    other = 1 / scales[j]
                    apart = size * size * (means[j] - tracer_mean) ** 2
                    out[j] = 2 * out[j] * own * other - own * own - other * other - apart
            out[columns:] = _NAN
        for value in surface[: height * width]:
            missing += value != value
        hindered[n] |= missing > height * (width - columns)
        scores[:] = -np.inf
        if gap > 1:
            _search_gradually(surface, height, width, gap, least, scores, places)
        else:
            _find_peaks(surface, height, width, least, flags, scores, places)
        for k in range(CENTRES):
            if scores[k] > -np.inf:
                whole[n, k, 0] = areas[n, SEARCH_ROW] + places[k] // width - row
                whole[n, k, 1] = areas[n, SEARCH_COL] + places[k] % width - col
                fraction[n, k, 0], fraction[n, k, 1] = _fit_peak(surface, places[k], width)
                found_scores[n, k] = scores[k]
