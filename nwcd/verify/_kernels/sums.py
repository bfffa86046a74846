"""Sums over the pixels, from which a forecast's scores follow."""

from __future__ import annotations

import numpy as np

from nwcd.model.arrays import Array
from nwcd.runtime.jit import fast_kernel, kernel

# The planes of ``events``. The two predictions are also the rows of ``sums``.
PREDICTIONS = 2
IMAGES = 3
FORECAST, PERSISTENCE, OBSERVED = range(IMAGES)

# The columns of ``sums``. EVENTS counts hits, misses and false alarms together.
TERMS = 8
PIXELS, ERROR, SQUARED_ERROR, SAME, HITS, EVENTS, FSS_ERROR, FSS_WORST = range(TERMS)


@fast_kernel
def compare(
    forecast: Array,
    persistence: Array,
    observed: Array,
    low: np.float32,
    high: np.float32,
    events: Array,
    sums: Array,
) -> None:
    """Add the terms of the pixel scores, and mark where each image holds the event."""
    zero = np.float32(0)
    for r in range(len(observed)):
        truth = observed[r]
        happened = events[OBSERVED, r]
        for who, own, other in (
            (FORECAST, forecast[r], persistence[r]),
            (PERSISTENCE, persistence[r], forecast[r]),
        ):
            predicted = events[who, r]
            pixels = error = squared = same = both = either = zero
            for c in range(len(truth)):
                miss = own[c] - truth[c]
                known = (miss == miss) & (other[c] == other[c])
                miss = miss if known else zero
                a = known & (own[c] >= low) & (own[c] <= high)
                b = known & (truth[c] >= low) & (truth[c] <= high)
                predicted[c] = a
                happened[c] = b
                pixels = pixels + np.float32(known)
                error = error + miss
                squared = squared + miss * miss
                same = same + np.float32(known & (miss == 0))
                both = both + np.float32(a & b)
                either = either + np.float32(a | b)
            sums[who, PIXELS] += pixels
            sums[who, ERROR] += error
            sums[who, SQUARED_ERROR] += squared
            sums[who, SAME] += same
            sums[who, HITS] += both
            sums[who, EVENTS] += either


@kernel
def compare_fractions(events: Array, size: int, sums: Array) -> None:
    """Add the terms of the fractions skill score, over every whole square of ``size`` pixels."""
    _, rows, columns = events.shape
    upright = np.zeros((IMAGES, columns), np.int16)
    counts = np.empty((IMAGES, max(columns - size + 1, 0)), np.int16)
    for r in range(rows):
        for n in range(IMAGES):
            line = upright[n]
            entering = events[n, r]
            leaving = events[n, max(r - size, 0)]
            boxes = counts[n]
            old = np.int16(r >= size)
            for c in range(columns):
                line[c] += np.int16(entering[c]) - old * np.int16(leaving[c])
            boxes[:] = 0
            for k in range(size):
                shifted = line[k:]
                for c in range(len(boxes)):
                    boxes[c] += shifted[c]
        if r < size - 1:
            continue
        for who in range(PREDICTIONS):
            own = counts[who]
            truth = counts[OBSERVED]
            squares = 0
            products = 0
            for c in range(len(truth)):
                squares += own[c] * own[c] + truth[c] * truth[c]
                products += own[c] * truth[c]
            sums[who, FSS_ERROR] += squares - 2 * products
            sums[who, FSS_WORST] += squares
