"""How kernels are compiled and cached."""

from __future__ import annotations

import os
import stat
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Lets sums vectorise, but leaves out "nnan" and "ninf": NaN marks missing data everywhere.
_REORDER = {"reassoc", "contract", "nsz", "arcp"}


def kernel(function: Function) -> Function:
    """Compile a function that releases the GIL and keeps IEEE arithmetic."""
    return _compile(function)


def fast_kernel(function: Function) -> Function:
    """Compile a function whose floating-point sums may be reordered."""
    return _compile(function, fastmath=_REORDER)


def _compile(function: Function, **options: Any) -> Function:
    options |= {"nogil": True, "error_model": "numpy"}
    for attempt in range(2):
        try:
            return cast(Function, numba.njit(cache=True, **options)(function))
        except RuntimeError:  # neither the package's folder nor the home is writable
            if attempt or not _cache_in_temporary_folder():
                break
    return cast(Function, numba.njit(**options)(function))


def _cache_in_temporary_folder() -> bool:
    """Point Numba at a folder that only this user can write, as the cache holds executable code."""
    folder = Path(tempfile.gettempdir()) / f"nwcd-kernels-{os.getuid()}"
    try:
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
    except OSError:
        return False
    if not stat.S_ISDIR(status.st_mode) or status.st_uid != os.getuid() or status.st_mode & 0o077:
        return False
    # Numba re-reads its environment before compiling, so the setting has to live there.
    os.environ["NUMBA_CACHE_DIR"] = str(folder)
    numba.core.config.reload_config()
    return True
