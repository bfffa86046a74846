"""The files of sums: one a day, by slot, and one a month, by day.

Sums are replaced and never added to, so no pair can count twice, whatever is repeated.
"""

from __future__ import annotations

import json
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any, TypeVar

from nwcd.model.errors import NwcdError
from nwcd.model.events.event import Note
from nwcd.products.validation.damage import set_aside
from nwcd.products.validation.wind_files import Series
from nwcd.runtime.atomic import write_text
from nwcd.verify.collocation_totals import Totals

_VERSION = 1
_LONGEST_MONTH_DAYS = 31
_Part = TypeVar("_Part")
Limits = dict[str, float]  # the `[validation]` table


@dataclass(frozen=True)
class SlotRecord:
    sources: str  # a digest of the files of winds and sondes from which it was made
    sondes: int  # how many were launched near its time
    limits: Limits
    totals: Totals


@dataclass(frozen=True)
class DayRecord:
    slots: int  # that have pairs
    limits: list[Limits]  # all with which those were made
    totals: Totals


class Records:
    def __init__(self, folder: Path, series: Series, notes: list[Note]) -> None:
        """``notes`` is given what there is to log."""
        self._folder = folder
        self._series = series
        self._notes = notes

    def load_day(self, day: date) -> dict[str, SlotRecord]:
        """Return a day's records by slot."""
        return self._load(self._day_path(day), "slots", SlotRecord)

    def save_day(self, day: date, slots: Mapping[str, SlotRecord]) -> None:
        contents = {"format_version": _VERSION, "slots": _to_json(slots)}
        write_text(self._day_path(day), json.dumps(contents, separators=(",", ":")))

    def month_path(self, month: date) -> Path:
        return self._folder / f"S_NWC_HRW-SONDES_{self._series.name}_{month:%Y%m}.json"

    def update_month(
        self, month: date, days: Mapping[date, Mapping[str, SlotRecord]]
    ) -> Totals | None:
        """Put these days, and any that it lacks, in a month's file. Return its totals if new."""
        path = self.month_path(month)
        before = self._load(path, "days", DayRecord)
        after = before | {day.isoformat(): _sum_of_day(slots) for day, slots in days.items()}
        for day in self._recorded_days(month):
            if day.isoformat() not in after:
                after[day.isoformat()] = _sum_of_day(self.load_day(day))
        after = {day: record for day, record in sorted(after.items()) if record.slots}
        if after == before:
            return None
        totals = sum((record.totals for record in after.values()), Totals())
        contents = {
            "format_version": _VERSION,
            **self._series._asdict(),
            "month": f"{month:%Y-%m}",
            "slots": sum(record.slots for record in after.values()),
            "limits": _distinct(own for record in after.values() for own in record.limits),
            "statistics": totals.statistics(),
            "statistics_by_quality": totals.statistics_by_quality(),
            "days": _to_json(after),
        }
        write_text(path, json.dumps(contents, indent=1) + "\n")
        return totals

    def _day_path(self, day: date) -> Path:
        return self._folder / "days" / f"{self._series.name}_{day:%Y%m%d}.json"

    def _recorded_days(self, month: date) -> list[date]:
        first = month.replace(day=1).toordinal()
        following = (date.fromordinal(first + n) for n in range(_LONGEST_MONTH_DAYS))
        return [d for d in following if d.month == month.month and self._day_path(d).exists()]

    def _load(self, path: Path, key: str, make: Callable[..., _Part]) -> dict[str, _Part]:
        try:
            contents = json.loads(path.read_text("utf-8"))
            if (version := contents["format_version"]) > _VERSION:
                raise NwcdError(f"{path}: format version {version} is from a newer nwcd")
            return {
                name: make(**part | {"totals": Totals.from_json(part["totals"])})
                for name, part in contents[key].items()
            }
        except FileNotFoundError:
            return {}
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            self._notes.append(set_aside(path, f"damaged or cut short: {error}"))
            return {}


def _sum_of_day(slots: Mapping[str, SlotRecord]) -> DayRecord:
    paired = [slots[slot] for slot in sorted(slots) if slots[slot].totals.count]
    return DayRecord(
        slots=len(paired),
        limits=_distinct(record.limits for record in paired),
        totals=sum((record.totals for record in paired), Totals()),
    )


def _distinct(limits: Iterable[Limits]) -> list[Limits]:
    return list({tuple(own.items()): own for own in limits}.values())


def _to_json(records: Mapping[str, SlotRecord | DayRecord]) -> dict[str, Any]:
    return {name: vars(own) | {"totals": own.totals.to_json()} for name, own in records.items()}
