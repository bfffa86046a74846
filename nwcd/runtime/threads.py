"""Runs kernels on several threads.

Kernels are serial and release the GIL; the threads are Python's. That avoids Numba's threading
layers, which abort after a fork or when entered twice, and lets the task manager hand each job
just the cores that are idle.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
Value = TypeVar("Value")


def cores() -> int:
    """Return the number of cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


_allowance: Callable[[], int] = cores


def use_threads(count: int) -> None:
    """Set how many threads later calls in this process use."""
    share_threads(lambda: count)


def share_threads(allowance: Callable[[], int]) -> None:
    """Have each later call ask how many threads it may use."""
    global _allowance
    _allowance = allowance


def thread_map(work: Callable[[Item], Value], items: Iterable[Item]) -> list[Value]:
    """Return ``work(item)`` for each item, in order."""
    todo = list(items)
    if (threads := min(_allowance(), len(todo))) < 2:
        return [work(item) for item in todo]
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(work, todo))


def in_blocks(work: Callable[[int, int], Value], count: int, block: int) -> list[Value]:
    """Call ``work(start, stop)`` over ``range(count)``.

    The blocks depend on ``block`` alone, so results do not change with the number of threads.
    """
    return thread_map(lambda start: work(start, min(start + block, count)), range(0, count, block))
