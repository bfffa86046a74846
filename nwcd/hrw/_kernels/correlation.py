"""Correlation surfaces. Images are int16 counts, negative if missing.

A surface is framed by NaN, so its first position is at row 1 and column 1.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from nwcd.hrw._kernels.dot_product import COLUMNS, ROWS, copy_row, correlate_block
from nwcd.model.arrays import Array
from nwcd.runtime.jit import kernel

TOP_COUNT = 2047  # eleven bits, so that a window's products sum within 32
_NAN = np.float32(np.nan)


class Windows(NamedTuple):
    """An image, and the statistics of the window of a tracer's size that starts at each pixel."""

    counts: Array
    mean: Array
    scale: Array  # the inverse of the norm; NaN if the window is flat or incomplete


class Tracer(NamedTuple):
    pixels: Array  # int16, less their mean as nearly as whole numbers allow
    total: np.float32
    scale: np.float32  # the inverse of the norm


class Area(NamedTuple):
    """The corners of the windows that a search covers."""

    top: int
    left: int
    height: int
    width: int


@kernel
def window_statistics(image: Array, size: int, mean: Array, scale: Array) -> None:
    """Find each window's mean, and the inverse of its norm: NaN if flat or incomplete.

    The sums are whole numbers, so the results do not depend on where the image was cut.
    Windows that leave the image are not touched.
    """
    rows, columns = image.shape
    sums = np.zeros(columns, np.int32)
    squares = np.zeros(columns, np.int64)
    running = np.zeros(columns + 1, np.int64)
    running_squares = np.zeros(columns + 1, np.int64)
    hole = np.int32(-2 * TOP_COUNT * size * size)  # one makes a window's sum negative
    count = float(size * size)
    holes = np.zeros(columns, np.int32)
    for r in range(rows):
        line = image[r]
        gone = image[max(r - size, 0)]
        full = np.int32(r >= size)
        for c in range(columns):
            new = np.int32(line[c])
            old = np.int32(gone[c] * full)
            sums[c] += new - old
            squares[c] += np.int32((new - old) * (new + old))
            holes[c] += np.int32(new < 0) - np.int32(old < 0)
        if r < size - 1:
            continue
        total = total_squares = 0
        for c in range(columns):
            total += sums[c] + hole * holes[c]
            total_squares += squares[c]
            running[c + 1] = total
            running_squares[c + 1] = total_squares
        east = running[size:]
        east_squares = running_squares[size:]
        means = mean[r - size + 1]
        scales = scale[r - size + 1]
        for c in range(columns - size + 1):
            across = float(np.int32(max(east[c] - running[c], -1)))
            across_squares = float(east_squares[c] - running_squares[c])
            spread = np.float32((across_squares * count - across * across) / count)
            means[c] = across / count
            scales[c] = np.float32(1) / np.sqrt(spread) if (across >= 0) & (spread > 0) else _NAN


@kernel
def cut_tracer(image: Array, row: int, col: int, pixels: Array) -> tuple[float, int]:
    """Copy a tracer less its mean. Return the mean, NaN if incomplete, and the copy's divisor."""
    size = len(pixels)
    for i in range(size):
        copy_row(image, row + i, col, size, pixels, i)  # type: ignore[call-arg]
    total = np.int32(0)
    least = np.int16(0)
    flat = pixels.reshape(-1)
    for n in range(flat.size):
        total = np.int32(total + flat[n])
        least = min(least, flat[n])
    middle = np.int16(total // (size * size))
    shift = max(0, (size - 17) // 16)  # large tracers lose bits, or their sums would overflow
    for n in range(flat.size):
        flat[n] = np.int32(flat[n] - middle) >> np.int32(shift & 15)
    for i in range(size * (size % 2)):
        pixels[i, size] = 0
    return total / (size * size) if least >= 0 else np.nan, 1 << shift


@kernel
def measure(pixels: Array) -> Tracer:
    """Return a tracer with its sum and scale, which is infinite if it is flat."""
    flat = pixels.reshape(-1)
    total = squares = np.int32(0)
    for n in range(flat.size):
        total = np.int32(total + flat[n])
        squares = np.int32(squares + flat[n] * flat[n])
    norm = np.sqrt(max(squares - total * total / len(pixels) ** 2, 0.0))
    return Tracer(pixels, np.float32(total), np.float32(1 / norm))


@kernel
def correlate(windows: Windows, tracer: Tracer, area: Area, part: Area, surface: Array) -> None:
    """Fill in a part of the area's surface, rounded up to whole blocks."""
    for i in range(part.top, part.top + part.height, ROWS):
        for j in range(part.left, part.left + part.width, COLUMNS):
            correlate_block(windows, area.top + i, area.left + j, tracer, surface, i + 1, j + 1)  # type: ignore[call-arg]


@kernel
def frame(area: Area, surface: Array) -> None:
    """Put NaN beside and below a surface. Nothing ever writes to the row above it."""
    for i in range(area.height + 2):
        surface[i, 0] = surface[i, area.width + 1] = _NAN
    below = surface[area.height + 1]
    for j in range(area.width + 1):
        below[j] = _NAN


@kernel
def correlate_everywhere(windows: Windows, tracer: Tracer, area: Area, surface: Array) -> None:
    correlate(windows, tracer, area, Area(0, 0, area.height, area.width), surface)
    frame(area, surface)
