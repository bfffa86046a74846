"""Kernels of the published extrapolation (EXIM ATBD 3.1.2.2).

A shift is (2, rows, columns): how far each pixel goes, NaN for one that is withheld.
"""

from __future__ import annotations

import numpy as np

from nwcd.model.arrays import Array
from nwcd.runtime.jit import kernel

_SEARCH_STEPS = 200
_DIRECTIONS = 8
_LEAST_SHARE = 1e-4  # of a pixel; less does not count as arriving
_TIE_PIXELS = 1e-9
_ROW, _COL, _SQUARED_DISTANCE = range(3)  # of a pixel that a ray has found
_ANGLES = np.radians(22.5 + 45 * np.arange(_DIRECTIONS))
_STEPS = np.arange(1, _SEARCH_STEPS + 1)
# (direction, step, axis)
RAYS = np.rint(
    np.stack([np.outer(np.sin(_ANGLES), _STEPS), np.outer(np.cos(_ANGLES), _STEPS)], -1)
).astype(np.int64)


@kernel
def box_mean(image: Array, size: int, out: Array, start: int, stop: int) -> None:
    """Average over the part of each pixel's square that lies in the image."""
    rows, columns = image.shape
    reach = size // 2
    sums = np.zeros(columns)
    running = np.zeros(columns + 1)
    for r in range(max(start - reach - 1, 0), min(start + reach, rows)):
        for c in range(columns):
            sums[c] += image[r, c]
    for r in range(start, stop):
        for sign, source in ((1, r + reach), (-1, r - reach - 1)):
            if 0 <= source < rows:
                for c in range(columns):
                    sums[c] += sign * image[source, c]
        for c in range(columns):
            running[c + 1] = running[c] + sums[c]
        lines = min(r + reach + 1, rows) - max(r - reach, 0)
        for c in range(columns):
            west = max(c - reach, 0)
            east = min(c + reach + 1, columns)
            out[r, c] = (running[east] - running[west]) / (lines * (east - west))


@kernel
def splat(values: Array, shift: Array) -> Array:
    """Share each value among the four pixels around its new place. NaN where none arrives."""
    rows, columns = values.shape
    sums = np.zeros((rows + 2, columns + 2, 2), np.float32)
    for r in range(rows):
        for c in range(columns):
            y = r + 1.0 + shift[0, r, c]
            x = c + 1.0 + shift[1, r, c]
            value = values[r, c]
            if 0 < y < rows + 1 and 0 < x < columns + 1 and value == value:
                i = int(y)
                j = int(x)
                for a in range(2):
                    for b in range(2):
                        weight = (y - i if a else 1 - y + i) * (x - j if b else 1 - x + j)
                        sums[i + a, j + b, 0] += weight * value
                        sums[i + a, j + b, 1] += weight
    out = np.empty_like(values)
    for r in range(rows):
        for c in range(columns):
            total = sums[r + 1, c + 1, 0]
            weight = sums[r + 1, c + 1, 1]
            out[r, c] = total / weight if weight > _LEAST_SHARE else np.nan
    return out


@kernel
def scatter_origins(shift: Array, valid: Array) -> Array:
    """Return the flat index of the last valid pixel that lands nearest to each; -1 for none."""
    rows, columns = valid.shape
    out = np.full((rows, columns), -1, np.int32)
    for r in range(rows):
        for c in range(columns):
            y = r + 0.5 + shift[0, r, c]
            x = c + 0.5 + shift[1, r, c]
            if 0 <= y < rows and 0 <= x < columns and valid[r, c]:
                out[int(y), int(x)] = r * columns + c
    return out


@kernel
def _look_around(known: Array, r: int, c: int, found: Array) -> int:
    """Put in ``found`` the row, column and squared distance of each ray's first known pixel."""
    count = 0
    for ray in range(_DIRECTIONS):
        for step in range(_SEARCH_STEPS):
            down = RAYS[ray, step, 0]
            right = RAYS[ray, step, 1]
            if not (0 <= r + down < known.shape[0] and 0 <= c + right < known.shape[1]):
                break
            if known[r + down, c + right]:
                found[count, _ROW] = r + down
                found[count, _COL] = c + right
                found[count, _SQUARED_DISTANCE] = down**2 + right**2
                count += 1
                break
    return count


@kernel
def fill_values(
    values: Array, known: Array, wanted: Array, out: Array, start: int, stop: int
) -> None:
    """Give each wanted pixel the mean, by inverse squared distance, of what its rays meet."""
    found = np.empty((_DIRECTIONS, 3), np.int64)
    for r in range(start, stop):
        for c in range(values.shape[1]):
            if wanted[r, c]:
                total = weights = 0.0
                for n in range(_look_around(known, r, c, found)):
                    total += values[found[n, _ROW], found[n, _COL]] / found[n, _SQUARED_DISTANCE]
                    weights += 1 / found[n, _SQUARED_DISTANCE]
                out[r, c] = total / weights


@kernel
def fill_classes(
    classes: Array, known: Array, wanted: Array, out: Array, start: int, stop: int
) -> None:
    """Give each wanted pixel the class that most rays meet; of equals, the nearer in sum."""
    found = np.empty((_DIRECTIONS, 3), np.int64)
    for r in range(start, stop):
        for c in range(classes.shape[1]):
            if wanted[r, c]:
                count = _look_around(known, r, c, found)
                most = 0
                least = np.inf
                for n in range(count):
                    candidate = classes[found[n, _ROW], found[n, _COL]]
                    votes = 0
                    distance = 0.0
                    for m in range(count):
                        if classes[found[m, _ROW], found[m, _COL]] == candidate:
                            votes = votes + 1
                            distance = distance + np.sqrt(found[m, _SQUARED_DISTANCE])
                    if votes > most or (votes == most and distance < least - _TIE_PIXELS):
                        out[r, c] = candidate
                        most = votes
                        least = distance


@kernel
def fill_origins(
    classes: Array, known: Array, wanted: Array, origins: Array, start: int, stop: int
) -> None:
    """Give each wanted pixel the origin of the nearest of its own class that its rays meet."""
    found = np.empty((_DIRECTIONS, 3), np.int64)
    for r in range(start, stop):
        for c in range(classes.shape[1]):
            if wanted[r, c]:
                least = np.inf
                for n in range(_look_around(known, r, c, found)):
                    row, column, squared_distance = found[n]
                    if classes[row, column] == classes[r, c] and squared_distance < least:
                        origins[r, c] = origins[row, column]
                        least = squared_distance
