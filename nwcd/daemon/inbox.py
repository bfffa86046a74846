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

from nwcd.daemon.journal import Journal
from nwcd.daemon.log import Log
from nwcd.model.arrival import Arrival, Kind
from nwcd.model.events.daemon import INPUT_REJECTED
from nwcd.store.layout import iso

_FUTURE, _FUTURE_REASON = timedelta(hours=1), "wrongly dated: it is from the future"
_UNREADABLE = "cannot be read"  # the fault of its permissions or its disk, which may pass
_NWP_SETTLING, _PATIENCE = 4, 20  # multiples of the settling time


@dataclass(eq=False, slots=True)
class Entry:
    path: str
    kind: Kind
    signature: tuple[int, int]  # size and time of modification
    seen: float  # on the monotonic clock, as are all the daemon's times
    changed: float
    arrival: Arrival | None = None
    reason: str = ""  # why it is rejected
    pending: bool = False  # whether it has yet to be inspected
    deaths: int = 0  # of workers that inspected it


class Inbox:
    """``on_change`` is told of each file that becomes usable (True) or stops being so (False)."""

    def __init__(self, journal: Journal, log: Log, purpose: str, settle_seconds: float) -> None:
        self._journal, self._log, self.settle_seconds = journal, log, settle_seconds
        self.entries: dict[str, Entry] = {}
        self.on_change: Callable[[Entry, bool], None] = lambda entry, usable: None
        self.unknown: dict[Kind, Counter[float]] = {
            kind: Counter() for kind in ("satellite", "nwp", "product", "sounder")
        }
        self._timers: list[
            tuple[float, int, Entry, str]
        ] = []  # a file settles, or its doubt hardens
        self._queues: dict[bool, list[Entry]] = {
            False: [],
            True: [],
        }  # the imager's and the sounder's
        self._count = 0
        if journal.read("SELECT value FROM meta WHERE key = 'purpose'") != [(purpose,)]:
            self.start_afresh(purpose)
        self._stored = {os.fsdecode(row[0]): row[1:] for row in journal.read("SELECT * FROM files")}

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
                self.on_change(old, False)
            self._journal.write("DELETE FROM files WHERE path = ?", os.fsencode(path))
        if status is None:
            return
        now, signature = time.monotonic(), (status.st_size, status.st_mtime_ns)
        age = max(time.time() - status.st_ctime, 0) if old is None else 0
        entry = self.entries[path] = Entry(path, kind, signature, round(now, 1), now - age)
        stored = self._stored.pop(path, None)
        if (
            stored
            and stored[:3] == (kind, *signature)
            and not stored[4].startswith((_FUTURE_REASON, _UNREADABLE))
        ):
            entry.reason = stored[4]
            if stored[3]:
                entry.arrival = _from_json(path, kind, stored[3])
                self.on_change(entry, True)
        elif not stat.S_ISREG(status.st_mode):
            why = (
                "it is a link that leads nowhere"
                if stat.S_ISLNK(status.st_mode)
                else "it is not a regular file"
            )
            self._after(entry, _PATIENCE, why)
        else:
            entry.pending = True
            self.unknown[kind][entry.seen] += 1
            self._after(entry, _NWP_SETTLING if kind == "nwp" else 1, "")

    def forget_absent(self) -> None:
        """Drop the journal's rows of files that were not found at the start."""
        for path in self._stored:
            self._journal.write("DELETE FROM files WHERE path = ?", os.fsencode(path))
        self._stored = {}

    def tick(self) -> None:
        while self._timers and self._timers[0][0] <= time.monotonic():
            _, _, entry, doubt = heapq.heappop(self._timers)
            if self.entries.get(entry.path) is entry:
                if doubt:
                    self.reject(entry.path, doubt)
                else:
                    self.put_back(entry)

    def take(self, sounder: bool, most: int) -> list[Entry]:
        """Return files to inspect, the newest first. One that killed a worker goes alone."""
        queue, batch = self._queues[sounder], list[Entry]()
        while queue and len(batch) < most and not (batch and (batch[0].deaths or queue[-1].deaths)):
            if self.entries.get((entry := queue.pop()).path) is entry:
                batch.append(entry)
        return batch

    def queued(self, sounder: bool) -> int:
        return len(self._queues[sounder])

    def put_back(self, entry: Entry) -> None:
        self._queues[entry.kind == "sounder"].append(entry)

    def inspected(self, entry: Entry, verdict: Arrival | str) -> None:
        if self.entries.get(entry.path) is not entry:
            return
        self._resolve(entry)
        if isinstance(verdict, str):
            self._after(entry, _PATIENCE, verdict)  # its transfer may merely have paused
        elif entry.kind != "nwp" and verdict.start > datetime.now(UTC) + _FUTURE:
            self.reject(
                entry.path,
                f"{_FUTURE_REASON}, {iso(verdict.start)}; or is this machine's clock wrong?",
            )
        else:
            entry.arrival, entry.reason = verdict, ""
            self._store(entry)
            self.on_change(entry, True)

    def reject(self, path: str, reason: str) -> bool:
        """Return False if the file is no input, or is rejected already."""
        entry = self.entries.get(path)
        if entry is None or entry.reason:
            return False
        self._resolve(entry)
        if entry.arrival:
            self.on_change(entry, False)
        entry.arrival, entry.reason = None, reason
        self._store(entry)
        self._log(INPUT_REJECTED(file=path, reason=reason))
        return True

    def reconsider_future(self) -> None:
        """Look again at the files whose dates a wrong clock may have put in the future."""
        for entry in self.entries.values():
            if entry.reason.startswith(_FUTURE_REASON):
                entry.reason = ""
                self._inspect_again(entry)

    def reconsider_unreadable(self) -> None:
        """Look again, without a second event, at the files that the system would not give."""
        for entry in self.entries.values():
            if entry.reason.startswith(_UNREADABLE) and os.access(entry.path, os.R_OK):
                self._inspect_again(entry)

    def _inspect_again(self, entry: Entry) -> None:
        if not entry.pending:
            entry.pending, entry.seen = True, round(time.monotonic(), 1)
            self.unknown[entry.kind][entry.seen] += 1
            self.put_back(entry)

    @property
    def busy(self) -> bool:
        return bool(self._timers) or any(self.unknown.values())

    def _after(self, entry: Entry, settlings: float, doubt: str) -> None:
        self._count += 1
        heapq.heappush(
            self._timers,
            (entry.changed + settlings * self.settle_seconds, self._count, entry, doubt),
        )

    def _resolve(self, entry: Entry) -> None:
        if entry.pending:
            entry.pending, counts = False, self.unknown[entry.kind]
            counts[entry.seen] -= 1
            if not counts[entry.seen]:
                del counts[entry.seen]

    def _store(self, entry: Entry) -> None:
        described = _to_json(entry.arrival) if entry.arrival else ""
        reason = entry.reason.encode(errors="replace").decode()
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
    return Arrival(Path(path), kind, form, *times, satellite, sector, tuple(contents), detail)
