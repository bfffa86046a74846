"""What is known of every input file: settling, being inspected, described or rejected."""

from __future__ import annotations

import heapq
import json
import os
import stat
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import NamedTuple, get_args

from nwcd.daemon.journal import Journal
from nwcd.daemon.log import Log
from nwcd.model.arrival import OPTIONAL_KINDS, SLOT_KINDS, SPECTRA_FORMATS, Arrival, Kind
from nwcd.model.errors import Blame, InputError
from nwcd.model.events.daemon import INPUT_REJECTED
from nwcd.store.layout import iso

SEEN_RESOLUTION_SECONDS = 0.1  # of `Entry.seen`
_FUTURE = timedelta(hours=1)
# Multiples of the settling time: before NWP is inspected, and before a file is rejected.
_NWP_SETTLINGS = 4
_REJECTION_SETTLINGS = 20


@dataclass(eq=False, slots=True)
class Entry:
    path: str
    kind: Kind
    signature: tuple[int, int]  # size and time of modification
    seen: float  # on the monotonic clock, as are all the daemon's times
    changed: float
    arrival: Arrival | None = None
    rejection: InputError | None = None
    pending: bool = False  # whether it has yet to be inspected
    just_inspected: bool = False  # while ``on_change`` is first told of it
    deaths: int = 0  # of workers that inspected it

    @property
    def size(self) -> int:
        size, _ = self.signature
        return size


class _Timer(NamedTuple):
    """When a file has settled and may be inspected, or is at last rejected."""

    due: float
    number: int  # breaks ties
    entry: Entry
    rejection: InputError | None


class _Stored(NamedTuple):
    """A file's row in the journal."""

    kind: Kind
    signature: tuple[int, int]
    arrival: str  # JSON, or empty if it is rejected
    reason: str


class Inbox:
    """``on_change`` is told of each file that becomes usable (True) or stops being so (False).

    It is not told of the optional kinds. ``on_any_change`` is told of all.
    """

    def __init__(self, journal: Journal, log: Log, purpose: str, settle_seconds: float) -> None:
        self._journal = journal
        self._log = log
        self.settle_seconds = settle_seconds
        self.entries: dict[str, Entry] = {}
        self.on_change: Callable[[Entry, bool], None] = lambda entry, usable: None
        self.on_any_change: Callable[[Entry, bool], None] = lambda entry, usable: None
        self.unknown: dict[Kind, Counter[float]] = {kind: Counter() for kind in get_args(Kind)}
        self._timers: list[_Timer] = []
        # By whether the sounder's worker, which no slot waits for, is to inspect them.
        self._queues: dict[bool, list[Entry]] = {False: [], True: []}
        self._count = 0
        if journal.read("SELECT value FROM meta WHERE key = 'purpose'") != [(purpose,)]:
            self.start_afresh(purpose)
        self._stored = {
            os.fsdecode(path): _Stored(kind, (size, mtime_ns), arrival, reason)
            for path, kind, size, mtime_ns, arrival, reason in journal.read("SELECT * FROM files")
        }

    def start_afresh(self, purpose: str) -> None:
        """Forget every verdict: what is foreign depends on the configuration."""
        for entry in list(self.entries.values()):
            self.notice(entry.path, entry.kind, None)
        self._journal.write("DELETE FROM files")
        self._journal.put("meta", "purpose", purpose)

    def notice(self, path: str, kind: Kind, status: os.stat_result | None) -> None:
        """Take note that a file is new, has changed or has gone."""
        if old := self.entries.pop(path, None):
            self._resolve(old)
            if old.arrival:
                self._tell(old, False)
            self._journal.write("DELETE FROM files WHERE path = ?", os.fsencode(path))
        if status is None:
            return
        now = time.monotonic()
        signature = (status.st_size, status.st_mtime_ns)
        age = max(time.time() - status.st_ctime, 0) if old is None else 0
        entry = self.entries[path] = Entry(path, kind, signature, round(now, 1), now - age)
        stored = self._stored.pop(path, None)
        if stored and stored.kind == kind and stored.signature == signature:
            if stored.arrival:
                entry.arrival = _from_json(path, kind, stored.arrival)
                self._tell(entry, True)
            else:
                entry.rejection = InputError(path, stored.reason)
        elif stat.S_ISLNK(status.st_mode):
            self._reject_later(entry, InputError(path, "it is a link that leads nowhere"))
        elif not stat.S_ISREG(status.st_mode):
            self._reject_later(entry, InputError(path, "it is not a regular file"))
        else:
            entry.pending = True
            self.unknown[kind][entry.seen] += 1
            self._after(entry, _NWP_SETTLINGS if kind == "nwp" else 1)

    def forget_absent(self) -> None:
        """Drop the journal's rows of files that were not found at the start."""
        for path in self._stored:
            self._journal.write("DELETE FROM files WHERE path = ?", os.fsencode(path))
        self._stored = {}

    def tick(self) -> None:
        while self._timers and self._timers[0].due <= time.monotonic():
            timer = heapq.heappop(self._timers)
            if self.entries.get(timer.entry.path) is not timer.entry:
                continue
            if timer.rejection:
                self.reject(timer.rejection)
            else:
                self.put_back(timer.entry)

    def take(self, sounder: bool, most: int) -> list[Entry]:
        """Return files to inspect, the newest first. One that killed a worker goes alone."""
        queue = self._queues[sounder]
        batch = list[Entry]()
        while queue and len(batch) < most and not (batch and (batch[0].deaths or queue[-1].deaths)):
            if self.entries.get((entry := queue.pop()).path) is entry:
                batch.append(entry)
        return batch

    def queued(self, sounder: bool) -> int:
        return len(self._queues[sounder])

    def put_back(self, entry: Entry) -> None:
        self._queues[entry.kind not in SLOT_KINDS].append(entry)

    def inspected(self, entry: Entry, verdict: Arrival | InputError) -> None:
        if self.entries.get(entry.path) is not entry:
            return
        self._resolve(entry)
        if isinstance(verdict, InputError):
            self._reject_later(entry, InputError(entry.path, verdict.reason, blame=verdict.blame))
        elif entry.kind != "nwp" and verdict.start > datetime.now(UTC) + _FUTURE:
            reason = (
                f"wrongly dated: it is from the future, {iso(verdict.start)};"
                " or is this machine's clock wrong?"
            )
            self.reject(InputError(entry.path, reason, blame=Blame.CLOCK))
        else:
            entry.arrival = verdict
            entry.rejection = None
            self._store(entry)
            entry.just_inspected = True
            self._tell(entry, True)
            entry.just_inspected = False

    def has_changed(self, path: str, signature: tuple[int, int]) -> bool:
        """Say whether a file is no longer the one that had this signature, and take note of it."""
        entry = self.entries.get(path)
        if entry is None:
            return False
        try:
            status = Path(path).stat()
        except OSError:
            return False
        present = status.st_size, status.st_mtime_ns
        if present != entry.signature:
            self.notice(path, entry.kind, status)
        return present != signature

    def reject(self, error: InputError) -> None:
        """Set a file aside, unless it is no input or is rejected already."""
        entry = self.entries.get(error.file)
        if entry is None or entry.rejection:
            return
        self._resolve(entry)
        if entry.arrival:
            self._tell(entry, False)
        entry.arrival = None
        entry.rejection = error
        self._store(entry)
        self._log(INPUT_REJECTED(file=error.file, reason=error.reason))

    def reconsider_future(self) -> None:
        """Look again at the files whose dates a wrong clock may have put in the future."""
        for entry in self._rejected_for(Blame.CLOCK):
            entry.rejection = None
            self._inspect_again(entry)

    def reconsider_unreadable(self) -> None:
        """Look again, without a second event, at the files that the system would not give."""
        for entry in self._rejected_for(Blame.ACCESS):
            if os.access(entry.path, os.R_OK):
                self._inspect_again(entry)

    def _rejected_for(self, blame: Blame) -> list[Entry]:
        return [e for e in self.entries.values() if e.rejection and e.rejection.blame == blame]

    def _inspect_again(self, entry: Entry) -> None:
        if not entry.pending:
            entry.pending = True
            entry.seen = round(time.monotonic(), 1)
            self.unknown[entry.kind][entry.seen] += 1
            self.put_back(entry)

    @property
    def busy(self) -> bool:
        return bool(self._timers) or any(self.unknown.values())

    @property
    def awaits_inspection(self) -> bool:
        """Whether any file that a slot or window may need has yet to be inspected."""
        return any(seen for kind, seen in self.unknown.items() if kind not in OPTIONAL_KINDS)

    def _tell(self, entry: Entry, usable: bool) -> None:
        if entry.kind not in OPTIONAL_KINDS:
            self.on_change(entry, usable)
        self.on_any_change(entry, usable)

    def _reject_later(self, entry: Entry, rejection: InputError) -> None:
        """Its transfer may merely have paused, so it is rejected only if it stays as it is."""
        self._after(entry, _REJECTION_SETTLINGS, rejection)

    def _after(self, entry: Entry, settlings: float, rejection: InputError | None = None) -> None:
        self._count += 1
        due = entry.changed + settlings * self.settle_seconds
        heapq.heappush(self._timers, _Timer(due, self._count, entry, rejection))

    def _resolve(self, entry: Entry) -> None:
        if entry.pending:
            entry.pending = False
            counts = self.unknown[entry.kind]
            counts[entry.seen] -= 1
            if not counts[entry.seen]:
                del counts[entry.seen]

    def _store(self, entry: Entry) -> None:
        if entry.rejection and entry.rejection.blame != Blame.CONTENTS:  # the next start tries anew
            self._journal.write("DELETE FROM files WHERE path = ?", os.fsencode(entry.path))
            return
        described = _to_json(entry.arrival) if entry.arrival else ""
        reason = entry.rejection.reason.encode(errors="replace").decode() if entry.rejection else ""
        self._journal.put(
            "files", os.fsencode(entry.path), entry.kind, *entry.signature, described, reason
        )


def _to_json(arrival: Arrival) -> str:
    times = [arrival.start.isoformat(), arrival.end.isoformat()]
    return json.dumps(
        [
            arrival.format,
            *times,
            arrival.satellite,
            arrival.sector,
            arrival.contents,
            arrival.detail,
        ]
    )


def _from_json(path: str, kind: Kind, text: str) -> Arrival:
    form, start, end, satellite, sector, contents, detail = json.loads(text)
    times = datetime.fromisoformat(start), datetime.fromisoformat(end)
    if form in SPECTRA_FORMATS:
        kind = "spectra"
    return Arrival(Path(path), kind, form, *times, satellite, sector, tuple(contents), detail)
