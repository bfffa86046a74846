"""Deletes what is no longer needed: only nwcd's own files, and inputs only where asked to."""

from __future__ import annotations

import os
import re
import shutil
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path

import psutil

from nwcd.config.configuration import Config
from nwcd.daemon.inbox import Entry, Inbox
from nwcd.daemon.journal import Journal
from nwcd.daemon.log import Log
from nwcd.daemon.planner import Planner
from nwcd.daemon.slots import Key, Ledger, SlotState
from nwcd.model.events.daemon import FILES_DELETED
from nwcd.products.contract import Stream
from nwcd.products.registry import caches, export_folders, state_folders
from nwcd.runtime.atomic import PARTIAL_GLOB
from nwcd.store.layout import Layout

_STATE = re.compile(r"S_NWC_.+_(?P<region>[^_]+)_(?P<slot>\d{8}T\d{6}Z)")
_CACHE_SECONDS = 6 * 3600
_ABANDONED_SECONDS = 3600
_REPROCESSING_SECONDS = 30 * 86400  # what a killed `reprocess` left
_DEGRADED_SECONDS = 86400  # the inputs of a degraded slot wait this long for `reprocess`
_SPARED_SECONDS = 3600  # the newest products are not deleted even for space


def clear_work(layout: Layout, config: Config, region: str, needed_by: Iterable[datetime]) -> None:
    """Delete a region's working files and state, but for those within reach of these slots."""
    slots = list(needed_by)

    def stale(text: str) -> bool:
        slot = datetime.fromisoformat(text)
        return not any(timedelta() <= later - slot <= config.history for later in slots)

    for folder in (layout.tmp / "slots" / region).glob("????????T??????Z"):
        if stale(folder.name):
            shutil.rmtree(folder, ignore_errors=True)
    for path in _state_files(layout):
        if (
            (named := _STATE.fullmatch(path.name))
            and named["region"] == region
            and stale(named["slot"])
        ):
            path.unlink(missing_ok=True)


def _state_files(layout: Layout) -> Iterator[Path]:
    for folder in state_folders(layout):
        yield from folder.glob("S_NWC_*")


def clear_partial(layout: Layout, *, alone: bool = False) -> None:
    """Delete what a killed writer left under its hidden name.

    Unless ``alone``, a writer may be on another machine or hidden from us, so only age tells.
    """
    for folder in (
        *state_folders(layout),
        layout.cache,
        layout.status,
        *export_folders(layout),
    ):
        for path in folder.glob(PARTIAL_GLOB):
            with suppress(OSError):
                writer = int(path.suffixes[-2][1:].partition("-")[0])
                if time.time() - path.stat().st_mtime > _ABANDONED_SECONDS or (
                    alone and not psutil.pid_exists(writer)
                ):
                    path.unlink()


class Retention:
    def __init__(
        self, layout: Layout, inbox: Inbox, ledger: Ledger, journal: Journal, log: Log
    ) -> None:
        self._layout = layout
        self._inbox = inbox
        self._ledger = ledger
        self._journal = journal
        self._log = log
        self._jumps: list[tuple[float, float]] = []  # the middle and length of each jump forward

    def note_jump(self, seconds: float) -> None:
        """A jump of the clock must not age every file at once."""
        self._jumps = [*self._jumps, (time.time() - seconds / 2, seconds)] if seconds > 0 else []

    def _on_present_clock(self, moment: float) -> float:
        for middle, seconds in self._jumps:
            if moment < middle:
                moment += seconds
        return moment

    def sweep(
        self, config: Config, planner: Planner, active: set[Key], *, inputs_known: bool
    ) -> None:
        settings = config.daemon.retention
        now = time.time()
        clear_partial(self._layout)
        unsent = (
            {path for (path,) in self._journal.read("SELECT path FROM outbox")}
            if config.daemon.dissemination.command
            else set()
        )
        products = sorted(self._products())
        expired = now - 3600 * settings.products_hours
        self._delete(
            "products",
            "age",
            (path for written, path in products if written < expired and path not in unsent),
        )
        self._delete("products", "space", self._while_short(products, now, settings.min_free_gb))
        self._sweep_scratch(now, max(3600 * settings.products_hours, _CACHE_SECONDS), bool(active))
        if not inputs_known:  # a slot whose files merely seem gone must stay in the journal
            return
        if settings.inputs_hours is not None:
            before = time.monotonic() - 3600 * settings.inputs_hours
            unfinished = active | set(planner.waiting)
            unfinished |= {  # or a window would be made again from the granules that remain
                key
                for key, own in planner.by_window.items()
                if any(e.changed >= before for e in own)
            }
            old = [e for e in self._inbox.entries.values() if e.changed < before]
            self._delete(
                "inputs", "age", [e.path for e in old if self._used(e, config, planner, unfinished)]
            )
        for key, record in list(self._ledger.records.items()):
            if (
                self._on_present_clock(record.changed) < now - 86400 * settings.journal_days
                and key not in active
            ):
                has_files = (
                    key in planner.by_window
                    if key.stream == Stream.SOUNDER
                    else key.slot in planner.by_slot
                )
                self._ledger.forget(key, jobs_only=has_files)

    def _products(self) -> Iterator[tuple[float, str]]:
        for folder in export_folders(self._layout):
            with suppress(OSError), os.scandir(folder) as entries:
                for entry in entries:
                    if entry.name.startswith("S_NWC_") and entry.is_file(follow_symlinks=False):
                        yield self._on_present_clock(entry.stat().st_mtime), entry.path

    def _while_short(
        self, products: list[tuple[float, str]], now: float, least_gb: float
    ) -> Iterator[str]:
        for written, path in products:
            if (
                written > now - _SPARED_SECONDS
                or shutil.disk_usage(Path(path).parent).free >= least_gb * 1e9
            ):
                return
            yield path

    def _used(self, entry: Entry, config: Config, planner: Planner, unfinished: set[Key]) -> bool:
        """Say whether no slot can need a file any more. A rejected one is left for the operator."""
        path = Path(entry.path)
        ended = self._ledger.records
        if entry.arrival is None or any(
            p.is_symlink() for p in path.parents[: self._depth(path, config)]
        ):
            return False
        if entry.kind != "nwp":
            enough = [SlotState.OK]
            if time.monotonic() - entry.changed > _DEGRADED_SECONDS:
                enough.append(SlotState.DEGRADED)
            return all(
                key in ended and key not in unfinished and ended[key].state in enough
                for key in planner.keys_of(entry)
            )
        steps = entry.arrival.detail["steps"]
        if steps and all(step["terrain"] and not step["nodes"] for step in steps):
            return False  # a file of constant fields serves every run
        slots = [key.slot for key in unfinished] or [
            max((key.slot for key in ended), default=datetime.min.replace(tzinfo=UTC))
        ]
        return entry.arrival.end + timedelta(
            hours=max(config.nwp.max_step_hours, config.nwp.max_offset_hours)
        ) < min(slots)

    def _depth(self, path: Path, config: Config) -> int:
        """Return how many subfolders deep an input lies."""
        roots = self._layout.inputs(config.clouds.directory).values()
        return min(
            len(path.relative_to(root).parts) - 1 for root in roots if path.is_relative_to(root)
        )

    def _sweep_scratch(self, now: float, longest: float, busy: bool) -> None:
        """Delete what no slot has touched for long, such as a dropped region's files."""
        layout = self._layout
        for cache in caches():
            seconds = longest if cache.lasts_as_products else _CACHE_SECONDS
            self._delete_older(layout.cache.glob(cache.pattern), now - seconds)
        self._delete_older(_state_files(layout), now - longest)
        self._delete_older(layout.tmp.glob("reprocess-*"), now - _REPROCESSING_SECONDS)
        if not busy:
            self._delete_older(layout.tmp.glob("slots/*/*Z"), now - longest)

    def _delete_older(self, paths: Iterable[Path], moment: float) -> None:
        for path in paths:
            with suppress(OSError):
                if self._on_present_clock(path.lstat().st_mtime) >= moment:
                    continue
                if path.is_dir():
                    shutil.rmtree(path)
                else:
                    path.unlink()

    def _delete(self, kind: str, reason: str, paths: Iterable[str]) -> None:
        count = 0
        for path in paths:
            with suppress(FileNotFoundError):
                Path(path).unlink()
                count += 1
        if count:
            self._log(FILES_DELETED(kind=kind, reason=reason, count=count))
