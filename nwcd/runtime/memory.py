"""How a process that runs jobs treats the memory that they free.

The system clears every page that it hands out, which on a full disk would take a fifth of the time.
"""

from __future__ import annotations

import ctypes
import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

_M_TRIM_THRESHOLD = -1
_M_MMAP_MAX = -4
_M_ARENA_MAX = -8
_NEVER = -1
_YOUNGEST = 0  # of the garbage collector's generations
_KEPT_BETWEEN_JOBS_BYTES = 512 << 20


def reuse_freed_arrays() -> None:
    """Have glibc put all threads' arrays in one heap, which shrinks only when it is told to."""
    if sys.platform == "linux":
        libc = ctypes.CDLL(None)
        with suppress(AttributeError):  # another C library
            libc.mallopt(_M_ARENA_MAX, 1)
            libc.mallopt(_M_MMAP_MAX, 0)
            libc.mallopt(_M_TRIM_THRESHOLD, _NEVER)


def release_freed_arrays() -> None:
    """Return freed memory to the system, but for some that the next job is likely to need."""
    if sys.platform == "linux":
        with suppress(AttributeError):
            ctypes.CDLL(None).malloc_trim(ctypes.c_size_t(_KEPT_BETWEEN_JOBS_BYTES))


@contextmanager
def collector_paused() -> Iterator[None]:
    """Imports and the compiler make millions of objects. Search them for garbage once, after."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        gc.collect(_YOUNGEST)
        if enabled:
            gc.enable()
