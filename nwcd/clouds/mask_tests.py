"""The mask's per-pixel step: from departures to a cloud probability.

Each test gives a score: by how many standard errors a signal lies on the cloudy side of clear sky.
The root of the scores' summed squares is the distance from clear sky, and the probability is a
logistic function of that distance.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from nwcd.clouds.departures import Departure, Departures, Signal, by_land
from nwcd.model.arrays import Array


class Bit(IntEnum):
    """Each test's place in the list of tests."""

    WINDOW = 0
    SPLIT_WINDOW = 1
    ICE_87 = 2
    DROPLETS_39 = 3
    CIRRUS_39 = 4
    SUNLIGHT_39 = 5
    VISIBLE = 6
    TEXTURE = 7
    CIRRUS_138 = 8
    CARBON_DIOXIDE = 9
    DROPLETS_87 = 10
    COOLING = 11
    PERSISTENCE = 12


TESTS = (
    "window",
    "split_window",
    "ice_at_8.7um",
    "droplets_at_3.9um",
    "cirrus_at_3.9um",
    "sunlight_at_3.9um",
    "visible",
    "texture",
    "cirrus_at_1.38um",
    "carbon_dioxide",
    "droplets_at_8.7um",
    "cooling",
    "persistence",
)

EVEN_DISTANCE = 3.2  # where cloud and clear sky are equally likely
_LOG_ODDS_PER_DISTANCE = 2.0
_LARGEST_SCORE = 50.0
_FIRING_SCORE = 2.0  # a test is listed from here on, or if it is the strongest
_WIDEST_SPREAD = 1.3  # the learnt spread's limit, as a share of the model's error
_LEAST_LAND_BIAS_K = -1.0  # fields and lakes among sand keep their own emissivity
_CIRRUS_39_WEIGHT = 0.55  # as ground of uneven temperature does the same
_DROPLETS_87_WEIGHT = 0.7  # as moist air does the same

# Standard errors of the contrast with the neighbours, and of cooling since the last slot.
_SEA_CONTRAST_K = 0.35
_LAND_CONTRAST_K = 1.2
_SEA_COOLING_K = 0.35
_LAND_COOLING_K = 0.9
_PERSISTENCE_SCORE = 4.0
_GROUND_LENIENCE = 0.75  # on the window's score against the model, for what is surely ground
_SUNLIT_TESTS: Mapping[Bit, Signal] = {
    Bit.SUNLIGHT_39: "sunlit39",
    Bit.VISIBLE: "vis06",
    Bit.CIRRUS_138: "nir13",
}


class Bias(NamedTuple):
    """What has been learnt of one signal in clear sky."""

    mean: Array
    variance: Array
    unknown: Array  # the share of the model's error variance that is left: 1 if nothing was seen


@dataclass(frozen=True)
class Context:
    """What the neighbours and the earlier slots say of each pixel. NaN where they say nothing."""

    contrast_k: Array  # how much colder than between its neighbours: a front's ramp gives none
    range_k: Array  # of the window in the 3 x 3
    cooling_k: Array | None = None  # beyond what clear ground may have cooled since the last slot
    steadiness: Array | None = None  # 0 to 1: for how long nothing has moved here
    persistent: Array | None = None  # low cloud that has not changed, and cannot be seen now


def score(
    departures: Departures, context: Context, biases: Mapping[Signal, Bias] | None = None
) -> dict[Bit, Array]:
    """Return the scores of the tests that the channels allow: 0 where a test sees no cloud."""
    biases = biases or {}
    scores = _window_scores(departures, context, biases) | _spectral_scores(departures, biases)
    return {bit: np.fmin(np.fmax(own, 0), _LARGEST_SCORE) for bit, own in scores.items()}


def _window_scores(
    departures: Departures, context: Context, biases: Mapping[Signal, Bias]
) -> dict[Bit, Array]:
    land = departures.land
    skin = departures.signals["skin"]
    off_coast = np.abs(2 * land - 1)
    # On a coast, or where the pattern stands still, cold ground need only be physically possible.
    movable = off_coast if context.steadiness is None else off_coast * (1 - context.steadiness)
    from_learnt = -_standardised(skin, biases.get("skin"))
    from_model = np.minimum(-_GROUND_LENIENCE * skin.value / skin.error, from_learnt)
    scores = {
        Bit.WINDOW: from_model + movable * (from_learnt - from_model),
        Bit.TEXTURE: movable * context.contrast_k / texture_error_k(land),
    }
    if context.cooling_k is not None:
        error_k = by_land(_SEA_COOLING_K, _LAND_COOLING_K, np.ceil(land))
        scores[Bit.COOLING] = off_coast * context.cooling_k / error_k
    if context.persistent is not None:
        scores[Bit.PERSISTENCE] = np.float32(_PERSISTENCE_SCORE) * context.persistent
    return scores


def _spectral_scores(departures: Departures, biases: Mapping[Signal, Bias]) -> dict[Bit, Array]:
    signals = departures.signals
    sea = departures.land == 0
    least_mean = np.where(sea, np.float32(-np.inf), np.float32(_LEAST_LAND_BIAS_K))

    def excess(signal: Signal, least_mean: Array | None = None) -> Array:
        return _standardised(signals[signal], biases.get(signal), least_mean)

    scores = {bit: excess(signal) for bit, signal in _SUNLIT_TESTS.items() if signal in signals}
    if "split" in signals:
        scores[Bit.SPLIT_WINDOW] = -excess("split")
    if "ir103" in signals:  # which sees the same as the split window, so counts only once
        scores[Bit.SPLIT_WINDOW] = np.fmax(scores.get(Bit.SPLIT_WINDOW, 0), excess("ir103"))
    if "ir87" in signals:
        scores[Bit.ICE_87] = excess("ir87", least_mean)
        scores[Bit.DROPLETS_87] = -_DROPLETS_87_WEIGHT * scores[Bit.ICE_87] * sea
    if "ir39" in signals:
        scores[Bit.DROPLETS_39] = -excess("ir39")
        scores[Bit.CIRRUS_39] = _CIRRUS_39_WEIGHT * excess("ir39", least_mean) * departures.unlit
    if "co2" in signals:
        scores[Bit.CARBON_DIOXIDE] = -excess("co2")
    return scores


def _standardised(
    departure: Departure, bias: Bias | None, least_mean: Array | None = None
) -> Array:
    """Return a departure less its bias, in standard errors."""
    value, error, least_error = departure
    if bias is None:
        return np.asarray(value / error)
    mean = bias.mean if least_mean is None else np.maximum(bias.mean, least_mean)
    unlearnt = error * error
    spread = np.minimum(bias.variance, _WIDEST_SPREAD**2 * unlearnt)
    learnt = spread + least_error * least_error
    return np.asarray((value - mean) / np.sqrt(learnt + bias.unknown * (unlearnt - learnt)))


def texture_error_k(land: Array) -> Array:
    """Return the standard error of the window between clear neighbours."""
    return by_land(_SEA_CONTRAST_K, _LAND_CONTRAST_K, land)


def distance(scores: Mapping[Bit, Array]) -> Array:
    """Return how far each pixel lies from clear sky, in standard errors."""
    return np.asarray(np.sqrt(sum(own * own for own in scores.values())))


def cloud_probability(scores: Mapping[Bit, Array]) -> Array:
    log_odds = _LOG_ODDS_PER_DISTANCE * (distance(scores) - EVEN_DISTANCE)
    return np.asarray(0.5 + 0.5 * np.tanh(log_odds / 2))


def fired(scores: Mapping[Bit, Array]) -> Array:
    """Return the bits of the tests that speak for cloud."""
    strongest = np.zeros_like(scores[Bit.WINDOW])
    for own in scores.values():
        np.maximum(strongest, own, out=strongest)
    needed = np.minimum(strongest, _FIRING_SCORE)
    tests = np.zeros(needed.shape, np.uint16)
    for bit, own in scores.items():
        tests |= (own >= needed) * np.uint16(1 << bit)
    return tests
