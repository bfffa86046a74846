"""Temporary copies of input files, which vanish even if the process is killed.

A copy needs a real name: readers take facts from it, and HDF5 cannot open a file that has none.
"""

from __future__ import annotations

import errno
import shutil
import subprocess
import tempfile
import threading
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from nwcd.io.guards import reading
from nwcd.model.errors import Blame, InputError, NwcdError

# A large file holds many channels, which are read one after another. Its copy waits for the next.
_LARGE_BYTES = 32 << 20
_KEPT_S = 20.0
# Its input ends when this process does, in whatever way.
_REMOVER = 'trap "" HUP INT TERM; read -r line; rm -rf -- "$1"'


class _UnwritableError(NwcdError):
    """The temporary folder failed, not the file that is copied."""


@dataclass
class _Copy:
    source: Hashable
    path: Path
    cleanup: ExitStack


_lock = threading.Lock()
_kept: list[_Copy] = []  # at most one, which nobody is reading


@contextmanager
def copy_of(path: Path, variant: Hashable, make: Callable[[Path], Path]) -> Iterator[Path]:
    """Yield the file that ``make`` writes into a folder, or a moment ago wrote for this file."""
    with reading(path, limit=1 << 63):
        status = path.stat()
    source = (path, variant, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
    copy = _take(source) or _make(path, source, make)
    large = copy.path.stat().st_size >= _LARGE_BYTES
    try:
        yield copy.path
    finally:
        if large:
            _keep(copy)
        else:
            copy.cleanup.close()


def write(target: Path, blocks: Iterable[bytes]) -> None:
    """Write a file for ``copy_of``, keeping the faults of writing apart from those of reading."""
    with _writing():
        target.parent.mkdir()
        target.touch()
    for block in blocks:
        with _writing(), target.open("ab") as file:
            file.write(block)


@contextmanager
def _writing() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        reason = f"cannot unpack into the temporary folder (TMPDIR): {error.strerror or error}"
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            raise OSError(errno.ENOSPC, reason) from error
        raise _UnwritableError(reason) from error


def _make(path: Path, source: Hashable, make: Callable[[Path], Path]) -> _Copy:
    try:
        with ExitStack() as cleanup:
            with _writing():
                folder = cleanup.enter_context(_folder())
            return _Copy(source, make(folder), cleanup.pop_all())
    except _UnwritableError as error:
        raise InputError(path, str(error), blame=Blame.ACCESS) from error


@contextmanager
def _folder() -> Iterator[Path]:
    folder = tempfile.mkdtemp(prefix="nwcd-unpacked-")
    try:
        remover = subprocess.Popen(
            ["/bin/sh", "-c", _REMOVER, "nwcd-remover", folder],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )
        try:
            yield Path(folder)
        finally:
            remover.communicate(b"\n")
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _take(source: Hashable) -> _Copy | None:
    with _lock:
        if _kept and _kept[0].source == source and _kept[0].path.exists():
            return _kept.pop()
    return None


def _keep(copy: _Copy) -> None:
    with _lock:
        while _kept:
            _kept.pop().cleanup.close()
        _kept.append(copy)
    timer = threading.Timer(_KEPT_S, _drop, [copy.source])
    timer.daemon = True
    timer.start()


def _drop(source: Hashable) -> None:
    with _lock:
        if _kept and _kept[0].source == source:
            _kept.pop().cleanup.close()
