"""Deletes files on a thread of its own, as listing a large folder would stall the main loop."""

from __future__ import annotations

import os
import queue
import shutil
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import psutil

from nwcd.model.events.daemon import FILES_DELETED, HOUSEKEEPING_FAILED
from nwcd.model.events.event import Note
from nwcd.products.registry import export_folders, state_folders
from nwcd.runtime.atomic import PARTIAL_GLOB
from nwcd.store.layout import Layout

_ABANDONED_SECONDS = 3600
_SPARED_SECONDS = 3600  # the newest products are not deleted even for space
_GB = 1e9


class UsedInput(NamedTuple):
    path: Path
    signature: tuple[int, int]  # size and time of modification, when it was used
    folder: Path  # the input folder that it lies in or under


class _Product(NamedTuple):
    written: float
    path: str


@dataclass(frozen=True, kw_only=True)
class Sweep:
    """What is to go. The main loop decides it, and the sweeper touches nothing else of that."""

    products_seconds: float
    least_free_gb: float
    unsent: frozenset[str]
    inputs: Sequence[UsedInput]
    on_present_clock: Callable[[float], float]


class Sweeper:
    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._notes: queue.SimpleQueue[Note] = queue.SimpleQueue()
        self._thread: threading.Thread | None = None
        self._stuck: dict[str, str] = {}  # the files that this sweep could not delete, and why
        self._reported: set[str] = set()

    @property
    def busy(self) -> bool:
        return self._thread is not None and self._thread.is_alive()

    def start(self, sweep: Sweep) -> None:
        self._thread = threading.Thread(target=self._run, args=(sweep,), daemon=True)
        self._thread.start()

    def notes(self) -> Iterator[Note]:
        """Yield what there is to log."""
        while not self._notes.empty():
            yield self._notes.get()

    def _run(self, sweep: Sweep) -> None:
        self._stuck = {}
        clear_partial(self._layout, on_present_clock=sweep.on_present_clock)
        now = time.time()
        products = sorted(self._products(sweep))
        expired = [
            product.path
            for product in products
            if product.written < now - sweep.products_seconds and product.path not in sweep.unsent
        ]
        self._delete("products", "age", expired)
        self._delete("products", "space", _while_short(products, now, sweep.least_free_gb))
        self._delete("inputs", "age", _still_the_same(sweep.inputs))
        for path in sorted(self._stuck.keys() - self._reported)[:1]:
            reason = f"{path}: cannot be deleted: {self._stuck[path]}"
            if len(self._stuck) > 1:
                reason += f"; nor can {len(self._stuck) - 1} other files"
            self._notes.put(HOUSEKEEPING_FAILED(task="retention", reason=reason))
        self._reported = set(self._stuck)

    def _products(self, sweep: Sweep) -> Iterator[_Product]:
        for folder in export_folders(self._layout):
            with suppress(OSError), os.scandir(folder) as entries:
                for entry in entries:
                    if entry.name.startswith("S_NWC_") and entry.is_file(follow_symlinks=False):
                        with suppress(FileNotFoundError):
                            written = sweep.on_present_clock(entry.stat().st_mtime)
                            yield _Product(written, entry.path)

    def _delete(self, kind: str, reason: str, paths: Iterable[str]) -> None:
        count = 0
        for path in paths:
            try:
                Path(path).unlink()
                count += 1
            except FileNotFoundError:
                continue
            except OSError as error:
                self._stuck[path] = error.strerror or str(error)
        if count:
            self._notes.put(FILES_DELETED(kind=kind, reason=reason, count=count))


def clear_partial(
    layout: Layout, *, alone: bool = False, on_present_clock: Callable[[float], float] = float
) -> None:
    """Delete what a killed writer left under its hidden name.

    Unless ``alone``, a writer may be on another machine or hidden from us, so only age tells.
    ``on_present_clock`` keeps a jump of the clock from ageing a file that is being written.
    """
    for folder in (*state_folders(layout), layout.cache, layout.status, *export_folders(layout)):
        with suppress(OSError):
            for path in folder.glob(PARTIAL_GLOB):
                with suppress(OSError, ValueError, IndexError):
                    writer = int(path.suffixes[-2][1:].partition("-")[0])
                    written = on_present_clock(path.stat().st_mtime)
                    abandoned = time.time() - written > _ABANDONED_SECONDS
                    if abandoned or (alone and not psutil.pid_exists(writer)):
                        path.unlink()


def _while_short(products: Iterable[_Product], now: float, least_gb: float) -> Iterator[str]:
    """Yield the oldest products of each folder, for as long as its file system lacks room."""
    roomy: set[str] = set()
    for written, path in products:
        if written > now - _SPARED_SECONDS:
            return
        folder, _, _ = path.rpartition(os.sep)
        if folder in roomy:
            continue
        try:
            short = shutil.disk_usage(folder).free < least_gb * _GB
        except OSError:
            short = False
        if short:
            yield path
        else:
            roomy.add(folder)


def _still_the_same(inputs: Iterable[UsedInput]) -> Iterator[str]:
    """Yield the inputs that have not been replaced meanwhile, nor lie in a linked subfolder."""
    for path, signature, folder in inputs:
        subfolders = path.parents[: len(path.relative_to(folder).parts) - 1]
        try:
            status = path.stat()
            linked = any(parent.is_symlink() for parent in subfolders)
        except OSError:
            continue
        if (status.st_size, status.st_mtime_ns) == signature and not linked:
            yield str(path)
