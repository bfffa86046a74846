"""Scores of an ensemble, beside those of the single forecast and of persistence.

All three are scored on the same pixels: those where each of them and the observation exist.
The sums of several slots, or of several parts of an image, can be added.
"""

from __future__ import annotations

import math
from functools import reduce
from typing import Any

import numpy as np
from scipy.special import ndtr

from nwcd.model.arrays import Array
from nwcd.verify.scores import rounded

PROBABILITY_CLASSES = 11  # centred on 0, 0.1, ... 1
_FEWEST_IN_CLASS = 100  # pixels; the frequency among fewer is left out of `reliability_error`


def crps_of_members(members: Array, observed: Array) -> Array:
    """Return E|X - y| - E|X - X'| / 2 over the first axis (Gneiting and Raftery, 2007)."""
    count = len(members)
    errors = np.sort(members - observed, axis=0)
    weights = (2 * np.arange(1, count + 1) - count - 1) / count**2
    half_distance = np.tensordot(weights.astype(errors.dtype), errors, 1)
    return np.asarray(np.abs(errors).mean(axis=0) - half_distance)


def crps_of_normal(mean: Array, spread: Array, observed: Array) -> Array:
    """Return the CRPS of a normal distribution; without spread that is the absolute error."""
    error = np.abs(observed - mean)
    with np.errstate(invalid="ignore", divide="ignore"):
        z = error / spread
        density = np.exp(-(z**2) / 2) / math.sqrt(2 * math.pi)
        crps = error * (2 * ndtr(z) - 1) + spread * (2 * density - 1 / math.sqrt(math.pi))
    return np.where(spread == 0, error, crps)


def tally_spread(
    crps: Array,
    mean: Array,
    spread: Array,
    single: Array | None,
    persistence: Array,
    observed: Array,
) -> Array:
    """Return the sums that `spread_scores` needs."""
    known = _known(crps, mean, spread, single, persistence, observed)
    truth = observed[known]
    return np.array(
        [
            truth.size,
            _total(crps[known]),
            np.nan if single is None else _total(np.abs(single[known] - truth)),
            _total(np.abs(persistence[known] - truth)),
            _total(spread[known] ** 2),
            _total((mean[known] - truth) ** 2),
        ]
    )


def spread_scores(sums: Array) -> dict[str, Any]:
    """The CRPS of a single image is its mean absolute error."""
    pixels = sums[0]
    with np.errstate(invalid="ignore", divide="ignore"):
        crps, single, persistence, variance, squared_error = sums[1:] / pixels
        return {
            "pixels": int(pixels),
            "crps": _beside(crps, single, persistence),
            "spread": rounded(np.sqrt(variance)),
            "rmse": rounded(np.sqrt(squared_error)),
            "spread_over_error": rounded(np.sqrt(variance / squared_error)),
        }


def tally_probability(
    probability: Array, single: Array | None, persistence: Array, observed: Array
) -> Array:
    """Return the sums that `probability_scores` needs, by class. The others are 0 or 1."""
    known = _known(probability, single, persistence, observed)
    truth = observed[known]
    chance = probability[known].clip(0, 1)
    classes = np.rint(chance * (PROBABILITY_CLASSES - 1)).astype(np.intp)
    terms = (
        None,  # counts the pixels
        chance,
        truth,
        (chance - truth) ** 2,
        np.full(truth.shape, np.nan) if single is None else (single[known] - truth) ** 2,
        (persistence[known] - truth) ** 2,
    )
    return np.array([np.bincount(classes, term, PROBABILITY_CLASSES) for term in terms], float)


def probability_scores(sums: Array) -> dict[str, Any]:
    """Return the Brier scores, and the points of the reliability diagram."""
    counts, chances, events = sums[:3]
    with np.errstate(invalid="ignore", divide="ignore"):
        brier, single, persistence = sums[3:].sum(axis=1) / counts.sum()
        probabilities = chances / counts
        frequencies = events / counts
    gaps = np.abs(probabilities - frequencies)[counts >= _FEWEST_IN_CLASS]
    return {
        "pixels": int(counts.sum()),
        "brier": _beside(brier, single, persistence),
        "reliability_error": rounded(gaps.max()) if gaps.size else None,
        "reliability": [
            {"probability": rounded(chance), "frequency": rounded(frequency), "pixels": int(count)}
            for chance, frequency, count in zip(probabilities, frequencies, counts, strict=True)
            if count
        ],
    }


def _known(*images: Array | None) -> Array:
    given = (np.isfinite(image) for image in images if image is not None)
    return np.asarray(reduce(np.logical_and, given))


def _total(values: Array) -> float:
    return float(values.sum(dtype=np.float64))


def _beside(ensemble: float, single: float, persistence: float) -> dict[str, float | None]:
    return {
        "ensemble": rounded(ensemble),
        "single": rounded(single),
        "persistence": rounded(persistence),
    }
