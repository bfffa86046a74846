"""What a cloud top learns from the pixels around it, and its place in the model's column.

Every window is centred on its own pixel, so no cell shows. Loops run along rows, to vectorise.
"""

from __future__ import annotations

import numpy as np

from nwcd.model.arrays import Array
from nwcd.runtime.jit import fast_kernel

F = np.float32
_0 = F(0)
_1 = F(1)

LINE_REACH = 3
_INDEPENDENT_PIXELS = F(4)  # in a line's window: what departs from the line is smooth
_LINE_SLOPE_ERROR = F(0.08)  # as a share: the channels' emissivities are not quite the same
POOL_REACH = 2
_SAME_LAYER = F(3**2)  # levels further apart than three deviations are of two layers
_OPACITY_POWER = 6  # pooling is halved at an emissivity of 0.9
_ROUND_WINDOW = 8  # the squared distance at which a weight falls to nothing: at the corners


@fast_kernel
def fit_lines(window: Array, vapour: Array, slope: Array, variance: Array) -> None:
    """Regress vapour on window radiance around each pixel: the slope, and its error's variance."""
    rows, columns = window.shape
    xx = np.empty(columns, F)
    xy = np.empty(columns, F)
    yy = np.empty(columns, F)
    for r in range(rows):
        xx[:] = 0
        xy[:] = 0
        yy[:] = 0
        for other in range(max(r - LINE_REACH, 0), min(r + LINE_REACH + 1, rows)):
            for shift in range(-LINE_REACH, LINE_REACH + 1):
                first = np.uintp(max(-shift, 0))
                beside = np.uintp(max(shift, 0))
                for n in range(max(columns - abs(shift), 0)):
                    own = first + np.uintp(n)
                    near = beside + np.uintp(n)
                    dx = window[other, near] - window[r, own]
                    dy = vapour[other, near] - vapour[r, own]
                    known = not np.isnan(dx + dy)
                    xx[own] += dx * dx if known else _0
                    xy[own] += dx * dy if known else _0
                    yy[own] += dy * dy if known else _0
        for c in range(columns):
            fitted = xy[c] / xx[c]
            scatter = max(yy[c] / xx[c] - fitted * fitted, _0) / _INDEPENDENT_PIXELS
            slope[r, c] = fitted
            variance[r, c] = scatter + (_LINE_SLOPE_ERROR * fitted) ** 2


@fast_kernel
def covary(first_image: Array, second_image: Array, out: Array) -> None:
    """Give ``out`` two images' variances and then their covariance, around each pixel.

    Its last plane gets how far the second image there lies below its mean around.
    """
    rows, columns = first_image.shape
    count = np.empty(columns, F)
    x = np.empty(columns, F)
    y = np.empty(columns, F)
    xx = np.empty(columns, F)
    xy = np.empty(columns, F)
    yy = np.empty(columns, F)
    for r in range(rows):
        for sums in (count, x, y, xx, xy, yy):
            sums[:] = 0
        for other in range(max(r - POOL_REACH, 0), min(r + POOL_REACH + 1, rows)):
            for shift in range(-POOL_REACH, POOL_REACH + 1):
                weight = F(_ROUND_WINDOW - (other - r) ** 2 - shift**2)
                first = np.uintp(max(-shift, 0))
                beside = np.uintp(max(shift, 0))
                for n in range(max(columns - abs(shift), 0)):
                    own = first + np.uintp(n)
                    near = beside + np.uintp(n)
                    dx = first_image[other, near] - first_image[r, own]
                    dy = second_image[other, near] - second_image[r, own]
                    known = not np.isnan(dx + dy)
                    dx = dx if known else _0
                    dy = dy if known else _0
                    count[own] += weight if known else _0
                    x[own] += weight * dx
                    y[own] += weight * dy
                    xx[own] += weight * dx * dx
                    xy[own] += weight * dx * dy
                    yy[own] += weight * dy * dy
        for c in range(columns):
            mean_x = x[c] / count[c]
            mean_y = y[c] / count[c]
            out[0, r, c] = xx[c] / count[c] - mean_x * mean_x
            out[1, r, c] = yy[c] / count[c] - mean_y * mean_y
            out[2, r, c] = xy[c] / count[c] - mean_x * mean_y
            out[3, r, c] = mean_y


@fast_kernel
def pool_alike(
    values: Array, guide: Array, likeness: float, stride: int, start: int, stop: int, out: Array
) -> None:
    """Average ``values`` over the neighbours whose ``guide`` is within about ``likeness``."""
    rows, columns = values.shape
    total = np.empty(columns, F)
    weights = np.empty(columns, F)
    per_likeness = F(1 / likeness)
    reach = POOL_REACH * stride
    for r in range(start, stop):
        total[:] = 0
        weights[:] = 0
        for other in range(r - reach, r + reach + 1, stride):
            if other < 0 or other >= rows:
                continue
            for shift in range(-reach, reach + 1, stride):
                first = np.uintp(max(-shift, 0))
                beside = np.uintp(max(shift, 0))
                for n in range(max(columns - abs(shift), 0)):
                    own = first + np.uintp(n)
                    near = beside + np.uintp(n)
                    value = values[other, near]
                    apart = (guide[other, near] - guide[r, own]) * per_likeness
                    weight = _1 / (_1 + apart * apart)
                    known = not np.isnan(value + apart)
                    total[own] += weight * value if known else _0
                    weights[own] += weight if known else _0
        for c in range(columns):
            out[r, c] = np.nan if np.isnan(values[r, c]) else total[c] / weights[c]


@fast_kernel
def pool_levels(
    level: Array,
    variance: Array,
    emissivity: Array,
    relief: float,
    stride: int,
    start: int,
    stop: int,
    pooled_level: Array,
    pooled_variance: Array,
) -> None:
    """Draw each level towards its neighbours', as far as it is less certain than they.

    ``relief`` is the variance of true levels between neighbours. One that differs by more than
    the errors allow is another layer, and does not count. Neighbours share most of their errors,
    so the variance becomes that of the pixels that were drawn on, and no less. Opaque cloud keeps
    its own relief, as its error is the model's and pooling cannot lessen that.
    """
    rows, columns = level.shape
    moves = np.empty(columns, F)
    variances = np.empty(columns, F)
    weights = np.empty(columns, F)
    true_variance = F(relief)
    reach = POOL_REACH * stride
    for r in range(start, stop):
        moves[:] = 0
        variances[:] = 0
        weights[:] = 0
        for other in range(r - reach, r + reach + 1, stride):
            if other < 0 or other >= rows:
                continue
            for shift in range(-reach, reach + 1, stride):
                first = np.uintp(max(-shift, 0))
                beside = np.uintp(max(shift, 0))
                for n in range(max(columns - abs(shift), 0)):
                    own = first + np.uintp(n)
                    near = beside + np.uintp(n)
                    apart = level[other, near] - level[r, own]
                    near_variance = variance[other, near] + true_variance
                    allowed = _SAME_LAYER * (near_variance + variance[r, own])
                    agreement = max(_1 - apart * apart / allowed, _0)
                    weight = agreement * agreement / near_variance
                    known = not np.isnan(apart)
                    moves[own] += weight * apart if known else _0
                    variances[own] += weight * near_variance if known else _0
                    weights[own] += weight if known else _0
        for c in range(columns):
            own_variance = variance[r, c]
            share = own_variance * own_variance
            share /= share + true_variance * true_variance
            share *= _1 - emissivity[r, c] ** _OPACITY_POWER
            around = min(variances[c] / weights[c], own_variance)
            pooled_level[r, c] = level[r, c] + share * moves[c] / weights[c]
            pooled_variance[r, c] = own_variance + share * (around - own_variance)


@fast_kernel
def at_levels(
    profiles: Array, y: Array, x: Array, phase: Array, level: Array, out: Array, step: Array
) -> None:
    """Interpolate ``profiles`` (lat, lon, phase, level, field) to ``out`` (field, pixel).

    ``out`` may lack the last fields. ``step`` gets the first's change from one level to the next.
    """
    for n in range(len(y)):
        j = min(int(y[n]), profiles.shape[0] - 2)
        i = min(int(x[n]), profiles.shape[1] - 2)
        k = min(int(level[n]), profiles.shape[3] - 2)
        p = phase[n]
        north = y[n] - F(j)
        east = x[n] - F(i)
        up = level[n] - F(k)
        for field in range(len(out)):
            lower = upper = _0
            for dj in range(2):
                for di in range(2):
                    weight = (north if dj else _1 - north) * (east if di else _1 - east)
                    lower += weight * profiles[j + dj, i + di, p, k, field]
                    upper += weight * profiles[j + dj, i + di, p, k + 1, field]
            out[field, n] = lower + up * (upper - lower)
            if field == 0:
                step[n] = upper - lower
