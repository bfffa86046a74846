"""Refines a match to a fraction of a pixel on the images themselves, by Gauss-Newton steps.

A fit to the correlation surface is drawn towards whole pixels; this is not. Patches are flat
float32 arrays, with a margin around the tracer.
"""

from __future__ import annotations

import numpy as np

from nwcd.hrw._kernels.tracking import TRACER_COL, TRACER_ROW
from nwcd.hrw._kernels.windows import copy_window
from nwcd.model.arrays import Array
from nwcd.runtime.jit import fast_kernel

FOCUS_ROW, FOCUS_COL, POSITION_ERROR = range(3)  # the columns of a fit
_MARGIN = 3
_MOST_STEPS = 4
_CONVERGED_PIXELS = 0.03
_ZERO = np.float32(0)
_HALF = np.float32(0.5)
_STRIDE = 0.9  # central differences fall short of the gradient, so full steps overshoot


@fast_kernel
def _smoothed_patch(
    image: Array, row: int, col: int, width: int, spare: Array, patch: Array
) -> bool:
    """Copy a square, filtered by 1, 2, 1 against aliasing at edges. False if incomplete.

    Where the margin leaves the image, the outermost pixels are repeated.
    """
    rows, columns = image.shape
    if 0 <= row <= rows - width and 0 <= col <= columns - width:
        copy_window(image, row, col, width, patch)  # type: ignore[call-arg]
    else:
        for n in range(width * width):
            i, j = divmod(n, width)
            patch[n] = image[min(max(row + i, 0), rows - 1), min(max(col + j, 0), columns - 1)]
    missing = False
    inner = width * (width - 2)
    for n in range(width * width):
        missing |= patch[n] < 0
    middle = patch[width:]
    south = patch[2 * width :]
    for n in range(inner):
        spare[n] = _HALF * (patch[n] + south[n]) + middle[n]
    middle = spare[1:]
    east = spare[2:]
    out = patch[width + 1 :]
    for n in range(inner - 2):
        out[n] = _HALF * (spare[n] + east[n]) + middle[n]
    return not missing


@fast_kernel
def _resample(patch: Array, width: int, dy: float, dx: float, line: Array, out: Array) -> None:
    """Return the tracer's part of a patch, shifted by up to a pixel with cubic convolution."""
    for source, target, step, shift in ((patch, line, width, dy), (line, out, 1, dx)):
        first = _MARGIN - (2 if shift < 0 else 1)
        t = shift + (shift < 0)
        k0 = np.float32(-0.5 * t * (1 - t) ** 2)
        k3 = np.float32(-0.5 * t * t * (1 - t))
        k2 = np.float32(t * (0.5 + t * (2 - 1.5 * t)))
        k1 = np.float32(1) - k0 - k2 - k3
        a = source[first * step :]
        b = source[(first + 1) * step :]
        c = source[(first + 2) * step :]
        d = source[(first + 3) * step :]
        for n in range(len(target)):
            target[n] = k0 * a[n] + k1 * b[n] + k2 * c[n] + k3 * d[n]


@fast_kernel
def _prepare(patch: Array, width: int, inside: Array, own: Array, gy: Array, gx: Array) -> float:
    """Fill in the tracer and its gradients, each less its mean. Return the tracer's mean."""
    at = _MARGIN * width + _MARGIN
    centre = patch[at:]
    north = patch[at - width :]
    south = patch[at + width :]
    west = patch[at - 1 :]
    east = patch[at + 1 :]
    mean = mean_y = mean_x = pixels = _ZERO
    for k in range(len(own)):
        own[k] = centre[k] * inside[k]
        gy[k] = _HALF * (south[k] - north[k]) * inside[k]
        gx[k] = _HALF * (east[k] - west[k]) * inside[k]
        mean = mean + own[k]
        mean_y = mean_y + gy[k]
        mean_x = mean_x + gx[k]
        pixels += inside[k]
    mean = mean / pixels
    mean_y = mean_y / pixels
    mean_x = mean_x / pixels
    for k in range(len(own)):
        own[k] -= mean * inside[k]
        gy[k] -= mean_y * inside[k]
        gx[k] -= mean_x * inside[k]
    return mean  # type: ignore[return-value]


@fast_kernel
def _dots(values: Array, a: Array, b: Array, c: Array) -> tuple[float, float, float]:
    """Return the products of ``values`` with three arrays, in one pass."""
    with_a = with_b = with_c = _ZERO
    for k in range(len(values)):
        with_a += values[k] * a[k]
        with_b += values[k] * b[k]
        with_c += values[k] * c[k]
    return float(with_a), float(with_b), float(with_c)


@fast_kernel
def refine(
    initial: Array,
    later: Array,
    areas: Array,
    size: int,
    whole: Array,
    scores: Array,
    fraction: Array,
    fit: Array,
) -> None:
    """Improve each best centre's ``fraction``.

    A row of ``fit`` gets the row and column in the tracer around which its gradients lie, and
    so where the shift holds best, and the position error in pixels along its worst direction.
    """
    width = size + 2 * _MARGIN
    count = size * width
    patch = np.zeros((width + 1) * width, np.float32)
    spare = np.zeros(width * width, np.float32)
    line = np.zeros(count + 2 * _MARGIN, np.float32)
    work = np.zeros((7, count), np.float32)
    own = work[0]
    gy = work[1]
    gx = work[2]
    moved = work[3]
    inside = work[4]
    down = work[5]
    across = work[6]
    for k in range(count):
        inside[k] = k % width < size
        down[k] = k // width
        across[k] = k % width
    for n in range(len(areas)):
        row = areas[n, TRACER_ROW] - _MARGIN
        col = areas[n, TRACER_COL] - _MARGIN
        if np.isnan(scores[n, 0]) or not _smoothed_patch(initial, row, col, width, spare, patch):
            continue
        mean = np.float32(_prepare(patch, width, inside, own, gy, gx))
        if not _smoothed_patch(
            later, row + whole[n, 0, 0], col + whole[n, 0, 1], width, spare, patch
        ):
            continue
        tt, ty, tx = _dots(own, own, gy, gx)
        _, yy, yx = _dots(gy, own, gy, gx)
        _, _, xx = _dots(gx, own, gy, gx)
        # Changes of brightness and contrast are taken out of the gradients.
        a = yy - ty * ty / tt
        b = yx - ty * tx / tt
        c = xx - tx * tx / tt
        dy = np.float64(fraction[n, 0, 0])
        dx = np.float64(fraction[n, 0, 1])
        for _ in range(_MOST_STEPS):
            _resample(patch, width, dy, dx, line, moved)
            for k in range(count):
                moved[k] = (moved[k] - mean) * inside[k]
            mt, my, mx = _dots(moved, own, gy, gx)
            gain = tt / mt
            ry = my * gain - ty
            rx = mx * gain - tx
            step_y = (c * ry - b * rx) / (a * c - b * b)
            step_x = (a * rx - b * ry) / (a * c - b * b)
            dy = dy - _STRIDE * step_y
            dx = dx - _STRIDE * step_x
            if not (abs(dy) <= 1 and abs(dx) <= 1) or abs(step_y) + abs(step_x) < _CONVERGED_PIXELS:
                break
        if not (abs(dy) <= 1 and abs(dx) <= 1):
            fit[n, POSITION_ERROR] = np.inf
            continue
        fraction[n, 0, 0] = dy
        fraction[n, 0, 1] = dx
        squares, total, _ = _dots(moved, moved, inside, inside)
        misfit = (squares - total**2 / size**2) * gain**2 - tt
        for k in range(count):
            moved[k] = gy[k] * gy[k] + gx[k] * gx[k]
        energy, downwards, rightwards = _dots(moved, inside, down, across)
        fit[n, FOCUS_ROW] = downwards / energy
        fit[n, FOCUS_COL] = rightwards / energy
        squares, _, _ = _dots(moved, moved, moved, moved)
        weakest = (a + c) / 2 - np.sqrt((a - c) ** 2 / 4 + b * b)
        fit[n, POSITION_ERROR] = np.sqrt(abs(misfit) / weakest * squares) / energy
