"""The daemon's health as `nwcd status` reads it, from the lock's pulse and status/status.json."""

from __future__ import annotations

import json
from contextlib import suppress
from typing import Any

from nwcd.daemon.lock import read_pulse
from nwcd.store.layout import Layout

FILE = "status.json"
VERSION = 1
STALLED_SECONDS = 30
EXIT_CODES = {"healthy": 0, "degraded": 1, "starting": 1, "stalled": 2, "down": 2}


def last_report(layout: Layout) -> dict[str, Any]:
    with suppress(OSError, ValueError):
        if isinstance(report := json.loads((layout.status / FILE).read_text("utf-8")), dict):
            return report
    return {}


def read_health(layout: Layout) -> dict[str, Any]:
    """Return the last report, with ``state`` and ``pid`` as they are now."""
    report: dict[str, Any] = {"alarms": [], "recent": []} | last_report(layout)
    if (pulse := read_pulse(layout.root)) is None:
        return report | {"state": "down", "pid": None}
    pid, age, state = pulse
    return report | {"state": "stalled" if age > STALLED_SECONDS else state, "pid": pid}
