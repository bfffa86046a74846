"""A log event's definition, and one occurrence of it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

Level = Literal["debug", "info", "warning", "error", "critical"]
COMMON_FIELDS = ("slot", "region", "job", "code", "seconds")


@dataclass(frozen=True)
class Event:
    name: str
    level: Level
    fields: tuple[str, ...]  # those it may carry, besides COMMON_FIELDS
    meaning: str
    action: str = "None."

    def at(self, level: Level) -> Event:
        """Return the event at another level, for an occurrence that is worse than the usual."""
        return replace(self, level=level)

    def __call__(self, **fields: Any) -> Note:
        if unknown := set(fields) - {*self.fields, *COMMON_FIELDS}:
            raise TypeError(f"the event {self.name} has no field {', '.join(sorted(unknown))}")
        return Note(self, fields)


@dataclass(frozen=True)
class Note:
    """Something to log. Jobs return notes; only the task manager writes the log."""

    event: Event
    fields: Mapping[str, Any]  # JSON values
