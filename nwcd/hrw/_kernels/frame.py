"""Kernels that put a channel on the winds' two scales (HRW ATBD 2.2.2.2)."""

from __future__ import annotations

import numpy as np

from nwcd.model.arrays import Array
from nwcd.runtime.jit import kernel


@kernel
def fill_counts(
    values: Array, gain: Array, least: float, per_unit: float, top: int, counts: Array
) -> None:
    """Scale ``values`` times ``gain`` to counts; -1 where missing. Rows may share one of gain."""
    fineness = len(values) // len(gain)
    for r in range(len(values)):
        for c in range(values.shape[1]):
            value = values[r, c] * gain[r // fineness, c]
            scaled = (value - np.float32(least)) * np.float32(per_unit)
            rounded = min(max(scaled, np.float32(0)), np.float32(top)) + np.float32(0.5)
            counts[r, c] = np.int32(rounded if abs(value) < np.inf else np.float32(-1))


@kernel
def look_up(table: Array, counts: Array, top: int, left: int, out: Array) -> None:
    """Fill ``out`` with the entries for a window of counts. The first entry is that of -1."""
    for r in range(out.shape[0]):
        line = counts[top + r, left:]
        for c in range(out.shape[1]):
            out[r, c] = table[np.uint16(line[c] + 1)]
