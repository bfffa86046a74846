"""Passes on what libraries print, so that a blocked standard error hangs no job."""

from __future__ import annotations

import functools
import multiprocessing
import os
import threading
from multiprocessing.connection import Connection

from nwcd.daemon.outlet import Outlet

STANDARD_ERROR = 2
_LONGEST_LINE_BYTES = 4096


@functools.cache
def relay() -> Connection:
    """Return the end of a pipe that is always read, and leads to this process's standard error."""
    reader, writer = multiprocessing.Pipe(duplex=False)
    outlet = Outlet(STANDARD_ERROR, _describe_loss)
    descriptor = os.dup(reader.fileno())
    reader.close()

    def pass_on() -> None:
        with os.fdopen(descriptor, "rb") as pipe:
            while line := pipe.readline(_LONGEST_LINE_BYTES):
                outlet.put(line)

    threading.Thread(target=pass_on, name="standard error", daemon=True).start()
    return writer


def _describe_loss(count: int) -> bytes:
    return f"nwcd: standard error was blocked, and {count} lines are lost\n".encode()
