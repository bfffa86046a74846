"""Sums over pairs, which add up over any span, and the statistics of HRW ATBD 2.3.1 from them."""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import asdict, astuple, dataclass, field
from typing import Any, NamedTuple

import numpy as np

from nwcd.model.arrays import Array
from nwcd.verify.collocation import PA_PER_HPA, Pairs

ALL = "all"
UNKNOWN = "unknown"
# Each class starts at its value.
LAYERS_PA = {"high": 0, "medium": 40_000, "low": 70_000}
QUALITY_CLASSES = {"0-59": 0, "60-69": 60, "70-79": 70, "80-89": 80, "90-100": 90}
_DECIMALS = 4


class Group(NamedTuple):
    layer: str
    channel: str
    quality: str


@dataclass(frozen=True)
class Sums:
    count: int = 0
    reference_speed_ms: float = 0.0
    speed_difference_ms: float = 0.0  # the wind's speed less the reference's
    vector_difference_ms: float = 0.0
    squared_vector_difference: float = 0.0
    best_fit_count: int = 0
    best_fit_offset_hpa: float = 0.0  # the wind's pressure less that of its best fit
    squared_best_fit_offset: float = 0.0

    @classmethod
    def of(cls, pairs: Pairs) -> Sums:
        reference = np.hypot(pairs.reference_u_ms, pairs.reference_v_ms)
        difference = np.hypot(pairs.u_ms - pairs.reference_u_ms, pairs.v_ms - pairs.reference_v_ms)
        offset = (pairs.pressure_pa - pairs.best_fit_pressure_pa) / PA_PER_HPA
        offset = offset[np.isfinite(offset)]
        return cls(
            count=len(pairs),
            reference_speed_ms=float(reference.sum()),
            speed_difference_ms=float(np.sum(np.hypot(pairs.u_ms, pairs.v_ms) - reference)),
            vector_difference_ms=float(difference.sum()),
            squared_vector_difference=float(np.sum(difference**2)),
            best_fit_count=offset.size,
            best_fit_offset_hpa=float(offset.sum()),
            squared_best_fit_offset=float(np.sum(offset**2)),
        )

    def __add__(self, other: Sums) -> Sums:
        return Sums(*(a + b for a, b in zip(astuple(self), astuple(other), strict=True)))

    def statistics(self) -> dict[str, Any]:
        """Return the statistics. None stands for one that is undefined, as in a calm."""
        speeds = self.reference_speed_ms
        fits = self.best_fit_count
        root_of_squares = math.sqrt(self.count * self.squared_vector_difference)
        scatter = fits * self.squared_best_fit_offset - self.best_fit_offset_hpa**2
        return {
            "count": self.count,
            "speed": _ratio(speeds, self.count),
            "nbias": _ratio(self.speed_difference_ms, speeds),
            "nmvd": _ratio(self.vector_difference_ms, speeds),
            "nrmsvd": _ratio(root_of_squares, speeds),
            "best_fit_count": fits,
            "best_fit_offset_hpa": _ratio(self.best_fit_offset_hpa, fits),
            "best_fit_deviation_hpa": _ratio(math.sqrt(max(scatter, 0)), fits),
        }


@dataclass(frozen=True)
class Totals:
    """The sums of each layer, channel and quality class that has pairs. Add totals with ``+``."""

    sums: Mapping[Group, Sums] = field(default_factory=dict)

    @classmethod
    def of(cls, pairs: Pairs) -> Totals:
        layer = _classes(pairs.pressure_pa, LAYERS_PA)
        channel = np.where(pairs.channel == "", UNKNOWN, pairs.channel)
        quality = _classes(pairs.quality, QUALITY_CLASSES)
        rows = defaultdict(list)
        for row, names in enumerate(zip(layer, channel, quality, strict=True)):
            rows[Group(*map(str, names))].append(row)
        return cls({group: Sums.of(pairs.take(np.array(own))) for group, own in rows.items()})

    @classmethod
    def from_json(cls, rows: Iterable[Mapping[str, Any]]) -> Totals:
        """Undo `to_json`. Raises KeyError, TypeError or ValueError for anything else."""
        sums = {}
        for row in rows:
            group = Group(*(str(row[name]) for name in Group._fields))
            values = {name: type(zero)(row[name]) for name, zero in asdict(Sums()).items()}
            sums[group] = Sums(**values)
        return cls(sums)

    def to_json(self) -> list[dict[str, Any]]:
        return [group._asdict() | asdict(self.sums[group]) for group in sorted(self.sums)]

    def __add__(self, other: Totals) -> Totals:
        sums = dict(self.sums)
        for group, more in other.sums.items():
            sums[group] = sums.get(group, Sums()) + more
        return Totals(sums)

    @property
    def count(self) -> int:
        return sum(sums.count for sums in self.sums.values())

    def statistics(self) -> list[dict[str, Any]]:
        """Return a row for each layer and channel with pairs, after that of all pairs together."""
        rows = []
        for layer, channel in self._layers_and_channels():
            sums = self._total(Group(layer, channel, ALL))
            if sums.count or layer == channel == ALL:
                rows.append({"layer": layer, "channel": channel} | sums.statistics())
        return rows

    def statistics_by_quality(self) -> list[dict[str, Any]]:
        """Return a row for each layer, channel and quality class with pairs."""
        rows = []
        for layer, channel in self._layers_and_channels():
            for quality in (*QUALITY_CLASSES, UNKNOWN):
                group = Group(layer, channel, quality)
                sums = self._total(group)
                if sums.count:
                    rows.append(group._asdict() | sums.statistics())
        return rows

    def _layers_and_channels(self) -> Iterable[tuple[str, str]]:
        channels = sorted({group.channel for group in self.sums})
        return itertools.product((ALL, *LAYERS_PA), (ALL, *channels))

    def _total(self, wanted: Group) -> Sums:
        total = Sums()
        for group, sums in self.sums.items():
            if all(name in (ALL, own) for name, own in zip(wanted, group, strict=True)):
                total += sums
        return total


def _classes(values: Array, starts: Mapping[str, int]) -> Array:
    index = np.digitize(values, list(starts.values())) - 1
    return np.where(values >= 0, np.array(list(starts))[index], UNKNOWN)


def _ratio(numerator: float, denominator: float) -> float | None:
    return round(numerator / denominator, _DECIMALS) if denominator else None
