"""Reminds the main loop of its periodic duties, and notices when the machine's clock jumps."""

from __future__ import annotations

import logging
import time
from collections.abc import Callable, Mapping
from datetime import UTC

from apscheduler.executors.debug import DebugExecutor
from apscheduler.schedulers.background import BackgroundScheduler

_JUMP_SECONDS = 30


class Scheduler:
    """APScheduler's thread only marks a duty as due, so nothing can hang in it."""

    def __init__(self, wake: Callable[[], None]) -> None:
        logging.getLogger("apscheduler").setLevel(logging.CRITICAL)
        self._wake = wake
        self._due = set[str]()
        self._intervals: Mapping[str, float] = {}
        self._offset = time.time() - time.monotonic()
        defaults = {"coalesce": True, "misfire_grace_time": None}
        self._scheduler = BackgroundScheduler(
            executors={"default": DebugExecutor()}, job_defaults=defaults, timezone=UTC
        )
        self._scheduler.start()

    def set(self, intervals: Mapping[str, float]) -> None:
        """Make each duty due now, and then every so many seconds."""
        self._intervals = intervals
        for duty, seconds in intervals.items():
            self._scheduler.add_job(
                self._remind, "interval", [duty], id=duty, replace_existing=True, seconds=seconds
            )
            self._due.add(duty)

    def take(self, duty: str) -> bool:
        due = duty in self._due
        self._due.discard(duty)
        return due

    def jump(self) -> float:
        """Return by how many seconds the clock has jumped since the last call, or 0."""
        before = self._offset
        self._offset = time.time() - time.monotonic()
        if abs(self._offset - before) < _JUMP_SECONDS:
            return 0.0
        self.set(self._intervals)
        return self._offset - before

    def close(self) -> None:
        self._scheduler.shutdown(wait=False)

    def _remind(self, duty: str) -> None:
        self._due.add(duty)
        self._wake()
