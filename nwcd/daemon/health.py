"""The daemon's health as `nwcd status` reads it, from the lock's pulse and status/status.json."""

from __future__ import annotations

import json
from collections.abc import Callable
from datetime import datetime
from typing import Any

from nwcd.daemon.lock import read_pulse
from nwcd.store.layout import Layout

FILE = "status.json"
VERSION = 1
STALLED_SECONDS = 30
EXIT_CODES = {"healthy": 0, "degraded": 1, "starting": 1, "stalled": 2, "down": 2}
_MOST_BYTES = 16 << 20
_MOST_DEPTH = 10
_LARGEST_NUMBER = 1e18
_YEARS = range(1900, 3000)


def last_report(layout: Layout) -> dict[str, Any]:
    """Return the well-formed parts of the last report."""
    return _read_report(layout)[0]


def report_fault(layout: Layout) -> str:
    """Say what is wrong with the last report, if anything is."""
    return _read_report(layout)[1]


def read_health(layout: Layout) -> dict[str, Any]:
    """Return the last report, with ``state`` and ``pid`` as they are now."""
    report: dict[str, Any] = {"alarms": [], "recent": []} | last_report(layout)
    if (pulse := read_pulse(layout.root)) is None:
        return report | {"state": "down", "pid": None}
    pid, age, state = pulse
    return report | {"state": "stalled" if age > STALLED_SECONDS else state, "pid": pid}


def _read_report(layout: Layout) -> tuple[dict[str, Any], str]:
    path = layout.status / FILE
    try:
        if not path.exists():
            return {}, ""
        if not path.is_file() or path.stat().st_size > _MOST_BYTES:
            return {}, "it is no report"
        written = json.loads(path.read_bytes())
    except OSError as error:
        return {}, f"it cannot be read: {error.strerror}"
    except (ValueError, RecursionError):
        return {}, "it is not valid JSON"
    if not isinstance(written, dict):
        return {}, "it is no report"
    report = {}
    misshapen = []
    for name, part in written.items():
        if not _is_shallow(part, _MOST_DEPTH):
            misshapen.append(name)
            continue
        report[name] = _well_formed(name, part)
        if report[name] is not part and report[name] != part:
            misshapen.append(name)
    return report, f"misshapen entries in {', '.join(misshapen)} are left out" if misshapen else ""


def _well_formed(name: str, part: Any) -> Any:
    if name in ("newest", "newest_window"):
        times = part if isinstance(part, dict) else {}
        return {region: time for region, time in times.items() if _is_time(time)}
    if name == "events":
        counts = part if isinstance(part, dict) else {}
        return {event: count for event, count in counts.items() if _is_number(count)}
    if name in _ENTRY_CHECKS:
        entries = part if isinstance(part, list) else []
        return [e for e in entries if isinstance(e, dict) and _ENTRY_CHECKS[name](e)]
    return part


def _is_shallow(part: Any, depth: int) -> bool:
    if isinstance(part, dict):
        part = list(part.values())
    if not isinstance(part, list):
        return True
    return depth > 0 and all(_is_shallow(inner, depth - 1) for inner in part)


def _is_time(text: Any) -> bool:
    try:
        time = datetime.fromisoformat(text)
    except (TypeError, ValueError):
        return False
    return time.tzinfo is not None and time.year in _YEARS


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and abs(value) < _LARGEST_NUMBER


def _are_texts(values: Any) -> bool:
    return isinstance(values, list) and all(isinstance(value, str) for value in values)


def _has_texts(entry: dict[str, Any], *keys: str) -> bool:
    return _are_texts([entry.get(key) for key in keys])


def _is_slot(entry: dict[str, Any]) -> bool:
    numbers = [entry.get(key) for key in ("winds", "latency_seconds")]
    lists = [entry.get(key) for key in ("lacks", "failed_jobs")]
    return (
        _is_time(entry.get("slot"))
        and _has_texts(entry, "region", "status")
        and all(number is None or _is_number(number) for number in numbers)
        and all(texts is None or _are_texts(texts) for texts in lists)
    )


def _is_score(entry: dict[str, Any]) -> bool:
    return _has_texts(entry, "region", "field") and _is_number(entry.get("lead"))


def _is_ensemble_score(entry: dict[str, Any]) -> bool:
    beside = entry.get("crps") or entry.get("brier")
    if not (_is_score(entry) and isinstance(beside, dict)):
        return False
    numbers = [*beside.values(), entry.get("spread_over_error"), entry.get("reliability_error")]
    return all(number is None or _is_number(number) for number in numbers)


_ENTRY_CHECKS: dict[str, Callable[[dict[str, Any]], bool]] = {
    "alarms": lambda entry: _has_texts(entry, "alarm", "reason"),
    "recent": _is_slot,
    "rejected": lambda entry: _has_texts(entry, "file", "reason"),
    "skill": _is_score,
    "ensemble_skill": _is_ensemble_score,
}
