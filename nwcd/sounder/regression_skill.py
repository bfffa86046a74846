"""A day's training: it holds whole places out, scores the retrieval there, and may decline."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np

from nwcd.model.arrays import Array
from nwcd.sounder.regression import Model, train, without_spectra
from nwcd.sounder.regression_columns import SIGMA, Columns

_BLOCK_DEG = 2.5  # footprints in one such square share much of the forecast's error
_HELD_OUT_EVERY = 4  # blocks
_FEWEST_BLOCKS = 12
_FEWEST_SAMPLES = 200
_LEAST_PRESENCE = 0.9  # the share of the samples in which a channel must have a value
_TROPOSPHERE = SIGMA >= 0.1
_LEAST_GAIN = 0.02  # of the RMS error
_LEAST_CERTAINTY = 2.0  # standard errors of the gain, with each block as one trial
_SEED = 0


@dataclass(frozen=True)
class Samples:
    """Clear footprints."""

    lat_deg: Array
    lon_deg: Array
    spectra_k: Array  # (places, configured wavenumbers)
    forecast: Columns

    @classmethod
    def joined(cls, parts: list[Self]) -> Self:
        return cls(
            np.concatenate([part.lat_deg for part in parts]),
            np.concatenate([part.lon_deg for part in parts]),
            np.concatenate([part.spectra_k for part in parts]),
            Columns.joined([part.forecast for part in parts]),
        )

    def __len__(self) -> int:
        return len(self.lat_deg)

    def take(self, places: Array) -> Self:
        return type(self)(
            self.lat_deg[places],
            self.lon_deg[places],
            self.spectra_k[places],
            self.forecast.take(places),
        )


@dataclass(frozen=True)
class Training:
    model: Model | None = None
    refusal: str = ""  # why there is none
    skill: dict[str, float] = field(default_factory=dict)  # by the log's names


class SquaredErrors(NamedTuple):
    """Of each place."""

    temperature_k: Array
    tpw_kg_m2: Array

    @classmethod
    def of(cls, estimate: Columns, truth: Columns) -> SquaredErrors:
        difference_k = (estimate.temperature_k - truth.temperature_k)[:, _TROPOSPHERE]
        return cls(np.square(difference_k).mean(1), np.square(estimate.tpw - truth.tpw))


def draw(count: int, most: int) -> Array:
    """Return at most so many of ``count`` indices, in order, at random but always the same."""
    return np.sort(np.random.default_rng(_SEED).permutation(count)[:most])


def blocks_of(lat_deg: Array, lon_deg: Array) -> Array:
    """Number the squares that hold a footprint from 0, in an order that is not the map's."""
    corners = np.column_stack([lat_deg, lon_deg % 360]) // _BLOCK_DEG
    squares, numbers = np.unique(corners, axis=0, return_inverse=True)
    return np.random.default_rng(_SEED).permutation(len(squares))[numbers.ravel()]


def train_and_judge(samples: Samples, analysis: Columns, most: int) -> Training:
    """The model that is returned is the one that was scored: it never saw the held-out places."""
    present = np.isfinite(samples.spectra_k)
    channels = np.flatnonzero(present.sum(0) >= _LEAST_PRESENCE * len(samples))
    if not len(channels):
        return Training(refusal="no channel has a value in nine tenths of the spectra")
    usable = np.flatnonzero(present[:, channels].all(1) & analysis.known)
    usable = usable[draw(len(usable), most)]
    samples = samples.take(usable)
    analysis = analysis.take(usable)
    blocks = blocks_of(samples.lat_deg, samples.lon_deg)
    block_count = len(np.unique(blocks))
    if len(samples) < _FEWEST_SAMPLES or block_count < _FEWEST_BLOCKS:
        return Training(
            refusal=f"{len(samples)} clear footprints in {block_count} squares of {_BLOCK_DEG}"
            f" degrees are too few; it takes {_FEWEST_SAMPLES} in {_FEWEST_BLOCKS}"
        )

    held = blocks % _HELD_OUT_EVERY == 0
    taught = samples.take(~held)
    lessons = (taught.forecast, analysis.take(~held), blocks[~held])
    model = train(taught.spectra_k, channels, *lessons)
    control = without_spectra(model, *lessons)

    unseen = samples.take(held)
    truth = analysis.take(held)
    retrieved = SquaredErrors.of(model.retrieve(unseen.spectra_k, unseen.forecast), truth)
    forecast = SquaredErrors.of(unseen.forecast, truth)
    blind = SquaredErrors.of(control.retrieve(unseen.spectra_k, unseen.forecast), truth)
    scored = np.isfinite(retrieved.temperature_k)
    if scored.mean() < 1 / 2:
        return Training(refusal="most held-out spectra are unlike those that it was trained on")

    skill: dict[str, float] = {"trained_on": len(taught), "held_out": int(scored.sum())}
    for prefix, errors in (("", retrieved), ("forecast_", forecast), ("control_", blind)):
        for name, squares in errors._asdict().items():
            skill[prefix + name] = round(float(np.sqrt(squares[scored].mean())), 3)
    rivals = {"the forecast": forecast, "the forecast corrected without spectra": blind}
    for rival, errors in rivals.items():
        for quantity, own, other in zip(("temperature", "tpw"), retrieved, errors, strict=True):
            if not _beats(own[scored], other[scored], blocks[held][scored]):
                return Training(None, f"it does not beat {rival} in {quantity}", skill)
    return Training(model, "", skill)


def _beats(own: Array, other: Array, blocks: Array) -> bool:
    """Whether squared errors are smaller by enough to matter, and by more than luck would give."""
    gains = np.bincount(np.unique(blocks, return_inverse=True)[1], other - own)
    if len(gains) < 2:
        return False
    certain = gains.mean() > _LEAST_CERTAINTY * gains.std(ddof=1) / np.sqrt(len(gains))
    return bool(certain and own.mean() < (1 - _LEAST_GAIN) ** 2 * other.mean())
