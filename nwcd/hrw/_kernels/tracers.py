"""Kernels of the tracer search (HRW ATBD 2.2.2.3), on the int16 0-255 brightness scale.

Tracers are named by their centres, ``size // 2`` from their upper left corners.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from nwcd.hrw._kernels.windows import copy_window
from nwcd.model.arrays import Array
from nwcd.runtime.jit import kernel

GRADIENT_STEP = 5
MIN_BRIGHTNESS_THR = 40
LARGE_CONTRAST = 14
SMALL_CONTRAST = 8
# How a detailed tracer relates to the basic ones.
NARROW = 1
WIDE = 2
ALONE = 3
ROW, COL, TYPE = range(3)  # the columns of starts; centres have the first two
DARK, UNDEFINED, BRIGHT = range(3)  # the classes of big pixels
_PLACE_BITS = 16  # of a number whose higher bits are the gradient at that place
_LAST_PLACE = (1 << _PLACE_BITS) - 1


@kernel
def gradients(brightness: Array, allowed: Array) -> Array:
    """Return 1 more than the gradient where a tracer may be centred, and 0 elsewhere."""
    rows, columns = brightness.shape
    out = np.zeros((rows, columns), np.int16)
    back = GRADIENT_STEP // 2
    for r in range(back, rows - GRADIENT_STEP + back):
        north = brightness[r - back, back:]
        south = brightness[r - back + GRADIENT_STEP, back:]
        west = brightness[r]
        east = brightness[r, GRADIENT_STEP:]
        line = out[r, back:]
        free = allowed[r, back:]
        for c in range(columns - GRADIENT_STEP):
            line[c] = (abs(south[c] - north[c] + east[c] - west[c]) + 1) * free[c]
    return out


@kernel
def extremes(image: Array, size: int, sign: int) -> Array:
    """Return the greatest (``sign`` 1) or least (-1) value of the tracer around each pixel.

    Windows double in width at each pass. A tracer that leaves the image gets -1.
    """
    rows, columns = image.shape
    flat = image.reshape(-1).copy()
    spare = np.empty(image.size, np.int16)
    for stride in (1, columns):
        width = 1
        while width < size:
            step = min(width, size - width)
            ahead = flat[min(step * stride, flat.size) :]
            if sign > 0:
                for n in range(len(ahead)):
                    spare[n] = max(flat[n], ahead[n])
            else:
                for n in range(len(ahead)):
                    spare[n] = min(flat[n], ahead[n])
            flat, spare = spare, flat
            width += step
    spare[:] = -1
    found = flat.reshape(rows, columns)
    out = spare.reshape(rows, columns)
    half = size // 2
    for r in range(rows - size + 1):
        source = found[r]
        target = out[r + half, half:]
        for c in range(columns - size + 1):
            target[c] = source[c]
    return out


@kernel
def _exclude(gradient: Array, row: int, col: int, radius: int) -> None:
    for r in range(max(row - radius + 1, 0), min(row + radius, gradient.shape[0])):
        for c in range(max(col - radius + 1, 0), min(col + radius, gradient.shape[1])):
            gradient[np.uint64(r), np.uint64(c)] = 0


@kernel
def _take(gradient: Array, high: Array, radii: tuple[int, int], row: int, col: int) -> None:
    fineness = gradient.shape[0] // high.shape[0]
    usual, of_high_cloud = radii
    _exclude(gradient, row, col, of_high_cloud if high[row // fineness, col // fineness] else usual)


@kernel
def keep_persistent(
    gradient: Array, high: Array, radii: tuple[int, int], centres: Array, kept: Array
) -> None:
    """Keep the tracers that are still valid and have not run into one another."""
    crowd = gradient.copy()
    for n in range(len(centres)):
        row: Any = np.int64(centres[n, ROW])
        col: Any = np.int64(centres[n, COL])
        inside = 0 <= row < gradient.shape[0] and 0 <= col < gradient.shape[1]
        kept[n] = inside and crowd[row, col] > 0
        if kept[n]:
            _exclude(crowd, row, col, (radii[0] + 1) // 2)
            _take(gradient, high, radii, row, col)


@kernel
def by_gradient(
    gradient: Array, sharp: Array, high: Array, radii: tuple[int, int], size: int, starts: Array
) -> Array:
    """Return the centre found from each start, or -1. ``sharp`` marks candidates with contrast."""
    found = np.full((len(starts), 2), -1, np.int32)
    rows, columns = gradient.shape
    reach = size // 2 - 1  # the steepest point may not lie on the candidate's edge
    side = 2 * reach
    slopes = np.empty(side * side, np.int16)
    valid = np.empty(side * side, np.bool_)
    precedence = np.empty(side * side, np.int32)  # among equals: the leftmost, then the topmost
    for k in range(side * side):
        precedence[k] = _LAST_PLACE - (k % side * side + k // side)
    for n in range(len(starts)):
        row = starts[n, ROW]
        col = starts[n, COL]
        if not (0 <= row < rows and 0 <= col < columns and sharp[row, col]):
            continue
        copy_window(gradient, row - reach, col - reach, side, slopes)  # type: ignore[call-arg]
        copy_window(sharp, row - reach, col - reach, side, valid)
        best = np.int32(0)
        for k in range(side * side):
            best = max(best, np.int32((slopes[k] * valid[k]) << _PLACE_BITS | precedence[k]))
        if best >> _PLACE_BITS > 1:
            right, down = divmod(_LAST_PLACE - (best & _LAST_PLACE), side)
            found[n, ROW] = row - reach + down
            found[n, COL] = col - reach + right
            _take(gradient, high, radii, row - reach + down, col - reach + right)
    return found


@kernel
def fill_histogram(image: Array, row: int, col: int, size: int, histogram: Array) -> None:
    histogram[:] = 0
    for r in range(row - size // 2, row - size // 2 + size):
        line = image[r, col - size // 2 :]
        for c in range(size):
            histogram[np.uint8(line[c])] += 1


@kernel
def _centile(histogram: Array, wanted: float, value: int, darker: int) -> tuple[int, int]:
    """Go on from a value, with so many ``darker`` pixels, to the one that makes them ``wanted``."""
    while value < 255 and darker + histogram[value] < wanted:
        darker += histogram[value]
        value += 1
    return value, darker


@kernel
def frontier(histogram: Array) -> int:
    """Return the greatest dark value of the split that best parts the histogram (Otsu's)."""
    pixels = moment = 0
    for value in range(256):
        pixels = pixels + histogram[value]
        moment = moment + value * histogram[value]
    dark = dark_moment = best = 0
    most = 0.0
    for value in range(256):
        if histogram[value]:
            dark = dark + histogram[value]
            dark_moment = dark_moment + value * histogram[value]
            if dark == pixels:
                break
            apart = float(moment * dark - dark_moment * pixels) ** 2 / (dark * (pixels - dark))
            if apart > most:
                most = apart
                best = value
    return best


@kernel
def big_pixels(image: Array, row: int, col: int, size: int, limit: int, classes: Array) -> None:
    """Class the 4 x 4 parts of a tracer as 0 dark, 1 undefined or 2 bright."""
    top = row - size // 2
    left = col - size // 2
    for i in range(4):
        r0 = top + i * size // 4
        r1 = top + (i + 1) * size // 4
        for j in range(4):
            c0 = left + j * size // 4
            c1 = left + (j + 1) * size // 4
            bright = 0
            for c in range(c0, c1):  # down the columns, or such short rows would be vectorised
                for r in range(r0, r1):
                    bright += image[np.uint32(r), np.uint32(c)] > limit
            pixels = (r1 - r0) * (c1 - c0)
            classes[i, j] = (10 * bright >= 3 * pixels) + (10 * bright > 7 * pixels)


@kernel
def _varies(classes: Array) -> bool:
    """Say whether dark and bright alternate twice along at least three of the four directions."""
    dark = bright = 0
    for value in classes.flat:
        dark = dark + (value == DARK)
        bright = bright + (value == BRIGHT)
    if 16 - dark - bright >= 2 * min(dark, bright):
        return False
    good = 0
    for down, across in ((0, 1), (1, 0), (1, 1), (1, -1)):
        changes = 0
        for line in range(3 if down and across else 4):
            i, j = (line, 0) if not down else (0, line)
            if down and across:
                i = 1 if line == 2 else 0
                j = (line == 1) * across + 3 * (across < 0)
            last = UNDEFINED
            while i < 4 and 0 <= j < 4:
                if classes[i, j] != UNDEFINED:
                    changes += last + classes[i, j] == DARK + BRIGHT and last != UNDEFINED
                    last = classes[i, j]
                i = i + down
                j = j + across
        good += changes >= 2
    return good >= 3


@kernel
def _has_contrast(histogram: Array, pixels: int) -> bool:
    centile_3, darker = _centile(histogram, 0.03 * pixels, 0, 0)
    centile_10, darker = _centile(histogram, 0.1 * pixels, centile_3, darker)
    centile_90, darker = _centile(histogram, 0.9 * pixels, centile_10, darker)
    centile_97, _ = _centile(histogram, 0.97 * pixels, centile_90, darker)
    needed = LARGE_CONTRAST if centile_97 > 1.25 * MIN_BRIGHTNESS_THR else SMALL_CONTRAST
    if centile_97 - centile_3 <= needed or centile_10 == 0:
        return False
    return centile_90 > 0.95 * MIN_BRIGHTNESS_THR


@kernel
def by_characteristics(
    brightness: Array,
    gradient: Array,
    high: Array,
    radii: tuple[int, int],
    size: int,
    starts: Array,
    offsets: Array,
) -> Array:
    """Return the centre found from each start, or -1, trying ``offsets`` from it in turn."""
    found = np.full((len(starts), 2), -1, np.int32)
    rows, columns = gradient.shape
    histogram = np.empty(256, np.int32)
    classes = np.empty((4, 4), np.int8)
    for n in range(len(starts)):
        for k in range(len(offsets)):
            row = starts[n, ROW] + offsets[k, ROW]
            col = starts[n, COL] + offsets[k, COL]
            if not (0 <= row < rows and 0 <= col < columns and gradient[row, col] > 0):
                if k == 0:
                    break
                continue
            fill_histogram(brightness, row, col, size, histogram)
            if not _has_contrast(histogram, size * size):
                if k == 0:
                    break
                continue
            big_pixels(brightness, row, col, size, frontier(histogram), classes)
            if _varies(classes):
                found[n, ROW] = row
                found[n, COL] = col
                _take(gradient, high, radii, row, col)
                break
            if k:
                gradient[row, col] = 0  # spares the next start the same test
    return found


@kernel
def detail_starts(brightness: Array, centres: Array, size: int) -> Array:
    """Return the row, column and type of the detailed starts within basic tracers."""
    starts = np.empty((4 * len(centres), 3), np.int32)
    count = 0
    histogram = np.empty(256, np.int32)
    classes = np.empty((4, 4), np.int8)
    for n in range(len(centres)):
        row = centres[n, ROW]
        col = centres[n, COL]
        fill_histogram(brightness, row, col, size, histogram)
        big_pixels(brightness, row, col, size, frontier(histogram), classes)
        sides = 0
        weights = 1e-9
        down = 0.0
        across = 0.0
        for part in range(16):
            i = part // 4
            j = part % 4
            if classes[i, j] == BRIGHT:
                sides |= (i == 0) + 2 * (i == 3) + 4 * (j == 0) + 8 * (j == 3)
            weights += classes[i, j]
            down = down + classes[i, j] * (i - 1.5)
            across = across + classes[i, j] * (j - 1.5)
        wide = sides & 3 == 3 or sides & 12 == 12
        for corner in range(4 if wide else 1):
            y = corner // 2 * 2.0 - 1 if wide else down / weights
            x = corner % 2 * 2.0 - 1 if wide else across / weights
            starts[count, ROW] = row + round(y * size / 4)
            starts[count, COL] = col + round(x * size / 4)
            starts[count, TYPE] = WIDE if wide else NARROW
            count += 1
    return starts[:count]
