"""Learns how the real clear sky departs from the simulated one, over sea and land apart.

A sample of the pixels is weighted by how clear each looks, and summed in cells. The sums are spread
over wide areas first, so that a deck of low cloud is judged against the clear sky around it; later
rounds add the detail. Only pixels within the model's own errors count, so an overcast scene teaches
nothing.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from nwcd.clouds._kernels.surface_fields import blend
from nwcd.clouds.departures import Departures, Signal
from nwcd.clouds.mask_tests import EVEN_DISTANCE, Bias, Context, distance, score, texture_error_k
from nwcd.model.arrays import Array

SAMPLE_STEP = 3  # pixels
_CELL_SAMPLES = 5  # along a cell's side
_CELL_PIXELS = SAMPLE_STEP * _CELL_SAMPLES

# The half-widths of the areas, in cells, and how many of them each round uses.
_REACHES = (12, 4, 1)
_ROUNDS = (1, 1, 2, 3)
_PRIOR_SAMPLES = 8.0  # the weight of the wider area's answer
_DRIFT = 0.015  # the share of the model's error variance that arises from one area to the next
# Factors on the spread, over sea and land. It is measured on the clearest pixels, so is too small.
_SPREAD_MARGINS = (1.4, 1.85)
_LEARNING_MARGINS = (1.1, 1.1)
_CLEAR_DISTANCE = 1.6  # at which a sample's weight is 1/e
_EVEN_RANGE = 3.0  # the range of nine clear pixels, in their standard errors
_NO_WEIGHT = 20.0  # an exponent
COUNT = 0

# For each signal, the sums on (count, sum or sum of squares; sea or land; row; column).
Sums = Mapping[Signal, Array]


@dataclass(frozen=True)
class BiasMap:
    """The fields of each signal's `Bias`, on (sea or land, row, column, field) of the cells."""

    signals: tuple[Signal, ...]
    fields: Array

    @classmethod
    def of(
        cls,
        sums: Sums,
        reaches: tuple[int, ...] = _REACHES,
        margins: tuple[float, float] = _SPREAD_MARGINS,
    ) -> BiasMap:
        widening = np.square(np.array(margins, np.float32))[:, None, None]
        fields = []
        for own in sums.values():
            bias = _estimate(own, reaches)
            fields += [bias.mean, widening * bias.variance, bias.unknown]
        return cls(tuple(sums), np.stack(fields, axis=-1))

    def at(self, rows: Array, columns: Array, land: Array) -> dict[Signal, Bias]:
        """Interpolate to the pixels of these rows and columns."""
        centre = (_CELL_PIXELS - SAMPLE_STEP) / 2
        y, x = np.meshgrid(
            ((rows - centre) / _CELL_PIXELS).astype(np.float32),
            ((columns - centre) / _CELL_PIXELS).astype(np.float32),
            indexing="ij",
        )
        fields = blend(self.fields, y, x, land).reshape(len(self.signals), -1, *land.shape)
        return {signal: Bias(*own) for signal, own in zip(self.signals, fields, strict=True)}


def learn(departures: Departures, context: Context, remembered: Sums) -> Sums:
    """Return the clear sky's sums, from every `SAMPLE_STEP`th pixel and from earlier slots."""
    land = departures.land
    rows = SAMPLE_STEP * np.arange(land.shape[0])
    columns = SAMPLE_STEP * np.arange(land.shape[1])
    from_model = distance(score(departures, context))
    possible = (from_model < EVEN_DISTANCE) * _evenness(departures, context)
    sums = _merged(_sum_up(departures, possible * _weight(from_model)), remembered)
    for count in _ROUNDS:
        biases = BiasMap.of(sums, _REACHES[:count], _LEARNING_MARGINS).at(rows, columns, land)
        weight = possible * _weight(distance(score(departures, context, biases)))
        sums = _merged(_sum_up(departures, weight), remembered)
    return sums


def _evenness(departures: Departures, context: Context) -> Array:
    """Return a weight that is low where a sample is cold and uneven, as the gaps in a deck are."""
    skin = departures.signals["skin"]
    coldness = np.maximum(-skin.value / skin.error, 0)
    unevenness = np.fmax(context.range_k, 0) / (_EVEN_RANGE * texture_error_k(departures.land))
    if context.steadiness is not None:
        unevenness *= 1 - context.steadiness
    return np.asarray(np.fmax(np.exp(-np.minimum(coldness * unevenness, _NO_WEIGHT)), 0))


def _weight(from_clear: Array) -> Array:
    within = np.minimum(from_clear, EVEN_DISTANCE)
    return np.asarray(np.exp(-np.square(within / _CLEAR_DISTANCE)) * (from_clear < EVEN_DISTANCE))


def _sum_up(departures: Departures, weight: Array) -> dict[Signal, Array]:
    by_surface = np.stack([weight * (departures.land == 0), weight * (departures.land == 1)])
    sums: dict[Signal, Array] = {}
    for signal, departure in departures.signals.items():
        if signal == "nir13":  # what little clear sky reflects there is known
            continue
        usable = np.isfinite(departure.value)
        if signal == "ir39":
            usable &= departures.night
        value = np.where(usable, departure.value, 0)
        count = by_surface * usable
        total = count * value
        sums[signal] = np.stack([_in_cells(count), _in_cells(total), _in_cells(total * value)])
    return sums


def _in_cells(samples: Array) -> Array:
    surfaces, rows, columns = samples.shape
    height = max(-(-rows // _CELL_SAMPLES), 2)
    width = max(-(-columns // _CELL_SAMPLES), 2)
    lines = np.zeros((surfaces, height, columns), np.float32)
    cells = np.zeros((surfaces, height, width), np.float32)
    for offset in range(_CELL_SAMPLES):
        part = samples[:, offset::_CELL_SAMPLES]
        lines[:, : part.shape[1]] += part
    for offset in range(_CELL_SAMPLES):
        part = lines[:, :, offset::_CELL_SAMPLES]
        cells[:, :, : part.shape[2]] += part
    return cells


def _merged(seen: Sums, remembered: Sums) -> Sums:
    """Add the earlier sums, which give way where this slot sees the ground."""
    sums = {**remembered, **seen}
    for signal in seen.keys() & remembered.keys():
        kept = _PRIOR_SAMPLES / (_PRIOR_SAMPLES + 2 * seen[signal][COUNT])
        sums[signal] = seen[signal] + kept * remembered[signal]
    return sums


def _estimate(sums: Array, reaches: tuple[int, ...]) -> Bias:
    """Refine the bias from wide areas to narrow ones, as far as each has samples."""
    mean = np.zeros_like(sums[COUNT])
    variance = np.zeros_like(mean)
    unknown = np.ones_like(mean)
    seen = np.zeros_like(mean)
    for reach in reaches:
        count, total, squares = _spread_out(sums, reach)
        count = np.maximum(count, 0) + np.float32(1e-3)
        own_mean = total / count
        own_variance = np.maximum(squares / count - own_mean**2, 0)
        trust = count / (count + _PRIOR_SAMPLES)
        mean += trust * (own_mean - mean)
        seen += trust * (1 - seen)
        variance += trust / seen * (own_variance - variance)
        unknown = np.minimum(unknown + _DRIFT, 1) * (1 - trust)
    return Bias(mean, variance, unknown)


def _spread_out(sums: Array, reach: int) -> Array:
    """Return the sums around each cell, under a tent that is 1 at the cell itself."""
    tent = 1 - np.abs(np.arange(-reach, reach + 1)) / (reach + 1)
    along_rows = ndimage.correlate1d(sums, tent, axis=-1, mode="constant")
    return np.asarray(ndimage.correlate1d(along_rows, tent, axis=-2, mode="constant"))
