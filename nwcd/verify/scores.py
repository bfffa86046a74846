"""Scores of a forecast and of persistence, on the pixels where both and the observation exist."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from nwcd.model.arrays import Array
from nwcd.model.instruments import SATELLITES
from nwcd.verify._kernels import sums as kernels

FSS_PIXELS = 9
_COLD_K = {"wv62": 230, "wv69": 235, "wv73": 245, "ir97": 240, "co2": 245}
_OF_PRODUCTS = {
    "cma": (1, 1), "ct": (5, 15), "ctth_pres": (-np.inf, 40_000), "ctth_alti": (7000, np.inf),
    "ctth_tempe": (-np.inf, 240),
    "cmic_phase": (2, 2), "crr": (2, np.inf), "pc": (50, np.inf), "pcph": (50, np.inf),
}  # fmt: skip
_WINDOW_COLD_K = 253
_BRIGHT_PERCENT = 30
_UNPACKING_ERROR = 1e-3
_DECIMALS = 4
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
            return cls(
                -np.inf, _COLD_K.get(SATELLITES[satellite].channel(field).role, _WINDOW_COLD_K)
            )
        if variable == "reflectance":
            return cls(_BRIGHT_PERCENT, np.inf)
        low, high = _OF_PRODUCTS.get(variable, (1, np.inf))
        return cls(low, high, variable in _CLASSES)

    def at(self, threshold: float) -> Criterion:
        if self.low == -np.inf:
            return Criterion(-np.inf, threshold, self.classes)
        return Criterion(threshold, np.inf, self.classes)

    def __str__(self) -> str:
        if np.isfinite(self.low + self.high):
            return f"{self.low:g} to {self.high:g}"
        return f"<= {self.high:g}" if self.low == -np.inf else f">= {self.low:g}"


def tally(forecast: Array, persistence: Array, observed: Array, criterion: Criterion) -> Array:
    """Return the sums that `scores` needs. Those of several slots can be added."""
    events = np.empty((kernels.IMAGES, *observed.shape), np.uint8)
    low = np.float32(criterion.low - _UNPACKING_ERROR)
    high = np.float32(criterion.high + _UNPACKING_ERROR)
    sums = np.zeros((kernels.PREDICTIONS, kernels.TERMS))
    kernels.compare(forecast, persistence, observed, low, high, events, sums)
    kernels.compare_fractions(events, FSS_PIXELS, sums)
    return sums


def scores(sums: Array, criterion: Criterion) -> tuple[int, Scores, Scores]:
    """Return the number of pixels, the forecast's scores and those of persistence."""
    pixels = int(sums[kernels.FORECAST, kernels.PIXELS])
    forecast = _scores_of(sums[kernels.FORECAST], criterion)
    persistence = _scores_of(sums[kernels.PERSISTENCE], criterion)
    return pixels, forecast, persistence


def _scores_of(sums: Array, criterion: Criterion) -> Scores:
    pixels = sums[kernels.PIXELS]
    with np.errstate(invalid="ignore", divide="ignore"):
        found = {
            "rmse": np.sqrt(sums[kernels.SQUARED_ERROR] / pixels),
            "bias": sums[kernels.ERROR] / pixels,
            "csi": sums[kernels.HITS] / sums[kernels.EVENTS],
            "fss": 1 - sums[kernels.FSS_ERROR] / sums[kernels.FSS_WORST],
        }
        if criterion.classes:
            found["accuracy"] = sums[kernels.SAME] / pixels
    return {name: rounded(score) for name, score in found.items()}


def rounded(score: float) -> float | None:
    """Return a score as JSON can hold it."""
    return round(float(score), _DECIMALS) if np.isfinite(score) else None
