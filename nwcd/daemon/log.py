"""The log: a JSON object a line, with a priority for the journal, or text on a terminal."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import structlog

from nwcd.daemon.outlet import Outlet
from nwcd.model.events.event import Note
from nwcd.model.events.log import LOG_LINES_DROPPED

_PRIORITIES = {"debug": 7, "info": 6, "warning": 4, "error": 3, "critical": 2}


class Log:
    """A ``patient`` log, as of a run that ends, waits for slow output and loses nothing to it."""

    def __init__(self, level: str = "info", *, patient: bool = False) -> None:
        self._patient = patient
        self._outlet: Outlet | None = None
        self.level = level
        self.listener: Callable[[Note, dict[str, Any]], None] = lambda note, context: None
        self._to_journal = _stdout_is_journal()
        self._stamp = structlog.processors.TimeStamper(fmt="iso", utc=True)
        self._render: Any = structlog.processors.JSONRenderer(default=str)
        if sys.stdout.isatty():
            self._render = structlog.dev.ConsoleRenderer(
                pad_event_to=18, sort_keys=False, repr_native_str=True
            )

    def __call__(self, note: Note, **context: Any) -> None:
        level = note.event.level
        self.listener(note, context)
        if _PRIORITIES[level] > _PRIORITIES[self.level]:
            return
        line = self._line(note, context)
        if _stdout_is_replaced():  # as under the progress bar, which prints above itself
            with suppress(OSError):
                sys.stdout.write(line)
                sys.stdout.flush()
            return
        if self._outlet is None:
            self._outlet = Outlet(sys.stdout.fileno(), self._describe_loss, patient=self._patient)
        urgent = _PRIORITIES[level] <= _PRIORITIES["warning"]
        self._outlet.put(line.encode(errors="backslashreplace"), urgent=urgent)

    def close(self) -> None:
        """Write the lines that wait, within a time limit."""
        if self._outlet:
            self._outlet.close()
            self._outlet = None

    def _describe_loss(self, count: int) -> bytes:
        return self._line(LOG_LINES_DROPPED(count=count), {}).encode()

    def _line(self, note: Note, context: dict[str, Any]) -> str:
        level = note.event.level
        entry = dict(self._stamp(None, level, {})) | {"level": level, "event": note.event.name}
        entry |= {
            key: _plain(value)
            for key, value in {**context, **note.fields}.items()
            if value is not None
        }
        prefix = f"<{_PRIORITIES[level]}>" if self._to_journal else ""
        return f"{prefix}{self._render(None, level, entry)}\n"


def _plain(value: Any) -> Any:
    """Round numbers, and turn NaN, which JSON lacks, into null."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, float):
        return round(value, 3) if abs(value) < float("inf") else None
    return value


def _stdout_is_journal() -> bool:
    """A child whose output is redirected inherits the variable, so the stream is compared."""
    try:
        status = os.fstat(sys.stdout.fileno())
    except (OSError, ValueError):
        return False
    return os.environ.get("JOURNAL_STREAM") == f"{status.st_dev}:{status.st_ino}"


def _stdout_is_replaced() -> bool:
    return sys.stdout is not sys.__stdout__
