"""How a process that runs jobs treats the memory that they free."""

from __future__ import annotations

import ctypes
import sys
from contextlib import suppress

_M_TRIM_THRESHOLD = -1
_M_MMAP_THRESHOLD = -3
_LARGEST_REUSED_BYTES = 32 << 20
_MOST_KEPT_BYTES = 256 << 20


def reuse_freed_arrays() -> None:
    """Have glibc keep freed arrays, as reusing them is far quicker than mapping new ones."""
    if sys.platform == "linux":
        libc = ctypes.CDLL(None)
        with suppress(AttributeError):  # another C library
            libc.mallopt(_M_MMAP_THRESHOLD, _LARGEST_REUSED_BYTES)
            libc.mallopt(_M_TRIM_THRESHOLD, _MOST_KEPT_BYTES)
