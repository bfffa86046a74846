"""Alarms, each raised once and then cleared, and the watch for slots that do not come."""

from __future__ import annotations

import time
from collections.abc import Container
from datetime import datetime

from nwcd.config.configuration import Config
from nwcd.daemon.log import Log
from nwcd.model.events.daemon import ALARM_CLEARED, ALARM_RAISED, ALARMS, SLOT_MISSING
from nwcd.store.layout import iso

_LONGEST_LISTED_GAP = 12


class Alarms:
    def __init__(self, log: Log) -> None:
        self._log = log
        self.active: dict[tuple[str, str | None], str] = {}  # by alarm and region: the reason

    def set(self, alarm: str, reason: str, region: str | None = None) -> None:
        """Raise an alarm, or with an empty reason clear it."""
        assert alarm in ALARMS
        was = self.active.pop((alarm, region), "")
        if reason:
            self.active[alarm, region] = reason
        if bool(reason) != bool(was):
            self._log(
                ALARM_RAISED(alarm=alarm, reason=reason) if reason else ALARM_CLEARED(alarm=alarm),
                region=region,
            )

    def set_if(self, raised: bool, alarm: str, reason: str, region: str | None = None) -> None:
        self.set(alarm, reason if raised else "", region)

    def keep_regions(self, regions: Container[str]) -> None:
        for alarm, region in list(self.active):
            if region is not None and region not in regions:
                self.set(alarm, "", region)


class Absences:
    """Reports each missing slot once: when it is overdue, or when a later slot starts."""

    def __init__(self, alarms: Alarms, log: Log, newest: datetime | None) -> None:
        self._alarms = alarms
        self._log = log
        self._newest = self._accounted = newest
        self._since = time.monotonic()

    def arrived(self, slot: datetime) -> None:
        """Note that a slot has a file."""
        if self._newest is None or slot > self._newest:
            self._newest = slot
            self._since = time.monotonic()
            self._alarms.set("missing_slots", "")

    def started(self, slot: datetime, config: Config, present: Container[datetime]) -> None:
        if self._accounted is not None:
            self._report(slot - config.cadence, config, present)
        self._accounted = max(slot, self._accounted or slot)

    def check(self, config: Config, present: Container[datetime]) -> None:
        silence = time.monotonic() - self._since
        overdue = int((silence - config.slot_timeout_seconds) // config.cadence.total_seconds())
        if overdue > 0:
            self._alarms.set(
                "missing_slots", f"no new scan has come for {silence / 60:.0f} minutes"
            )
            if self._newest is not None:
                self._accounted = self._accounted or self._newest
                self._report(self._newest + overdue * config.cadence, config, present)

    def _report(self, until: datetime, config: Config, present: Container[datetime]) -> None:
        assert self._accounted
        count = (until - self._accounted) // config.cadence
        first = self._accounted + config.cadence
        self._accounted = max(until, self._accounted)
        if count > _LONGEST_LISTED_GAP and first not in present and until not in present:
            self._log(SLOT_MISSING(slot=iso(first), count=count))
            return
        for slot in (first + n * config.cadence for n in range(min(count, 10_000))):
            if slot not in present:
                self._log(SLOT_MISSING(slot=iso(slot), count=1))
