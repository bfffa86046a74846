"""Pairs a slot's winds with its sondes, whenever either have changed."""

from __future__ import annotations

import hashlib
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from nwcd.config.validation import ValidationSettings
from nwcd.io.netcdf.wind_reader import read_winds
from nwcd.model.errors import InputError
from nwcd.model.events.event import Note
from nwcd.model.events.validation import SONDE_STATISTICS, WINDS_NOT_VALIDATED
from nwcd.model.sonde import ReferenceWinds
from nwcd.products.validation.archive import Archive, KeptSonde
from nwcd.products.validation.records import SlotRecord
from nwcd.products.validation.wind_files import ExportedWinds
from nwcd.runtime.decoding import decoding
from nwcd.store.layout import iso
from nwcd.verify.collocation import collocate, join_references, satellite_winds
from nwcd.verify.collocation_totals import Totals

_LONGEST_ASCENT_SECONDS = 4 * 3600
_EARLIEST_RELEASE_SECONDS = 2 * 3600  # before a launch time that is only the nominal hour
_MOST_SLOTS = (
    30  # in one job, which must end within its time limit and not keep the sounder waiting
)
_DIGEST_DIGITS = 16


class Pairing:
    def __init__(self, archive: Archive, limits: ValidationSettings, notes: list[Note]) -> None:
        """``notes`` is given what there is to log."""
        self._archive = archive
        self._sondes = archive.sondes()
        self._launches_s = [sonde.launch_time_s for sonde in self._sondes]
        self._limits = limits
        self._limit_s = 60 * limits.max_time_minutes
        self._notes = notes
        self._loaded: dict[Path, ReferenceWinds] = {}
        self._slots_paired = 0
        self.unfinished = False

    def renewed(self, winds: ExportedWinds, old: SlotRecord | None) -> SlotRecord | None:
        """Return a slot's record, or None if the old one stands."""
        sondes = self._launched_near(winds.slot.timestamp())
        sources = _digest(winds, sondes)
        limits = self._limits.model_dump()
        if not sondes:
            return None
        # With fewer sondes than before, some have been deleted, and their pairs would be lost.
        if old and old.limits == limits and (old.sources == sources or len(sondes) < old.sondes):
            return None
        if self._slots_paired >= _MOST_SLOTS:
            self.unfinished = True
            return None
        levels = self._levels(sondes)
        if old and not all(levels):  # likewise if one is damaged
            return None
        slot_s = winds.slot.timestamp()
        aloft = [own for own in levels if (np.abs(own.time_s - slot_s) <= self._limit_s).any()]
        totals = self._totals(winds, aloft, old.totals if old else None)
        return SlotRecord(sources, len(sondes), limits, totals)

    def _launched_near(self, slot_s: float) -> list[KeptSonde]:
        first = bisect_left(self._launches_s, slot_s - self._limit_s - _LONGEST_ASCENT_SECONDS)
        last = bisect_right(self._launches_s, slot_s + self._limit_s + _EARLIEST_RELEASE_SECONDS)
        return self._sondes[first:last]

    def _levels(self, sondes: Sequence[KeptSonde]) -> list[ReferenceWinds]:
        """Return each sonde's levels. Most were loaded for the slot before."""
        self._loaded = {
            sonde.path: self._loaded.get(sonde.path) or self._archive.levels(sonde)
            for sonde in sondes
        }
        return list(self._loaded.values())

    def _totals(
        self, winds: ExportedWinds, sondes: list[ReferenceWinds], before: Totals | None
    ) -> Totals:
        if not sondes:
            return Totals()
        self._slots_paired += 1
        context = {"slot": iso(winds.slot), "region": winds.series.region}
        try:
            with decoding(winds.path):
                file = read_winds(winds.path)
        except InputError as error:
            if winds.path.exists():  # or retention has just deleted it
                self._notes.append(
                    WINDS_NOT_VALIDATED(file=error.file, reason=error.reason, **context)
                )
            return before or Totals()
        own = satellite_winds(file.winds, file.channels)
        totals = Totals.of(collocate(own, join_references(sondes), self._limits))
        if totals != before:
            self._notes.append(
                SONDE_STATISTICS(
                    scale=winds.series.scale, sondes=len(sondes), **headline(totals), **context
                )
            )
        return totals


def headline(totals: Totals) -> dict[str, float | None]:
    """Return the statistics of all pairs, under the names that `wind_statistics` uses."""
    row = totals.statistics()[0]
    normalised = {name: row[name] for name in ("nbias", "nmvd", "nrmsvd")}
    return {"nc": row["count"], "spd": row["speed"], **normalised}


def _digest(winds: ExportedWinds, sondes: Sequence[KeptSonde]) -> str:
    files: list[ExportedWinds | KeptSonde] = [winds, *sondes]
    text = "\n".join(f"{file.path.name} {file.size} {file.written_ns}" for file in files)
    return hashlib.sha256(text.encode()).hexdigest()[:_DIGEST_DIGITS]
