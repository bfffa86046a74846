"""The kernel of the image correlation test (HRW ATBD 2.2.2.10)."""

from __future__ import annotations

import numpy as np

from nwcd.model.arrays import Array
from nwcd.runtime.jit import fast_kernel


@fast_kernel
def correlate(first: Array, second: Array, corners: Array, size: int) -> Array:
    """Return the correlation of two images within each square; 0 where one is flat."""
    out = np.empty(len(corners), np.float32)
    sums = np.empty((5, size), np.float32)
    sa = sums[0]
    sb = sums[1]
    aa = sums[2]
    bb = sums[3]
    ab = sums[4]
    for n in range(len(corners)):
        top = max(min(corners[n, 0], first.shape[0] - size), 0)
        left = max(min(corners[n, 1], first.shape[1] - size), 0)
        sums[:] = 0
        a0 = first[top, left]
        b0 = second[top, left]
        for r in range(top, top + size):
            line_a = first[r, left:]
            line_b = second[r, left:]
            for c in range(size):
                a = line_a[c] - a0
                b = line_b[c] - b0
                sa[c] = sa[c] + a
                sb[c] = sb[c] + b
                aa[c] = aa[c] + a * a
                bb[c] = bb[c] + b * b
                ab[c] = ab[c] + a * b
        a = sa.sum()
        b = sb.sum()
        count = size * size
        spreads = (aa.sum() - a * a / count) * (bb.sum() - b * b / count)
        out[n] = (ab.sum() - a * b / count) / np.sqrt(spreads) if spreads > 0 else 0
    return out
