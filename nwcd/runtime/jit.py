"""How kernels are compiled and cached."""

from __future__ import annotations

import os
import stat
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile

from nwcd.runtime.compiler import Kernel
from nwcd.runtime.sources import source_digest

Function = TypeVar("Function", bound=Callable[..., Any])

# Lets sums vectorise, but leaves out "nnan" and "ninf": NaN marks missing data everywhere.
_REORDER = {"reassoc", "contract", "nsz", "arcp"}


def kernel(function: Function) -> Function:
    """Compile a function that releases the GIL and keeps IEEE arithmetic."""
    return _compile(function, fastmath=set())


def fast_kernel(function: Function) -> Function:
    """Compile a function whose floating-point sums may be reordered."""
    return _compile(function, fastmath=_REORDER)


class _SourceKeyedCache(FunctionCache):
    """Numba's cache, made stale by a change to any source that the kernel could have compiled in.

    Numba looks at the kernel's own file alone, so it would miss a change to a kernel or a constant
    that another file holds.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file = IndexDataCacheFile(
            cache_path=self.cache_path,
            filename_base=self._impl.filename_base,
            source_stamp=source_digest(Path(function.__code__.co_filename)),
        )


def _compile(function: Function, fastmath: set[str]) -> Function:
    dispatcher = Kernel(function, fastmath)
    cache = _open_cache(function)
    if cache is None and _cache_in_temporary_folder():
        cache = _open_cache(function)
    if cache is not None:
        dispatcher._cache = cache
    return cast(Function, dispatcher)


def _open_cache(function: Callable[..., Any]) -> _SourceKeyedCache | None:
    try:
        return _SourceKeyedCache(function)
    except RuntimeError:  # neither the package's folder nor the home is writable
        return None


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
