"""Leaves a trace of the files being decoded, so that a crash or hang can be laid at one's door."""

from __future__ import annotations

import json
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_lock = threading.Lock()
_open: list[str] = []
_trace: int | None = None


@contextmanager
def decoding(path: str | os.PathLike[str]) -> Iterator[None]:
    """Wrap the calls that hand an input file's bytes to a C library. Free outside a worker."""
    name = os.fspath(path)
    with _lock:
        _open.append(name)
        _write()
    try:
        yield
    finally:
        with _lock:
            _open.remove(name)
            _write()


@contextmanager
def tracing(trace: Path) -> Iterator[None]:
    """Keep the trace in this file, which is left behind only if the process dies."""
    global _trace
    with suppress(OSError):  # a full disk must not stop the job for the trace's sake
        trace.parent.mkdir(parents=True, exist_ok=True)
        _trace = os.open(trace, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o644)
    try:
        yield
    finally:
        if _trace is not None:
            os.close(_trace)
            _trace = None
            trace.unlink(missing_ok=True)


def take_suspects(trace: Path) -> tuple[Path, ...]:
    """Return the files that a dead process was decoding, and delete its trace."""
    try:
        line = trace.read_bytes().partition(b"\n")[0]
        trace.unlink()
        return tuple(Path(name) for name in dict.fromkeys(json.loads(line)))
    except (OSError, ValueError):
        return ()


def _write() -> None:
    if _trace is not None:
        with suppress(OSError):
            os.pwrite(_trace, json.dumps(_open).encode() + b"\n", 0)
