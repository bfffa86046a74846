"""The kernel that finds the height of ridges (HRW ATBD 2.2.2.11)."""

from __future__ import annotations

import numpy as np

from nwcd.model.arrays import Array
from nwcd.runtime.jit import kernel

_SAMPLES = 21  # across the two degrees around a place
_HIGHEST_PERCENT = 3
_KEPT = _SAMPLES * _SAMPLES * _HIGHEST_PERCENT // 100 + 1


@kernel
def high_ground(height: Array, ys: Array, xs: Array, tall: float, wide: float) -> Array:
    """Return the 97th centile of the heights around places; NaN outside the grid."""
    out = np.full(len(ys), np.nan)
    highest = np.empty(_KEPT, np.float32)  # in falling order
    rows, columns = height.shape
    for n in range(len(ys)):
        count = 0
        for a in range(_SAMPLES):
            y = ys[n] + tall * (2 * a / (_SAMPLES - 1) - 1)
            for b in range(_SAMPLES):
                x = xs[n] + wide * (2 * b / (_SAMPLES - 1) - 1)
                if 0 <= y <= rows - 1 and 0 <= x <= columns - 1:
                    j = min(int(y), rows - 2)
                    i = min(int(x), columns - 2)
                    south = height[j, i] + (x - i) * (height[j, i + 1] - height[j, i])
                    north = height[j + 1, i] + (x - i) * (height[j + 1, i + 1] - height[j + 1, i])
                    sample = np.float32(south + (y - j) * (north - south))
                    if np.isnan(sample):
                        continue
                    place = min(count, _KEPT)
                    while place and highest[place - 1] < sample:
                        if place < _KEPT:
                            highest[place] = highest[place - 1]
                        place -= 1
                    if place < _KEPT:
                        highest[place] = sample
                    count += 1
        if count:
            out[n] = highest[count * _HIGHEST_PERCENT // 100]
    return out
