"""Runs the operator's command for each finished product, at least once, beside the chain."""

from __future__ import annotations

import os
import signal
import subprocess
import time
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path

from nwcd.config.daemon import DisseminationSettings
from nwcd.daemon.journal import Journal
from nwcd.daemon.log import Log
from nwcd.model.events.daemon import DISSEMINATED, DISSEMINATION_FAILED

_AT_ONCE = 2
_LONGEST_PAUSE_SECONDS = 3600
_KEPT_ERROR_BYTES = 300


@dataclass(eq=False)
class _Parcel:
    path: str
    attempts: int = 0
    due: float = 0.0  # when to try it; while it is tried, when to give up
    process: subprocess.Popen[bytes] | None = None
    said: bytes = b""


class Outbox:
    """With ``patient`` false, as in `run --once`, a failure is left for the next start."""

    def __init__(
        self, settings: DisseminationSettings, journal: Journal, log: Log, *, patient: bool
    ) -> None:
        self._journal, self._log, self._patient = journal, log, patient
        self._waiting: dict[str, _Parcel] = {}
        self._sending: list[_Parcel] = []
        self.configure(settings)

    def configure(self, settings: DisseminationSettings) -> None:
        """Take settings, and try again all that is unsent."""
        self._settings, sending = settings, {parcel.path for parcel in self._sending}
        unsent = (
            self._journal.read("SELECT path FROM outbox ORDER BY rowid") if settings.command else []
        )
        self._waiting = {path: _Parcel(path) for (path,) in unsent if path not in sending}

    def add(self, paths: Iterable[Path]) -> None:
        for path in paths:
            if self._settings.command and any(
                fnmatchcase(path.name, p) for p in self._settings.patterns
            ):
                self._journal.put("outbox", str(path))
                self._waiting[str(path)] = _Parcel(str(path))

    def __len__(self) -> int:
        return len(self._waiting) + len(self._sending)

    @property
    def sending(self) -> bool:
        return bool(self._sending)

    def tick(self) -> None:
        now = time.monotonic()
        for parcel in list(self._sending):
            self._watch(parcel, now)
        for parcel in list(self._waiting.values()):
            if (
                len(self._sending) < _AT_ONCE
                and parcel.due <= now
                and all(p.path != parcel.path for p in self._sending)
            ):
                self._send(self._waiting.pop(parcel.path), now)

    def close(self) -> None:
        for parcel in self._sending:
            _kill(parcel)

    def _send(self, parcel: _Parcel, now: float) -> None:
        if not Path(parcel.path).exists():
            self._journal.write("DELETE FROM outbox WHERE path = ?", parcel.path)
            self._log(DISSEMINATION_FAILED(file=parcel.path, reason="the product has been deleted"))
            return
        command = self._settings.command
        words = [word.replace("{file}", parcel.path) for word in command]
        words += [] if any("{file}" in word for word in command) else [parcel.path]
        parcel.due, parcel.said = now + self._settings.timeout_seconds, b""
        try:
            parcel.process = subprocess.Popen(
                words,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.PIPE,
                start_new_session=True,
            )
        except OSError as error:
            self._failed(parcel, f"{words[0]}: {error.strerror}")
            return
        assert parcel.process.stderr
        os.set_blocking(parcel.process.stderr.fileno(), False)
        self._sending.append(parcel)

    def _watch(self, parcel: _Parcel, now: float) -> None:
        assert parcel.process and parcel.process.stderr
        status = parcel.process.poll()
        with suppress(BlockingIOError):
            parcel.said = (parcel.said + os.read(parcel.process.stderr.fileno(), 1 << 16))[
                -_KEPT_ERROR_BYTES:
            ]
        if status is None and now < parcel.due:
            return
        self._sending.remove(parcel)
        _kill(parcel)
        if status == 0:
            if parcel.path not in self._waiting:  # unless it has been made again meanwhile
                self._journal.write("DELETE FROM outbox WHERE path = ?", parcel.path)
            self._log(DISSEMINATED(file=parcel.path))
        else:
            what = (
                f"exit status {status}"
                if status
                else f"timed out after {self._settings.timeout_seconds:g} s"
            )
            self._failed(
                parcel, f"{what}: {parcel.said.decode(errors='replace').strip()}".removesuffix(": ")
            )

    def _failed(self, parcel: _Parcel, reason: str) -> None:
        parcel.attempts, pause = parcel.attempts + 1, None
        if self._patient and parcel.attempts < self._settings.attempts:
            pause = min(
                self._settings.retry_seconds * 2 ** (parcel.attempts - 1), _LONGEST_PAUSE_SECONDS
            )
            parcel.due = time.monotonic() + pause
            self._waiting.setdefault(parcel.path, parcel)
        self._log(
            DISSEMINATION_FAILED(
                file=parcel.path, reason=reason, attempt=parcel.attempts, retry_seconds=pause
            )
        )


def _kill(parcel: _Parcel) -> None:
    assert parcel.process and parcel.process.stderr
    if parcel.process.poll() is None:
        with suppress(ProcessLookupError, PermissionError, subprocess.TimeoutExpired):
            os.killpg(parcel.process.pid, signal.SIGKILL)
            parcel.process.wait(1)
    parcel.process.stderr.close()
