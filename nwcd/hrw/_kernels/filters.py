"""The kernel that finds the winds that repeat another."""

from __future__ import annotations

from nwcd.model.arrays import Array
from nwcd.runtime.jit import kernel


@kernel
def mark_repeats(places: Array, ranks: Array, reach: float, repeats: Array) -> None:
    """Mark the greater rank of each pair within ``reach`` on all axes. The first axis is sorted."""
    for n in range(len(places)):
        for other in range(n + 1, len(places)):
            if places[other, 0] - places[n, 0] > reach:
                break
            axis = 1
            while axis < places.shape[1] and abs(places[other, axis] - places[n, axis]) <= reach:
                axis += 1
            if axis == places.shape[1]:
                repeats[max(ranks[n], ranks[other])] = True
