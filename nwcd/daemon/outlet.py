"""Writes to standard output or error from a thread, so that a blocked reader stops nothing."""

from __future__ import annotations

import atexit
import os
import select
import threading
import time
from collections import deque
from collections.abc import Callable

_ORDINARY_BYTES = 4 << 20  # with so much waiting, only urgent lines are still taken
_MOST_BYTES = 32 << 20
_CLOSING_SECONDS = 3
_BLOCKED_SECONDS = 30  # without any progress; until then, output is merely slow


class Outlet:
    """A bounded queue of lines before a file descriptor.

    ``describe_loss`` gives the line that says how many were dropped. A ``patient`` outlet makes
    its caller wait for slow output, and drops lines only when that is blocked.
    """

    def __init__(
        self, descriptor: int, describe_loss: Callable[[int], bytes], *, patient: bool = False
    ) -> None:
        self._descriptor = descriptor
        self._describe_loss = describe_loss
        self._patient = patient
        self._lines: deque[bytes] = deque()
        self._bytes = 0  # waiting, or being written
        self._dropped = 0
        self._progressed = time.monotonic()
        self._closed = False
        self._changed = threading.Condition()
        threading.Thread(target=self._drain, name="outlet", daemon=True).start()
        atexit.register(self.close)

    def put(self, line: bytes, *, urgent: bool = False) -> None:
        with self._changed:
            if not self._bytes:
                self._progressed = time.monotonic()
            if self._patient:
                self._wait_while_flowing(lambda: self._bytes < _ORDINARY_BYTES)
            if self._bytes < (_MOST_BYTES if urgent else _ORDINARY_BYTES):
                self._append(line)
            else:
                self._dropped += 1

    def close(self) -> None:
        """Write what waits, unless output is blocked."""
        atexit.unregister(self.close)
        with self._changed:
            if self._patient:
                self._wait_while_flowing(lambda: not self._bytes)
            else:
                self._changed.wait_for(lambda: not self._bytes, _CLOSING_SECONDS)
            self._closed = True
            self._changed.notify_all()

    def _append(self, line: bytes) -> None:
        self._lines.append(line)
        self._bytes += len(line)
        self._changed.notify_all()

    def _wait_while_flowing(self, done: Callable[[], bool]) -> None:
        while not done():
            left = self._progressed + _BLOCKED_SECONDS - time.monotonic()
            if left <= 0:
                return
            self._changed.wait(left)

    def _drain(self) -> None:
        reported = 0  # the losses that a line on its way tells of
        while lines := self._take():
            text = b"".join(lines)
            written = self._write(text)
            with self._changed:
                self._bytes -= len(text)
                self._progressed = time.monotonic()
                if not written:
                    self._dropped += len(lines)
                if reported:
                    if not written:
                        self._dropped += reported - 1
                    reported = 0
                if written and self._dropped and self._bytes < _ORDINARY_BYTES:
                    reported = self._dropped
                    self._dropped = 0
                    notice = self._describe_loss(reported)
                    self._lines.appendleft(notice)
                    self._bytes += len(notice)
                self._changed.notify_all()

    def _take(self) -> list[bytes]:
        """Wait for lines, and return as many as a pipe takes in one piece; none once closed."""
        with self._changed:
            self._changed.wait_for(lambda: self._lines or self._closed)
            lines: list[bytes] = []
            size = 0
            while self._lines and (not lines or size + len(self._lines[0]) <= select.PIPE_BUF):
                size += len(self._lines[0])
                lines.append(self._lines.popleft())
            return lines

    def _write(self, text: bytes) -> bool:
        """Bypass Python's buffer: a thread that blocks with its lock would hang the exit."""
        while text:
            try:
                text = text[os.write(self._descriptor, text) :]
            except BlockingIOError:
                select.select([], [self._descriptor], [])
            except OSError:  # a full disk or a closed pipe must not stop the products
                return False
        return True
