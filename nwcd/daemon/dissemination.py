"""Runs the operator's command for each finished product, at least once, beside the chain.

A file that fails is tried for good, after a pause of its own. It loses that pause once, when
another file gets through. Files wait in three queues, so that those that fail hold up no others,
and a queue whose files all fail is slowed down.
"""

from __future__ import annotations

import heapq
import itertools
import os
import signal
import subprocess
import time
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from pathlib import Path

from nwcd.config.daemon import DisseminationSettings
from nwcd.daemon.journal import Journal
from nwcd.daemon.log import Log
from nwcd.model.events.daemon import DISSEMINATED, DISSEMINATION_FAILED

_AT_ONCE = 2
_LONGEST_PAUSE_SECONDS = 300
_FAILURES_BEFORE_SLOWING = 30  # in a row, in one queue
_SLOWED_SECONDS = 3  # between the commands of a slowed queue
_FILES_PER_TICK = 50  # looked at, in each queue
_KEPT_ERROR_BYTES = 300


@dataclass(eq=False, slots=True)
class _Transfer:
    path: str
    attempts: int = 0
    hastened: bool = False  # whether it has lost its pause once
    made_again: bool = False  # while it was being sent
    deadline: float = 0.0
    process: subprocess.Popen[bytes] | None = None
    errors: bytes = b""  # the end of the command's standard error


@dataclass(eq=False)
class _Queue:
    """Transfers by the time that they are due, and then in their order of coming."""

    at_once: int = _AT_ONCE
    heap: list[tuple[float, int, _Transfer]] = field(default_factory=list)
    failures: int = 0  # in a row
    last_start: float = 0.0
    numbers: itertools.count[int] = field(default_factory=itertools.count)

    @property
    def slowed(self) -> bool:
        return self.failures >= _FAILURES_BEFORE_SLOWING

    def put(self, transfer: _Transfer, due: float = 0.0) -> None:
        heapq.heappush(self.heap, (due, next(self.numbers), transfer))

    def take(self, now: float) -> _Transfer | None:
        if not self.heap or (self.slowed and now < self.last_start + _SLOWED_SECONDS):
            return None
        due, _, transfer = self.heap[0]
        if due > now:
            return None
        heapq.heappop(self.heap)
        return transfer


class Outbox:
    """With ``retry`` false, as in `run --once`, a failure is left for the next start."""

    def __init__(
        self, settings: DisseminationSettings, journal: Journal, log: Log, *, retry: bool
    ) -> None:
        self._journal = journal
        self._log = log
        self._retry = retry
        self._unsent: dict[str, _Transfer] = {}
        self._sending: dict[_Transfer, _Queue] = {}
        self._overdue: dict[str, str] = {}  # why, for each file that has failed `attempts` times
        self._outage = ""  # why, once all has failed for as long as one file's attempts take
        self._failing_since: float | None = None
        self._new = _Queue()
        self._backlog = _Queue()
        self._retries = _Queue(at_once=1)
        self.configure(settings)

    def configure(self, settings: DisseminationSettings) -> None:
        """Take settings, and try again all that is unsent."""
        self._settings = settings
        paths = []
        if settings.command:
            rows = self._journal.read("SELECT path FROM outbox ORDER BY rowid")
            paths = [*(path for (path,) in rows), *self._unsent]
        else:
            self._overdue.clear()
            self._end_outage()
        for queue in self._queues:
            queue.heap.clear()
            queue.failures = 0
        sending = {transfer.path: transfer for transfer in self._sending}
        self._unsent = {}
        for path in dict.fromkeys(paths):
            self._unsent[path] = sending.get(path) or _Transfer(path)
            if path not in sending:
                self._backlog.put(self._unsent[path])
        self._owed = set(self._unsent)  # the files that have attempts left
        self._may_hasten = False

    def add(self, paths: Iterable[Path]) -> None:
        for path in paths:
            if self._settings.command and any(
                fnmatchcase(path.name, p) for p in self._settings.patterns
            ):
                self._journal.put("outbox", str(path))
                self._enqueue(str(path))

    def __len__(self) -> int:
        return len(self._unsent)

    def unsent_paths(self) -> set[str]:
        return set(self._unsent)

    def write_again(self) -> None:
        """Put all that is unsent in a journal that has been begun anew."""
        for path in self._unsent:
            self._journal.put("outbox", path)

    @property
    def sending(self) -> bool:
        return bool(self._sending)

    @property
    def trouble(self) -> str:
        """The reason for an alarm, or "" if all is well."""
        reason = self._outage or next(iter(self._overdue.values()), "")
        if not reason:
            return ""
        return f"{len(self)} unsent; {reason}"

    @property
    def busy(self) -> bool:
        """Whether a run that is to end should wait: not for spent files, nor out a long outage."""
        if self._retry:
            hopeless = self._outage and any(queue.slowed for queue in self._queues)
            return bool(self._owed) and not hopeless
        return any(
            not queue.slowed and (queue.heap or queue in self._sending.values())
            for queue in self._queues
        )

    def tick(self) -> None:
        now = time.monotonic()
        for transfer in list(self._sending):
            self._watch(transfer, now)
        for queue in self._queues:
            for _ in range(_FILES_PER_TICK):
                if not self._has_room(queue) or not (due := queue.take(now)):
                    break
                if self._unsent.get(due.path) is due:  # or a newer product has taken its place
                    self._send(due, queue, now)

    def close(self) -> None:
        for transfer in self._sending:
            _kill(transfer)

    @property
    def _queues(self) -> tuple[_Queue, ...]:
        return self._new, self._backlog, self._retries

    def _has_room(self, queue: _Queue) -> bool:
        own = list(self._sending.values()).count(queue)
        most = 1 if queue.slowed else queue.at_once
        return len(self._sending) < _AT_ONCE and own < most

    def _enqueue(self, path: str) -> None:
        self._owed.add(path)
        for transfer in self._sending:
            if transfer.path == path:
                transfer.made_again = True
                self._unsent[path] = transfer
                return
        self._unsent[path] = _Transfer(path)
        self._new.put(self._unsent[path])

    def _forget(self, path: str) -> None:
        self._journal.write("DELETE FROM outbox WHERE path = ?", path)
        self._unsent.pop(path, None)
        self._overdue.pop(path, None)
        self._owed.discard(path)
        if not self._unsent:
            self._end_outage()

    def _end_outage(self) -> None:
        self._outage = ""
        self._failing_since = None

    def _send(self, transfer: _Transfer, queue: _Queue, now: float) -> None:
        if _is_deleted(transfer.path):
            self._forget(transfer.path)
            self._log(
                DISSEMINATION_FAILED(file=transfer.path, reason="the product has been deleted")
            )
            return
        command = self._settings.command
        words = [word.replace("{file}", transfer.path) for word in command]
        words += [] if any("{file}" in word for word in command) else [transfer.path]
        queue.last_start = now
        transfer.deadline = now + self._settings.timeout_seconds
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
            self._failed(transfer, queue, f"{words[0]}: {error.strerror}")
            return
        assert transfer.process.stderr
        os.set_blocking(transfer.process.stderr.fileno(), False)
        self._sending[transfer] = queue

    def _watch(self, transfer: _Transfer, now: float) -> None:
        assert transfer.process and transfer.process.stderr
        status = transfer.process.poll()
        with suppress(BlockingIOError):
            transfer.errors = (
                transfer.errors + os.read(transfer.process.stderr.fileno(), 1 << 16)
            )[-_KEPT_ERROR_BYTES:]
        if status is None and now < transfer.deadline:
            return
        queue = self._sending.pop(transfer)
        _kill(transfer)
        transfer.process = None
        if status == 0:
            self._succeeded(transfer, queue)
        else:
            what = (
                f"exit status {status}"
                if status
                else f"timed out after {self._settings.timeout_seconds:g} s"
            )
            words = transfer.errors.decode(errors="replace").strip()
            self._failed(transfer, queue, f"{what}: {words}".removesuffix(": "))
        if transfer.made_again and transfer.path in self._unsent:
            self._enqueue(transfer.path)

    def _succeeded(self, transfer: _Transfer, queue: _Queue) -> None:
        if not transfer.made_again:
            self._forget(transfer.path)
        self._log(DISSEMINATED(file=transfer.path))
        self._end_outage()
        for working in (queue, self._new, self._backlog):
            working.failures = 0
        if self._may_hasten:
            self._hasten()

    def _hasten(self) -> None:
        """The target is up, so end the pauses, except of files that failed after this before."""
        self._may_hasten = False
        paused = self._retries.heap
        self._retries.heap = []
        for due, _, transfer in paused:
            if transfer.hastened:
                self._retries.put(transfer, due)
            else:
                transfer.hastened = True
                self._backlog.put(transfer)

    def _failed(self, transfer: _Transfer, queue: _Queue, reason: str) -> None:
        transfer.attempts += 1
        queue.failures += 1
        pause = None
        if self._unsent.get(transfer.path) is transfer:
            self._note_trouble(transfer, reason)
            self._journal.put("outbox", transfer.path)  # at the next start it goes last
            if self._retry:
                pause = self._pause_seconds(transfer.attempts)
                self._retries.put(transfer, time.monotonic() + pause)
                self._may_hasten |= not transfer.hastened
        self._log(
            DISSEMINATION_FAILED(
                file=transfer.path, reason=reason, attempt=transfer.attempts, retry_seconds=pause
            )
        )

    def _note_trouble(self, transfer: _Transfer, reason: str) -> None:
        now = time.monotonic()
        reason = f"{Path(transfer.path).name}: {reason}"
        if transfer.attempts >= self._settings.attempts:
            self._overdue[transfer.path] = reason
            self._owed.discard(transfer.path)
        if self._failing_since is None:
            self._failing_since = now
        # Among thousands of files, no single one has all its attempts soon.
        patience = sum(map(self._pause_seconds, range(1, self._settings.attempts)))
        if any(queue.slowed for queue in self._queues) and now >= self._failing_since + patience:
            self._outage = reason

    def _pause_seconds(self, failures: int) -> float:
        first = self._settings.retry_seconds
        doublings = min(failures, self._settings.attempts) - 1
        return min(first * 2.0**doublings, max(first, _LONGEST_PAUSE_SECONDS))


def _is_deleted(path: str) -> bool:
    """A file that cannot be looked at, or whose folder is not mounted, may well be there."""
    try:
        Path(path).stat()
    except FileNotFoundError:
        with suppress(OSError):
            return Path(path).parent.is_dir()
    except OSError:
        return False
    return False


def _kill(transfer: _Transfer) -> None:
    assert transfer.process and transfer.process.stderr
    if transfer.process.poll() is None:
        with suppress(ProcessLookupError, PermissionError, subprocess.TimeoutExpired):
            os.killpg(transfer.process.pid, signal.SIGKILL)
            transfer.process.wait(1)
    transfer.process.stderr.close()
