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

from nwcd.clouds.departures import Departures, Signal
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
_SPREAD_MARGIN = 1.2  # as the spread is measured on pixels that passed the tests
_LEAST_LAND_BIAS_K = -1.0  # fields and lakes among sand keep their own emissivity
_DROPLETS_87_WEIGHT = 0.7  # as moist air does the same

# Standard errors of the contrast with the warmest neighbour, and of cooling since the last slot.
_SEA_CONTRAST_K = 0.45
_LAND_CONTRAST_K = 1.6
_SEA_COOLING_K = 0.35
_LAND_COOLING_K = 0.9
_PERSISTENCE_SCORE = 4.0


class Bias(NamedTuple):
    """What has been learnt of one signal in clear sky."""

    mean: Array
    variance: Array
    unknown: Array  # the share of the model's error variance that is left: 1 if nothing was seen


@dataclass(frozen=True)
class Context:
    """What the neighbours and the earlier slots say of each pixel. NaN where they say nothing."""

    contrast_k: Array  # the warmest neighbour's window less the pixel's
    cooling_k: Array | None = None  # beyond what clear ground may have cooled since the last slot
    steadiness: Array | None = None  # 0 to 1: for how long nothing has moved here
    persistent: Array | None = None  # low cloud that has not changed, and cannot be seen now


def score(
    departures: Departures, context: Context, biases: Mapping[Signal, Bias] | None = None
) -> dict[Bit, Array]:
    """Return the scores of the tests that the channels allow: 0 where a test sees no cloud."""
    signals = departures.signals
    land = departures.land
    biases = biases or {}

    def standardised(signal: Signal, least_mean: Array | None = None) -> Array:
        value, error, least_error = signals[signal]
        if signal not in biases:
            return np.asarray(value / error)
        mean, variance, unknown = biases[signal]
        if least_mean is not None:
            mean = np.maximum(mean, least_mean)
        spread = np.minimum(_SPREAD_MARGIN**2 * variance, np.square(_WIDEST_SPREAD * error))
        known = spread + least_error * least_error
        return np.asarray((value - mean) / np.sqrt(known + unknown * (error * error - known)))

    least_mean = np.where(land > 0, np.float32(_LEAST_LAND_BIAS_K), np.float32(-np.inf))
    skin = signals["skin"]
    inland = np.abs(2 * land - 1)  # 0 on the coast, where the land's share is not known well
    scores = {Bit.WINDOW: -standardised("skin")}
    scores[Bit.TEXTURE] = (
        inland * context.contrast_k / _by_land(_SEA_CONTRAST_K, _LAND_CONTRAST_K, land)
    )
    # A coast, or a pattern that stands still, is the ground's: it need only be physically possible.
    ground = 1 - inland
    if context.steadiness is not None:
        ground = np.maximum(ground, context.steadiness)
        scores[Bit.TEXTURE] *= 1 - context.steadiness
    beyond_model = np.minimum(-skin.value / skin.error * _GROUND_LENIENCE, scores[Bit.WINDOW])
    scores[Bit.WINDOW] += ground * (beyond_model - scores[Bit.WINDOW])
    if "split" in signals:
        scores[Bit.SPLIT_WINDOW] = -standardised("split")
    if "ir103" in signals:  # which sees the same as the split window, so counts only once
        scores[Bit.SPLIT_WINDOW] = np.fmax(scores.get(Bit.SPLIT_WINDOW, 0), standardised("ir103"))
    if "ir87" in signals:
        ice = standardised("ir87", least_mean)
        scores[Bit.ICE_87] = ice
        scores[Bit.DROPLETS_87] = -_DROPLETS_87_WEIGHT * ice * (land == 0)
    if "ir39" in signals:
        scores[Bit.DROPLETS_39] = -standardised("ir39")
        scores[Bit.CIRRUS_39] = standardised("ir39", least_mean) * departures.night
    if "co2" in signals:
        scores[Bit.CARBON_DIOXIDE] = -standardised("co2")
    for bit, signal in _SUNLIT_TESTS.items():
        if signal in signals:
            scores[bit] = standardised(signal)
    if context.cooling_k is not None:
        scores[Bit.COOLING] = (
            context.cooling_k / _by_land(_SEA_COOLING_K, _LAND_COOLING_K, np.ceil(land)) * inland
        )
    if context.persistent is not None:
        scores[Bit.PERSISTENCE] = np.float32(_PERSISTENCE_SCORE) * context.persistent
    return {bit: np.fmin(np.fmax(own, 0), _LARGEST_SCORE) for bit, own in scores.items()}


_GROUND_LENIENCE = 0.75
_SUNLIT_TESTS: Mapping[Bit, Signal] = {
    Bit.SUNLIGHT_39: "sunlit39",
    Bit.VISIBLE: "vis06",
    Bit.CIRRUS_138: "nir13",
}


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


def _by_land(sea: float, land: float, land_share: Array) -> Array:
    return np.asarray(sea + (land - sea) * land_share)
