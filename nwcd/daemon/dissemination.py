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
class _Transfer:
    path: str
    attempts: int = 0
    due: float = 0.0  # when to try it; while it is tried, when to give up
    process: subprocess.Popen[bytes] | None = None
    errors: bytes = b""  # the end of the command's standard error


class Outbox:
    """With ``retry`` false, as in `run --once`, a failure is left for the next start."""

    def __init__(
        self, settings: DisseminationSettings, journal: Journal, log: Log, *, retry: bool
    ) -> None:
        self._journal = journal
        self._log = log
        self._retry = retry
        self._waiting: dict[str, _Transfer] = {}
        self._sending: list[_Transfer] = []
        self.configure(settings)

    def configure(self, settings: DisseminationSettings) -> None:
        """Take settings, and try again all that is unsent."""
        self._settings = settings
        sending = {transfer.path for transfer in self._sending}
        unsent = (
            self._journal.read("SELECT path FROM outbox ORDER BY rowid") if settings.command else []
        )
        self._waiting = {path: _Transfer(path) for (path,) in unsent if path not in sending}

    def add(self, paths: Iterable[Path]) -> None:
        for path in paths:
            if self._settings.command and any(
                fnmatchcase(path.name, p) for p in self._settings.patterns
            ):
                self._journal.put("outbox", str(path))
                self._waiting[str(path)] = _Transfer(str(path))

    def __len__(self) -> int:
        return len(self._waiting) + len(self._sending)

    @property
    def sending(self) -> bool:
        return bool(self._sending)

    def tick(self) -> None:
        now = time.monotonic()
        for transfer in list(self._sending):
            self._watch(transfer, now)
        for transfer in list(self._waiting.values()):
            if (
                len(self._sending) < _AT_ONCE
                and transfer.due <= now
                and all(p.path != transfer.path for p in self._sending)
            ):
                self._send(self._waiting.pop(transfer.path), now)

    def close(self) -> None:
        for transfer in self._sending:
            _kill(transfer)

    def _send(self, transfer: _Transfer, now: float) -> None:
        if not Path(transfer.path).exists():
            self._journal.write("DELETE FROM outbox WHERE path = ?", transfer.path)
            self._log(
                DISSEMINATION_FAILED(file=transfer.path, reason="the product has been deleted")
            )
            return
        command = self._settings.command
        words = [word.replace("{file}", transfer.path) for word in command]
        words += [] if any("{file}" in word for word in command) else [transfer.path]
        transfer.due = now + self._settings.timeout_seconds
        transfer.errors = b""
        try:
            transfer.process = subprocess.Popen(
                words,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.PIPE,
                start_new_session=True,
            )
        except OSError as error:
            self._failed(transfer, f"{words[0]}: {error.strerror}")
            return
        assert transfer.process.stderr
        os.set_blocking(transfer.process.stderr.fileno(), False)
        self._sending.append(transfer)

    def _watch(self, transfer: _Transfer, now: float) -> None:
        assert transfer.process and transfer.process.stderr
        status = transfer.process.poll()
        with suppress(BlockingIOError):
            transfer.errors = (
                transfer.errors + os.read(transfer.process.stderr.fileno(), 1 << 16)
            )[-_KEPT_ERROR_BYTES:]
        if status is None and now < transfer.due:
            return
        self._sending.remove(transfer)
        _kill(transfer)
        if status == 0:
            if transfer.path not in self._waiting:  # unless it has been made again meanwhile
                self._journal.write("DELETE FROM outbox WHERE path = ?", transfer.path)
            self._log(DISSEMINATED(file=transfer.path))
        else:
            what = (
                f"exit status {status}"
                if status
                else f"timed out after {self._settings.timeout_seconds:g} s"
            )
            self._failed(
                transfer,
                f"{what}: {transfer.errors.decode(errors='replace').strip()}".removesuffix(": "),
            )

    def _failed(self, transfer: _Transfer, reason: str) -> None:
        transfer.attempts = transfer.attempts + 1
        pause = None
        if self._retry and transfer.attempts < self._settings.attempts:
            pause = min(
                self._settings.retry_seconds * 2 ** (transfer.attempts - 1), _LONGEST_PAUSE_SECONDS
            )
            transfer.due = time.monotonic() + pause
            self._waiting.setdefault(transfer.path, transfer)
        self._log(
            DISSEMINATION_FAILED(
                file=transfer.path, reason=reason, attempt=transfer.attempts, retry_seconds=pause
            )
        )


def _kill(transfer: _Transfer) -> None:
    assert transfer.process and transfer.process.stderr
    if transfer.process.poll() is None:
        with suppress(ProcessLookupError, PermissionError, subprocess.TimeoutExpired):
            os.killpg(transfer.process.pid, signal.SIGKILL)
            transfer.process.wait(1)
    transfer.process.stderr.close()
