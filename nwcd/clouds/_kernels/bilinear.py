"""Bilinear interpolation from the background's nodes to pixels."""

import numpy as np

from nwcd.model.arrays import Array
from nwcd.runtime.jit import kernel


@kernel
def sample(field: Array, y: Array, x: Array, out: Array) -> None:
    """Fill ``out`` with a field's values at fractional indices; NaN off the field."""
    last_row = field.shape[0] - 1
    last_column = field.shape[1] - 1
    for n in range(len(out)):
        if not (0 <= y[n] <= last_row and 0 <= x[n] <= last_column):
            out[n] = np.nan
            continue
        j = np.uint32(min(np.int32(y[n]), last_row - 1))
        i = np.uint32(min(np.int32(x[n]), last_column - 1))
        north = y[n] - np.float32(j)
        east = x[n] - np.float32(i)
        lower = field[j, i] + east * (field[j, i + 1] - field[j, i])
        upper = field[j + 1, i] + east * (field[j + 1, i + 1] - field[j + 1, i])
        out[n] = lower + north * (upper - lower)
