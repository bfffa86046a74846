"""What runs inside a worker process."""

from __future__ import annotations

import ctypes
import errno
import fcntl
import gc
import os
import pkgutil
import re
import resource
import shutil
import signal
import sys
import time
import traceback
import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from nwcd.config.configuration import Config
from nwcd.model.arrival import Arrival, Kind
from nwcd.model.errors import InputError, NwcdError
from nwcd.products.registry import INSPECTORS
from nwcd.runtime.atomic import UnwritableError
from nwcd.runtime.decoding import decoding, tracing
from nwcd.runtime.memory import (
    collector_paused,
    release_freed_arrays,
    reuse_freed_arrays,
)
from nwcd.runtime.threads import share_threads

WARM_UP_SECONDS = 1800
_NEARLY_FULL_BYTES = 4 << 20
_MOST_KEPT_MB = 512  # below this, small jobs are spared mapping their pages anew
_PR_SET_PDEATHSIG = 1


@dataclass(frozen=True)
class Task:
    function: str  # "module:function"
    arguments: tuple[Any, ...]
    trace: Path
    timeout_seconds: float


@dataclass(frozen=True)
class Outcome:
    value: Any = None
    reason: str = ""  # why it failed
    code: str | None = None
    traceback: str | None = None
    final: bool = False  # whether trying again would fail likewise
    disk_full: bool = False
    absent_file: str = ""  # that it failed to open
    killed: bool = False  # from outside, as by the kernel for want of memory
    culprits: tuple[InputError, ...] = ()  # the input files that may have caused it
    seconds: float = 0.0
    peak_mb: float = 0.0
    resident_mb: float = 0.0
    out_of_memory: bool = False


def prepare(parent: int, threads: int, busy: Any, niceness: int) -> None:
    """Start a worker: it dies with the daemon, and leaves standard output to the log."""
    os.dup2(2, 1)
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    if sys.platform == "linux":
        libc = ctypes.CDLL(None)
        libc.prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    reuse_freed_arrays()
    if os.getppid() != parent:
        os._exit(1)
    os.nice(niceness)
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    share_threads(lambda: threads // max(busy.value, 1))


def perform(task: Task) -> Outcome:
    with suppress(OSError):
        Path("/proc/self/clear_refs").write_text("5")  # restarts the count of peak memory
    start = time.perf_counter()
    found = {}
    try:
        with tracing(task.trace), warnings.catch_warnings(action="ignore"):
            found["value"] = _resolve(task.function)(*task.arguments)
    except Exception as error:
        found = _explain(error, task.trace.parent)
    if _memory_mb("RssAnon") > _MOST_KEPT_MB:
        release_freed_arrays()
    seconds = time.perf_counter() - start
    return Outcome(
        **found, seconds=seconds, peak_mb=_memory_mb("VmHWM"), resident_mb=_memory_mb("VmRSS")
    )


def inspect_files(files: Sequence[tuple[str, Kind]], config: Config) -> list[Arrival | InputError]:
    """Return each file's description, or why it has none."""
    verdicts: list[Arrival | InputError] = []
    for path, kind in files:
        inspect = _resolve(INSPECTORS[kind])
        try:
            with decoding(path):
                verdicts.append(inspect(Path(path), config))
        except InputError as error:
            verdicts.append(error)
    return verdicts


def warm_up(calls: Sequence[tuple[str, Config]], locks: Path) -> None:
    """Load the kernels. Workers that start together each compile a different part."""
    with collector_paused():
        taken = [call for call in calls if not _load(*call, locks, wait=False)]
        for name, config in taken:
            _load(name, config, locks, wait=True)
    gc.freeze()  # what is loaded stays, so no job need search it for garbage


def _load(name: str, config: Config, locks: Path, *, wait: bool) -> bool:
    """Call a warm-up. Without ``wait``, return False at once if another worker is in it."""
    locks.mkdir(parents=True, exist_ok=True)
    with (locks / f"{name.rpartition(':')[2]}.lock").open("a") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX if wait else fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return False
        _resolve(name)(config)
    return True


def _resolve(name: str) -> Any:
    return pkgutil.resolve_name(name)


def _explain(error: Exception, folder: Path) -> dict[str, Any]:
    causes = list(_causes(error))
    for cause in causes:
        if isinstance(cause, UnwritableError):
            reason = f"{cause.filename} cannot be written: {cause.strerror}"
            return {"reason": reason, "disk_full": True}
    # The netCDF library hides the system's error, so any failed write on a full disk counts.
    no_room = any(
        isinstance(c, OSError) and c.errno in (errno.ENOSPC, errno.EDQUOT) for c in causes
    )
    with suppress(OSError):
        failed_write = any(isinstance(cause, OSError | RuntimeError) for cause in causes)
        no_room |= failed_write and shutil.disk_usage(folder).free < _NEARLY_FULL_BYTES
    if no_room:
        return {"reason": f"no room on the disk: {error}", "disk_full": True}
    if isinstance(error, MemoryError):
        return {"reason": "out of memory", "code": "E-152", "out_of_memory": True}
    if isinstance(error, NwcdError):
        culprits = (error,) if isinstance(error, InputError) else ()
        return {"reason": str(error), "code": error.code, "final": True, "culprits": culprits}
    if isinstance(error, FileNotFoundError) and error.filename:
        return {"reason": f"{error.filename}: {error.strerror}", "absent_file": str(error.filename)}
    if isinstance(error, OSError) and error.strerror:
        return {"reason": f"{error.filename or 'a file'}: {error.strerror}"}
    return {"reason": f"{type(error).__name__}: {error}", "traceback": traceback.format_exc(-6)}


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    while error:
        yield error
        error = error.__cause__ or error.__context__


def _memory_mb(key: str) -> float:
    with suppress(OSError):
        if found := re.search(rf"{key}:\s*(\d+)", Path("/proc/self/status").read_text()):
            return round(int(found[1]) / 1024)
    return 0.0
