"""Keeps the references of any span of files, with only those of one time in memory."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO

import numpy as np

from nwcd.io.sondes import read_references
from nwcd.model.arrays import Array
from nwcd.model.errors import InputError
from nwcd.model.sonde import ReferenceKind, References, ReferenceWinds
from nwcd.verify.collocation import join_references

_PART_S = 6 * 3600  # the sondes of a file that start within such a period are kept together


@dataclass(frozen=True)
class _Part:
    first_s: float
    last_s: float
    load: Callable[[], ReferenceWinds]


class ReferenceShelf:
    """Sondes are set aside in ``spool``, as one file may hold years of them.

    Satellite winds are too many for that, and come in short files, which are read again.
    """

    def __init__(self, spool: IO[bytes], refuse: Callable[[InputError], None]) -> None:
        self._spool = spool
        self._refuse = refuse
        self._parts: list[_Part] = []
        self._loaded: dict[int, ReferenceWinds] = {}

    def add(self, path: Path, found: References) -> None:
        rows = found.winds
        if not len(rows):
            return
        if found.kind is ReferenceKind.WINDS:
            self._add_part(rows, partial(self._read_again, path))
            return
        start_s = np.full(rows.profile.max() + 1, np.inf)
        np.minimum.at(start_s, rows.profile, rows.time_s)
        period = start_s[rows.profile] // _PART_S
        order = np.argsort(period, kind="stable")
        for own in np.split(order, np.flatnonzero(np.diff(period[order])) + 1):
            self._set_aside(rows.take(own))

    @property
    def span_s(self) -> tuple[float, float] | None:
        """The first and the last time of all references."""
        if not self._parts:
            return None
        return min(p.first_s for p in self._parts), max(p.last_s for p in self._parts)

    def between(self, first_s: float, last_s: float) -> ReferenceWinds:
        """Return the references of a span, with whole sondes, and perhaps a few more."""
        wanted = [
            number
            for number, part in enumerate(self._parts)
            if part.first_s <= last_s and part.last_s >= first_s
        ]
        self._loaded = {n: self._loaded[n] for n in wanted if n in self._loaded}
        for number in wanted:
            if number not in self._loaded:
                self._loaded[number] = self._parts[number].load()
        return join_references([self._loaded[number] for number in wanted])

    def _add_part(self, rows: ReferenceWinds, load: Callable[[], ReferenceWinds]) -> None:
        self._parts.append(_Part(float(rows.time_s.min()), float(rows.time_s.max()), load))

    def _set_aside(self, rows: ReferenceWinds) -> None:
        self._spool.seek(0, os.SEEK_END)
        self._add_part(rows, partial(self._take_back, self._spool.tell()))
        for values in rows.columns().values():
            np.save(self._spool, values)

    def _take_back(self, position: int) -> ReferenceWinds:
        self._spool.seek(position)
        names = ReferenceWinds.of(0).columns()
        columns: dict[str, Array] = {name: np.load(self._spool) for name in names}
        return ReferenceWinds(**columns)

    def _read_again(self, path: Path) -> ReferenceWinds:
        try:
            return read_references(path).winds
        except InputError as error:
            self._refuse(error)
            return ReferenceWinds.of(0)
