"""Finds what changes in the input folders. Polling is the truth; file events only hasten it.

A folder is listed when its own time changes, files that changed lately are looked at
often, and all the others in turn, a few at a time. So a huge folder costs little while idle.
"""

# Paths are strings here: with 100,000 files, Path objects cost too much.
# ruff: noqa: PTH114, PTH116, PTH118, PTH119, PTH120, PTH208

from __future__ import annotations

import os
import stat
import time
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any

from watchdog import events
from watchdog.observers import Observer

_IN_PROGRESS = (
    ".tmp",
    ".temp",
    ".part",
    ".partial",
    ".filepart",
    ".crdownload",
    ".download",
    ".inprogress",
    ".lock",
    "~",
)
_STATS_PER_SECOND = 300
_LIVELY_FILES = 300
_LIVELY_SECONDS = 120
_LIVELIEST_FILES = 50  # looked at on every tick; the other lively ones once a second
_DEEPEST = 8
_CHANGES = [
    events.FileCreatedEvent, events.FileModifiedEvent, events.FileMovedEvent,
    events.FileDeletedEvent,
]  # fmt: skip

Change = tuple[str, os.stat_result | None]  # None: it has gone


@dataclass
class _Folder:
    depth: int
    stamp: tuple[int, int] = (0, 0)  # its inode and time when it was listed
    names: set[str] = field(default_factory=set)
    not_before: float = 0.0
    again_at: float = 0.0  # a change within the clock's resolution leaves the time as it was


class Scanner(events.FileSystemEventHandler):
    """One input folder, with its subfolders. Links are followed."""

    def __init__(self, root: Path, wake: Callable[[], None]) -> None:
        self.root = root
        self.trouble = ""
        self._wake = wake
        self._folders = {str(root): _Folder(0)}
        self._files: dict[str, tuple[int, int]] = {}
        self._lively: dict[str, float] = {}
        self._turn: list[str] = []
        self._reported: deque[str] = deque(maxlen=10_000)
        self._last_poll = self._next_folders = self._next_lively = time.monotonic()
        self._credit = 0.0
        self._observer: Any = None
        self._watched = 0

    def poll(self, rescan_seconds: float) -> Iterator[Change]:
        now = time.monotonic()
        if now >= self._next_folders:
            self._next_folders = now + len(self._folders) / _STATS_PER_SECOND
            for path in list(self._folders):
                yield from self._list(path, now)
        if self.trouble:  # an absent mount does not mean that its files were deleted
            return
        self._credit += (now - self._last_poll) * min(
            len(self._files) / rescan_seconds, _STATS_PER_SECOND
        )
        count = int(min(self._credit, _STATS_PER_SECOND))
        self._last_poll = now
        self._credit %= 1
        self._turn = self._turn or list(self._files)
        due = {self._turn.pop() for _ in range(min(count, len(self._turn)))}
        due |= {self._reported.popleft() for _ in range(len(self._reported))}
        due.update(islice(reversed(self._lively), _LIVELIEST_FILES))
        if now >= self._next_lively:
            self._lively = {path: until for path, until in self._lively.items() if until > now}
            self._next_lively = now + 1
            due.update(self._lively)
        for path in due:
            if path in self._files:
                yield from self._look(path, 0)

    def relist(self) -> None:
        for folder in self._folders.values():
            folder.stamp = (0, 0)

    def watch(self) -> None:
        """Ask for file events, again if the folder has been replaced. Raises OSError."""
        inode = self.root.stat().st_ino
        if (
            self._observer
            and inode == self._watched
            and all(e.is_alive() for e in self._observer.emitters)
        ):
            return
        self.close()
        observer = Observer()
        observer.schedule(
            self, str(self.root), recursive=True, event_filter=[*_CHANGES, events.DirCreatedEvent]
        )
        observer.start()
        self._observer = observer
        self._watched = inode

    def close(self) -> None:
        if self._observer:
            self._observer.stop()
            self._observer = None

    def on_any_event(self, event: events.FileSystemEvent) -> None:
        quiet = not self._reported
        self._reported.append(os.fsdecode(event.dest_path or event.src_path))
        if quiet:
            self._wake()

    def _list(self, path: str, now: float) -> Iterator[Change]:
        folder = self._folders.get(path)
        if folder is None or now < folder.not_before:
            return
        try:
            status = os.stat(path)
            stamp = status.st_ino, status.st_mtime_ns
            if stamp == folder.stamp and not 0 < folder.again_at <= now:
                return
            names = set(os.listdir(path))
        except OSError as error:
            folder.stamp = (0, 0)
            if not folder.depth:
                self.trouble = f"{path}: {error.strerror}"
            return
        self.trouble = self.trouble if folder.depth else ""
        folder.again_at = (
            now + 1.1 if stamp != folder.stamp and time.time() - status.st_mtime < 2 else 0
        )
        before = folder.names
        folder.names = names
        folder.stamp = stamp
        folder.not_before = now + min(5 * (time.monotonic() - now), 0.5)
        for name in before - names:
            yield from self._forget(os.path.join(path, name))
        for name in sorted(names - before):
            if not (name.startswith(".") or name.lower().endswith(_IN_PROGRESS)):
                yield from self._look(os.path.join(path, name), folder.depth + 1)

    def _look(self, path: str, depth: int) -> Iterator[Change]:
        try:
            status = os.stat(path)
        except OSError:
            try:
                status = os.lstat(path)  # a link that leads nowhere
            except OSError:
                if folder := self._folders.get(os.path.dirname(path)):
                    folder.names.discard(os.path.basename(path))
                yield from self._forget(path)
                return
        if stat.S_ISDIR(status.st_mode):
            real = Path(path).resolve()
            parent = Path(path).parent.resolve()
            circular = parent.is_relative_to(real) or (
                os.path.islink(path) and real.is_relative_to(self.root.resolve())
            )
            if 0 < depth <= _DEEPEST and not circular:
                self._folders[path] = _Folder(depth)
                yield from self._list(path, time.monotonic())
        elif self._files.get(path) != (signature := (status.st_size, status.st_mtime_ns)):
            self._files[path] = signature
            if time.time() - status.st_ctime < _LIVELY_SECONDS:
                self._lively.pop(path, None)
                self._lively[path] = time.monotonic() + _LIVELY_SECONDS
                if len(self._lively) > _LIVELY_FILES:
                    del self._lively[next(iter(self._lively))]
            yield path, status

    def _forget(self, path: str) -> Iterator[Change]:
        if folder := self._folders.pop(path, None):
            for name in folder.names:
                yield from self._forget(os.path.join(path, name))
        elif self._files.pop(path, None):
            yield path, None
