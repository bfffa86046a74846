"""Pairs each value of a BUFR message with its descriptor, whatever the sequence."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from nwcd.io.sondes.bufr_decoder import Decoded
from nwcd.io.sondes.bufr_messages import Message
from nwcd.model.arrays import Array

# Descriptors of table B that sondes and satellite winds share.
LATITUDE = (5001, 5002)
LONGITUDE = (6001, 6002)
PRESSURE = 7004
DIRECTION = 11001
SPEED = 11002
U = 11003
V = 11004
_YEAR, _MONTH, _DAY, _HOUR, _MINUTE, _SECOND = range(4001, 4007)
_REPLICATIONS = range(100_000, 200_000)  # 1 XX 000 repeats XX descriptors, after its factor
_MISFIT = "its values do not fit its descriptors"


@dataclass(frozen=True)
class Reports:
    """Subsets that have the same elements."""

    descriptors: Array
    values: Array  # (subset, element); NaN where missing
    names: Sequence[str] = ()  # of each subset's station, where it is given as text

    def __len__(self) -> int:
        return len(self.values)

    def places(self, *descriptors: int) -> Array:
        return np.flatnonzero(np.isin(self.descriptors, descriptors))

    def has(self, *descriptors: int) -> bool:
        """Say whether any of these is among the elements."""
        return len(self.places(*descriptors)) > 0

    def first(self, *descriptors: int) -> Array:
        """Return each subset's value of the first such element, or NaN."""
        places = self.places(*descriptors)
        return self.values[:, places[0]] if len(places) else np.full(len(self), np.nan)

    def time_s(self) -> Array:
        """Return each subset's first date and time, or NaN if it is missing or impossible."""
        year = self.first(_YEAR)
        month = self.first(_MONTH)
        day = self.first(_DAY)
        hour = self.first(_HOUR)
        minute = np.nan_to_num(self.first(_MINUTE))
        second = np.nan_to_num(self.first(_SECOND))
        valid = (year >= 1900) & (year < 2200) & (month >= 1) & (month <= 12)
        valid &= (hour <= 24) & (minute < 60) & (second <= 60)
        months = np.where(valid, (year - 1970) * 12 + month - 1, 0).astype(int).astype("M8[M]")
        days = months.astype("M8[D]") + np.nan_to_num(day - 1, nan=-1).astype(int)
        valid &= days.astype("M8[M]") == months
        time_s = days.astype("M8[s]").astype(float) + 3600 * hour + 60 * minute + second
        return np.where(valid, time_s, np.nan)


def reports_of(message: Message, decoded: Decoded) -> Iterator[Reports]:
    """Yield the message's subsets in their order. Raise ValueError if they do not add up."""
    layouts: list[list[int]] = []
    used = 0
    for _ in range(1 if message.compressed else message.subsets):
        layouts.append([])
        _replicate(decoded.descriptors, decoded.values[used:], layouts[-1])
        used += len(layouts[-1])
    if message.compressed:
        layouts *= message.subsets
    if sum(map(len, layouts)) != len(decoded.values):
        raise ValueError(_MISFIT)
    names = _names(decoded, message.subsets)
    values = decoded.values
    for layout, alike in groupby(layouts):
        count = len(list(alike))
        size = count * len(layout)
        yield Reports(np.array(layout), values[:size].reshape(count, -1), names[:count])
        values = values[size:]
        names = names[count:]


def _replicate(descriptors: Sequence[int], values: Array, layout: list[int]) -> None:
    """Add a descriptor to the layout for each value, repeating as the factors among them say."""
    at = 0
    while at < len(descriptors):
        if len(layout) >= len(values):
            raise ValueError(_MISFIT)
        if descriptors[at] not in _REPLICATIONS:
            layout.append(descriptors[at])
            at += 1
            continue
        end = at + 2 + descriptors[at] // 1000 % 100
        body = descriptors[at + 2 : end]
        factor = values[len(layout)]
        if not 0 <= factor <= len(values):
            raise ValueError(_MISFIT)
        layout.append(descriptors[at + 1])
        for _ in range(int(factor)):
            _replicate(body, values, layout)
        at = end


def _names(decoded: Decoded, subsets: int) -> list[str]:
    names = [""] * subsets
    for texts in decoded.names:
        if len(texts) in (1, subsets):
            given = ["".join(filter(str.isprintable, text)).strip() for text in texts]
            given *= subsets // len(texts)
            names = [name or other for name, other in zip(names, given, strict=True)]
    return names
