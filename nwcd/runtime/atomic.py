"""Makes files appear whole or not at all."""

from __future__ import annotations

import errno
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

PARTIAL_GLOB = ".*.nwcd-part"
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EROFS, errno.EACCES, errno.EPERM)
_PROBE_BYTES = 1 << 20


class UnwritableError(OSError):
    """A folder takes no file, as it is full or read-only. Nothing is wrong with the file."""


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a hidden path beside ``path``; once it is written, sync it and rename it into place."""
    partial = _partial(path)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield partial
        _sync(partial)
        partial.replace(path)
        _sync(path.parent)
    except (OSError, RuntimeError) as error:
        # The netCDF library hides the system's error, so ask while the partial file takes its room.
        if refusal := _probe(path):
            raise UnwritableError(refusal.errno, refusal.strerror, str(path.parent)) from error
        raise
    finally:
        with suppress(OSError):
            partial.unlink()


def _partial(path: Path) -> Path:
    return path.with_name(f".{path.name[:200]}.{os.getpid()}-{secrets.token_hex(4)}.nwcd-part")


def _probe(path: Path) -> OSError | None:
    """Return the error with which the folder of ``path`` refuses any file, if it does."""
    probe = _partial(path)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        probe.write_bytes(os.urandom(_PROBE_BYTES))
        _sync(probe)
    except OSError as error:
        return error if error.errno in _NO_ROOM else None
    finally:
        with suppress(OSError):
            probe.unlink()
    return None


def write_text(path: Path, text: str) -> None:
    """Replace a text file atomically."""
    with atomic(path) as partial:
        partial.write_text(text, encoding="utf-8")


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
