"""Keeps the figures that describe the daemon, and writes them to the folder `status`."""

from __future__ import annotations

import json
import os
import shutil
import time
from collections import Counter, deque
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

import psutil

from nwcd import __version__
from nwcd.config.configuration import Config
from nwcd.daemon import health
from nwcd.daemon.alarms import Alarms
from nwcd.daemon.log import Log
from nwcd.daemon.losses import Losses
from nwcd.daemon.metrics import Metrics
from nwcd.daemon.page import write_page
from nwcd.daemon.reprocessing import notices
from nwcd.daemon.slots import Key, Ledger
from nwcd.model.events.daemon import (
    ALARM_CLEARED,
    ALARM_RAISED,
    DAEMON_READY,
    HOUSEKEEPING_FAILED,
    INPUT_REJECTED,
)
from nwcd.model.events.event import Note
from nwcd.model.events.jobs import ENSEMBLE_VERIFIED, FORECAST_VERIFIED
from nwcd.products.contract import Stream
from nwcd.products.registry import export_folders
from nwcd.runtime.atomic import write_text
from nwcd.store.layout import Layout, iso

_RECENT_SLOTS = 48
_RECENT_REJECTIONS = 10


class Monitor:
    def __init__(self, layout: Layout, ledger: Ledger, alarms: Alarms, log: Log) -> None:
        self._layout = layout
        self._alarms = alarms
        self._log = log
        self._recent = deque(ledger.recent(_RECENT_SLOTS), _RECENT_SLOTS)
        self._rejected: deque[dict[str, str]] = deque(maxlen=_RECENT_REJECTIONS)
        self._skill: dict[tuple[str, str, int], dict[str, Any]] = {}
        self._ensemble_skill: dict[tuple[str, str, int], dict[str, Any]] = {}
        self.losses = Losses(alarms)
        self._last: dict[str, dict[str, Any]] = {}  # by region: the last slot since the start
        last = health.last_report(layout)
        self.newest: dict[str, str] = dict(last.get("newest", {}))
        self.newest_window: dict[str, str] = dict(last.get("newest_window", {}))
        self._events: Counter[str] = Counter()
        self._metrics = Metrics()
        self._trouble = ""
        self.changed = True

    def observe(self, note: Note, context: dict[str, Any]) -> None:
        """Learn from a line of the log."""
        fields = {**context, **note.fields}
        self._events[note.event.name] += 1
        if note.event in (ALARM_RAISED, ALARM_CLEARED, DAEMON_READY):
            self.changed = True
        elif note.event == INPUT_REJECTED:
            self._rejected.append({"file": fields["file"], "reason": fields["reason"]})
        elif note.event == FORECAST_VERIFIED:
            self._skill[fields["region"], fields["field"], fields["lead"]] = fields
            self.losses.verified(fields)
        elif note.event == ENSEMBLE_VERIFIED:
            self._ensemble_skill[fields["region"], fields["field"], fields["lead"]] = fields

    def slot_ended(self, key: Key, summary: dict[str, Any]) -> None:
        entry = {"stream": key.stream, **key.context, **summary, "ended": time.time()}
        self._recent = deque(_without(self._recent, key), _RECENT_SLOTS)
        self._recent.append(entry)
        if key.stream == Stream.IMAGER:
            last = self._last.get(key.region)
            if not summary.get("reprocessed") or (last and last["slot"] == entry["slot"]):
                self._last[key.region] = entry
        if not summary.get("reprocessed"):
            newest = self.newest if key.stream == Stream.IMAGER else self.newest_window
            newest[key.region] = max(newest.get(key.region, ""), iso(key.slot))
        self.changed = True

    def state(self, config: Config, ready: bool) -> str:
        last = (self._last.get(region.id, {}).get("status", "ok") for region in config.regions)
        well = not self._alarms.active and set(last) == {"ok"}
        if not ready:
            return "starting"
        return "healthy" if well else "degraded"

    def free_gb(self) -> float:
        free = []
        for folder in (self._layout.tmp, *export_folders(self._layout)):
            with suppress(OSError):  # it is gone, or its disk does not answer
                free.append(shutil.disk_usage(folder).free)
        return min(free, default=0) / 1e9

    def publish(self, config: Config, state: str, load: dict[str, int]) -> dict[str, Any]:
        """Write and return the report."""
        self.changed = False
        report = {
            "format_version": health.VERSION,
            "version": __version__,
            "state": state,
            "pid": os.getpid(),
            "updated": iso(datetime.now(UTC)),
            "satellite": config.satellite,
            **load,
            "free_gb": round(self.free_gb(), 2),
            "memory_mb": _memory_mb(),
            "alarms": [
                {"alarm": a, "region": r, "reason": why}
                for (a, r), why in self._alarms.active.items()
            ],
            "newest": self.newest,
            "newest_window": self.newest_window,
            "recent": list(self._recent),
            "skill": [self._skill[key] for key in sorted(self._skill)],
            "ensemble_skill": [self._ensemble_skill[key] for key in sorted(self._ensemble_skill)],
            "rejected": list(self._rejected),
            "events": dict(self._events),
        }
        folder = self._layout.status
        trouble = ""
        try:
            write_text(folder / health.FILE, json.dumps(report, indent=1))
            write_text(folder / "metrics.prom", self._metrics.update(report))
            write_page(folder, report)
            self._metrics.serve(config.daemon.metrics_address, config.daemon.metrics_port)
        except OSError as error:
            trouble = error.strerror or str(error)
            if trouble != self._trouble:
                self._log(HOUSEKEEPING_FAILED(task="status and metrics", reason=str(error)))
        self._trouble = trouble
        return report

    def close(self) -> None:
        self._metrics.serve("", None)


def show_reprocessed(root: Layout) -> None:
    """Put the reprocessed slots on the status page, while no daemon runs to do so."""
    report = health.last_report(root)
    for _, key, summary in notices(root):
        entry = {"stream": key.stream, **key.context, **summary}
        report["recent"] = [*_without(report.get("recent", ()), key), entry][-_RECENT_SLOTS:]
    with suppress(KeyError):  # no daemon has ever written a page
        write_page(root.status, report)
        write_text(root.status / health.FILE, json.dumps(report, indent=1))


def _without(recent: Iterable[dict[str, Any]], key: Key) -> list[dict[str, Any]]:
    return [own for own in recent if (own["stream"], own["region"], own["slot"]) != key.row]


def _memory_mb() -> int:
    """Return the resident memory of the daemon and its workers."""
    total = 0
    daemon = psutil.Process()
    for process in (daemon, *daemon.children()):
        try:
            total += process.memory_info().rss
        except psutil.Error:
            continue
    return total >> 20
