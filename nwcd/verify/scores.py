"""Scores of a forecast and of persistence, on the pixels where both and the observation exist."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from nwcd.model.arrays import Array
from nwcd.model.instruments import SATELLITES
from nwcd.runtime.jit import fast_kernel, kernel

FSS_PIXELS = 9
_COLD_K = {"wv62": 230, "wv69": 235, "wv73": 245, "ir97": 240, "co2": 245}
_OF_PRODUCTS = {
    "cma": (1, 1), "ct": (5, 15), "ctth_pres": (-np.inf, 40_000), "ctth_alti": (7000, np.inf),
    "ctth_tempe": (-np.inf, 240),
    "cmic_phase": (2, 2), "crr": (2, np.inf), "pc": (50, np.inf), "pcph": (50, np.inf),
}  # fmt: skip
_CLASSES = ("cma", "ct", "cmic_phase", "crr")
Scores = dict[str, float | None]


@dataclass(frozen=True)
class Criterion:
    """The event that CSI and FSS count: a value from ``low`` to ``high``."""

    low: float
    high: float
    classes: bool = False

    @classmethod
    def usual(cls, satellite: str, field: str, variable: str) -> Criterion:
        if variable == "brightness_temperature":
            return cls(-np.inf, _COLD_K.get(SATELLITES[satellite].channel(field).role, 253))
        low, high = (
            (30, np.inf) if variable == "reflectance" else _OF_PRODUCTS.get(variable, (1, np.inf))
        )
        return cls(low, high, variable in _CLASSES)

    def at(self, threshold: float) -> Criterion:
        return Criterion(
            *((-np.inf, threshold) if self.low == -np.inf else (threshold, np.inf)), self.classes
        )

    def __str__(self) -> str:
        if np.isfinite(self.low + self.high):
            return f"{self.low:g} to {self.high:g}"
        return f"<= {self.high:g}" if self.low == -np.inf else f">= {self.low:g}"


def tally(forecast: Array, persistence: Array, observed: Array, criterion: Criterion) -> Array:
    """Return (2, 8) sums for `scores`. Those of several slots can be added."""
    events = np.empty((3, *observed.shape), np.uint8)
    limits = (
        np.float32(criterion.low - 1e-3),
        np.float32(criterion.high + 1e-3),
    )  # unpacking is inexact
    sums = np.zeros((2, 8))
    _compare(forecast, persistence, observed, *limits, events, sums)  # type: ignore[arg-type]
    _compare_fractions(events, FSS_PIXELS, sums)
    return sums


def scores(sums: Array, criterion: Criterion) -> tuple[int, Scores, Scores]:
    """Return the number of pixels, the forecast's scores and those of persistence."""
    found = []
    for pixels, error, squared, same, both, either, apart, together in sums:
        with np.errstate(invalid="ignore", divide="ignore"):
            own = {
                "rmse": np.sqrt(squared / pixels),
                "bias": error / pixels,
                "csi": both / either,
                "fss": 1 - apart / together,
            }
            own |= {"accuracy": same / pixels} if criterion.classes else {}
        found.append(
            {name: round(float(v), 4) if np.isfinite(v) else None for name, v in own.items()}
        )
    return int(sums[0, 0]), found[0], found[1]


@fast_kernel
def _compare(
    forecast: Array,
    persistence: Array,
    observed: Array,
    low: float,
    high: float,
    events: Array,
    sums: Array,
) -> None:
    zero = np.float32(0)
    for r in range(len(observed)):
        truth = observed[r]
        happened = events[2, r]
        for who, own, other in ((0, forecast[r], persistence[r]), (1, persistence[r], forecast[r])):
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
            for k, total in enumerate((pixels, error, squared, same, both, either)):
                sums[who, k] += total


@kernel
def _compare_fractions(events: Array, size: int, sums: Array) -> None:
    """Add the terms of the fractions skill score, over every whole square of ``size`` pixels."""
    _, rows, columns = events.shape
    upright = np.zeros((3, columns), np.int16)
    counts = np.empty((3, max(columns - size + 1, 0)), np.int16)
    for r in range(rows):
        for n in range(3):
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
        for who in range(2 if r >= size - 1 else 0):
            own = counts[who]
            truth = counts[2]
            squares = 0
            products = 0
            for c in range(len(truth)):
                squares += own[c] * own[c] + truth[c] * truth[c]
                products += own[c] * truth[c]
            sums[who, 6] += squares - 2 * products
            sums[who, 7] += squares
