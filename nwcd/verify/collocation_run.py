"""Validates files of winds against files of references, one after another in time."""

from __future__ import annotations

import math
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from nwcd.config.validation import ValidationSettings
from nwcd.io.sondes import read_references
from nwcd.model.errors import InputError
from nwcd.model.sonde import ReferenceWinds
from nwcd.store.layout import iso
from nwcd.verify.collocation import SECONDS_PER_MINUTE, SatelliteWinds, collocate, least_distance_km
from nwcd.verify.collocation_files import find_files
from nwcd.verify.collocation_references import ReferenceShelf
from nwcd.verify.collocation_totals import Totals
from nwcd.verify.collocation_winds import (
    FORMATS_DIFFER_S,
    NETCDF,
    RecentWinds,
    WindBatch,
    read_batch,
)

_FORMAT_VERSION = 1
_SECONDS_PER_HOUR = 3600
_MOST_WINDS_KEPT = 500_000  # from the survey of the files' times; the rest are read again
Span = tuple[float, float]


class _WindFile(NamedTuple):
    path: Path
    span_s: Span
    turn_s: float  # BUFR waits for the netCDF that it may repeat, which is not rounded
    batch: WindBatch | None


@dataclass
class Validation:
    """One validation and its findings. ``tell`` gets each refusal and warning as it arises."""

    limits: ValidationSettings
    min_quality: float = 0
    tell: Callable[[str], None] = lambda message: None
    totals: Totals = field(default_factory=Totals, init=False)
    unread: dict[str, str] = field(default_factory=dict, init=False)
    warnings: list[str] = field(default_factory=list, init=False)
    references: list[dict[str, Any]] = field(default_factory=list, init=False)
    winds: int = field(default=0, init=False)
    repeated: int = field(default=0, init=False)
    below_quality: int = field(default=0, init=False)
    wind_span_s: Span | None = field(default=None, init=False)
    reference_span_s: Span | None = field(default=None, init=False)
    # Between winds and references of about the same time; sought only while there is no pair.
    nearest_km: float = field(default=math.inf, init=False)

    def run(self, winds: Sequence[Path], against: Sequence[Path]) -> None:
        """Pair the winds of files and folders with the references of others."""
        files = self._survey(find_files(winds, self._refuse))
        recent = RecentWinds()
        with tempfile.TemporaryFile() as spool:
            shelf = ReferenceShelf(spool, self._refuse)
            self._shelve(find_files(against, self._refuse), shelf)
            for file in sorted(files, key=lambda file: file.turn_s):
                try:
                    batch = file.batch or read_batch(file.path)
                except InputError as error:
                    self._refuse(error)
                    continue
                recent.forget(file.turn_s - FORMATS_DIFFER_S)
                fresh = recent.admit(batch)
                self.repeated += len(batch.winds) - len(fresh)
                self._pair(self._good(fresh), shelf)

    def report(self) -> dict[str, Any]:
        """Return all findings, ready for JSON."""
        first, last = map(_iso, self.wind_span_s) if self.wind_span_s else (None, None)
        return {
            "format_version": _FORMAT_VERSION,
            "statistics": self.totals.statistics(),
            "statistics_by_quality": self.totals.statistics_by_quality(),
            "limits": {
                "max_distance_km": self.limits.max_distance_km,
                "max_pressure_hpa": self.limits.max_pressure_hpa,
                "max_time_minutes": self.limits.max_time_minutes,
                "min_quality": self.min_quality,
            },
            "winds": {
                "count": self.winds,
                "first": first,
                "last": last,
                "repeated": self.repeated,
                "below_quality": self.below_quality,
            },
            "references": self.references,
            "unread": [{"file": file, "reason": reason} for file, reason in self.unread.items()],
            "warnings": self.warnings,
            "no_pairs": None if self.totals.count else self._why_no_pairs(),
        }

    def _survey(self, paths: list[Path]) -> list[_WindFile]:
        """Learn each file's times from its contents: a name need not give them."""
        files = []
        seen = 0
        for path in paths:
            try:
                batch = read_batch(path)
            except InputError as error:
                self._refuse(error)
                continue
            self._warn_of_parts(path, batch.problems)
            if not len(batch.winds):
                continue
            seen += len(batch.winds)
            span_s = (float(batch.winds.time_s.min()), float(batch.winds.time_s.max()))
            turn_s = span_s[0] if batch.format == NETCDF else span_s[0] + FORMATS_DIFFER_S
            files.append(
                _WindFile(path, span_s, turn_s, None if seen > _MOST_WINDS_KEPT else batch)
            )
        if files:
            self.wind_span_s = (min(f.span_s[0] for f in files), max(f.span_s[1] for f in files))
        return files

    def _shelve(self, paths: list[Path], shelf: ReferenceShelf) -> None:
        wanted_s = self._widened(self.wind_span_s) if self.wind_span_s else None
        for path in paths:
            try:
                found = read_references(path, wanted_s)
            except InputError as error:
                self._refuse(error)
                continue
            self._warn_of_parts(path, found.problems)
            shelf.add(path, found)
            self.references.append(
                {
                    "file": str(path),
                    "format": found.format,
                    "kind": found.kind.value,
                    "sondes": len(found.stations),
                    "count": len(found.winds),
                }
            )
        self.reference_span_s = shelf.span_s
        if len({file["kind"] for file in self.references}) > 1:
            self._warn("the references are both sondes and satellite winds, and are pooled")

    def _good(self, winds: SatelliteWinds) -> SatelliteWinds:
        if not self.min_quality:
            return winds
        good = winds.take(winds.quality >= self.min_quality)
        self.below_quality += len(winds) - len(good)
        return good

    def _pair(self, winds: SatelliteWinds, shelf: ReferenceShelf) -> None:
        """Go hour by hour, as one file may hold the winds of many days."""
        self.winds += len(winds)
        hours = winds.time_s // _SECONDS_PER_HOUR
        for hour in np.unique(hours):
            own = winds.take(hours == hour)
            span_s = self._widened((own.time_s.min(), own.time_s.max()))
            references = shelf.between(*span_s)
            self.totals += Totals.of(collocate(own, references, self.limits))
            if not self.totals.count:
                self._note_nearest(own, references, span_s)

    def _note_nearest(
        self, winds: SatelliteWinds, references: ReferenceWinds, span_s: Span
    ) -> None:
        timely = references.take(
            (references.time_s >= span_s[0]) & (references.time_s <= span_s[1])
        )
        if len(timely):
            self.nearest_km = min(self.nearest_km, least_distance_km(winds, timely))

    def _widened(self, span_s: Span) -> Span:
        margin_s = self.limits.max_time_minutes * SECONDS_PER_MINUTE
        return span_s[0] - margin_s, span_s[1] + margin_s

    def _why_no_pairs(self) -> str:
        limits = self.limits
        if not self.wind_span_s:
            return "no wind was read"
        if not self.winds:
            return f"no wind has a quality index of {self.min_quality:g} or more"
        if not self.references:
            return "no reference was read"
        if math.isinf(self.nearest_km):
            why = (
                f"no reference is within {limits.max_time_minutes:g} minutes of a wind:"
                f" the winds are of {_span(self.wind_span_s)}"
            )
            if self.reference_span_s:
                why += f", the references of {_span(self.reference_span_s)}"
            return why
        if self.nearest_km > limits.max_distance_km:
            return (
                f"of the references at the winds' times, the nearest is {self.nearest_km:.0f} km"
                f" from a wind; the limit is {limits.max_distance_km:g} km"
            )
        return (
            f"references come within {self.nearest_km:.0f} km of the winds, but none that is within"
            f" {limits.max_distance_km:g} km and {limits.max_time_minutes:g} minutes of a wind is"
            f" also within {limits.max_pressure_hpa:g} hPa of it"
        )

    def _refuse(self, error: InputError) -> None:
        if error.file not in self.unread:
            self.unread[error.file] = error.reason
            self.tell(str(error))

    def _warn_of_parts(self, path: Path, problems: Sequence[str]) -> None:
        for problem in problems:
            self._warn(f"{path}: {problem}")

    def _warn(self, message: str) -> None:
        self.warnings.append(message)
        self.tell(message)


def _iso(time_s: float) -> str:
    return iso(datetime.fromtimestamp(time_s, UTC))


def _span(span_s: Span) -> str:
    first, last = map(_iso, span_s)
    return first if first == last else f"{first} to {last}"
