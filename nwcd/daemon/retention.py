"""Decides what is no longer needed: only nwcd's own files, and inputs only where asked to."""

from __future__ import annotations

import re
import shutil
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path

from nwcd.config.configuration import Config
from nwcd.daemon.inbox import Entry, Inbox
from nwcd.daemon.log import Log
from nwcd.daemon.planner import Planner
from nwcd.daemon.slots import Key, Ledger, SlotState
from nwcd.daemon.sweeper import Sweep, Sweeper, UsedInput
from nwcd.io.nwp.steps import holds_only_constants
from nwcd.model.arrival import OPTIONAL_KINDS
from nwcd.products.contract import Stream
from nwcd.products.registry import caches, nwp_memory, state_folders
from nwcd.store.layout import Layout

_STATE = re.compile(r"S_NWC_.+_(?P<region>[^_]+)_(?P<slot>\d{8}T\d{6}Z)")
_HOUR_SECONDS = 3600
_DAY_SECONDS = 86400
_CACHE_SECONDS = 6 * _HOUR_SECONDS
_REPROCESSING_SECONDS = 30 * _DAY_SECONDS  # what a killed `reprocess` left
_RERUN_SECONDS = _DAY_SECONDS  # how long all that a poor slot's rerun needs is kept


def clear_work(layout: Layout, config: Config, region: str, needed_by: Iterable[datetime]) -> None:
    """Delete a region's working files and state, but for those within reach of these slots."""
    slots = list(needed_by)
    history = config.history

    def stale(text: str) -> bool:
        slot = datetime.fromisoformat(text)
        return not any(timedelta() <= later - slot <= history for later in slots)

    for folder in (layout.tmp / "slots" / region).glob("????????T??????Z"):
        if stale(folder.name):
            shutil.rmtree(folder, ignore_errors=True)
    for path in _state_files(layout):
        named = _STATE.fullmatch(path.name)
        if named and named["region"] == region and stale(named["slot"]):
            path.unlink(missing_ok=True)


def _state_files(layout: Layout) -> Iterator[Path]:
    for folder in state_folders(layout):
        yield from folder.glob("S_NWC_*")


class Retention:
    def __init__(self, layout: Layout, inbox: Inbox, ledger: Ledger, log: Log) -> None:
        self._layout = layout
        self._inbox = inbox
        self._ledger = ledger
        self._log = log
        # Whether a file of an optional kind has served, if no slot before this time is to come.
        self.is_reviewed: Callable[[Entry, datetime], bool] = lambda entry, oldest: False
        self._sweeper = Sweeper(layout)
        self._jumps: list[tuple[float, float]] = []  # the middle and length of each jump forward

    @property
    def busy(self) -> bool:
        return self._sweeper.busy

    def tick(self) -> None:
        for note in self._sweeper.notes():
            self._log(note)

    def note_jump(self, seconds: float) -> None:
        """A jump of the clock must not age every file at once."""
        self._jumps = [*self._jumps, (time.time() - seconds / 2, seconds)] if seconds > 0 else []

    def sweep(
        self,
        config: Config,
        planner: Planner,
        active: set[Key],
        unsent: Iterable[str] = (),
        *,
        inputs_known: bool,
    ) -> None:
        """Begin a sweep, which must not be done while ``busy``."""
        settings = config.daemon.retention
        products_seconds = _HOUR_SECONDS * settings.products_hours
        inputs = self._used_inputs(config, planner, active) if inputs_known else []
        self._sweeper.start(
            Sweep(
                products_seconds=products_seconds,
                least_free_gb=settings.min_free_gb,
                unsent=frozenset(unsent),
                inputs=inputs,
                on_present_clock=self._on_present_clock,
            )
        )
        self._sweep_scratch(max(products_seconds, _CACHE_SECONDS), bool(active))
        if inputs_known:  # a slot whose files merely seem gone must stay in the journal
            self._forget_old_slots(_DAY_SECONDS * settings.journal_days, planner, active)

    def _on_present_clock(self, moment: float) -> float:
        for middle, seconds in self._jumps:
            if moment < middle:
                moment += seconds
        return moment

    def _used_inputs(self, config: Config, planner: Planner, active: set[Key]) -> list[UsedInput]:
        """Return the old files that no slot can need any more. Rejected ones are left."""
        hours = config.daemon.retention.inputs_hours
        if hours is None:
            return []
        before = time.monotonic() - _HOUR_SECONDS * hours
        needed = self._needed(config, planner, active, before)
        records = self._ledger.records
        newest = max((key.slot for key in records), default=datetime.min.replace(tzinfo=UTC))
        oldest_needed = min((key.slot for key in needed), default=newest)
        reach = timedelta(hours=max(config.nwp.max_step_hours, config.nwp.max_offset_hours))
        reach = max(reach, *map(nwp_memory, config.by_region()))

        def used(entry: Entry) -> bool:
            if entry.arrival is None or entry.changed >= before:
                return False
            if entry.kind in OPTIONAL_KINDS:
                return self.is_reviewed(entry, oldest_needed)
            if entry.kind == "nwp":  # a file of constant fields serves every run
                outdated = entry.arrival.end + reach < oldest_needed
                return outdated and not holds_only_constants(entry.arrival)
            return all(
                key not in needed and key in records and records[key].gave_products
                for key in planner.keys_of(entry)
            )

        folders = self._layout.inputs(config.clouds.directory)
        return [
            UsedInput(entry.arrival.path, entry.signature, folders[entry.kind])
            for entry in self._inbox.entries.values()
            if entry.arrival and used(entry)
        ]

    def _needed(
        self, config: Config, planner: Planner, active: set[Key], before: float
    ) -> set[Key]:
        """Return the slots that have yet to run or may be run again, with those that they read."""
        lately = time.time() - _RERUN_SECONDS
        needed = active | set(planner.waiting)
        needed |= {
            key
            for key, record in self._ledger.records.items()
            if record.state != SlotState.OK and self._on_present_clock(record.changed) > lately
        }
        # Or a window would be made again from the granules that remain.
        needed |= {
            key
            for key, granules in planner.by_window.items()
            if any(entry.changed >= before for entry in granules)
        }
        # The next slot may turn out poor, and its rerun would need the last ones.
        imager = [key for key in self._ledger.records if key.stream == Stream.IMAGER]
        last = max(imager, default=None, key=lambda key: key.slot)
        readers = {key for key in needed if key.stream == Stream.IMAGER}
        remembered = max(lately, time.time() - _DAY_SECONDS * config.daemon.retention.journal_days)
        if last and self._on_present_clock(self._ledger.records[last].changed) > remembered:
            readers.add(last._replace(slot=last.slot + config.cadence))
        history = max(own.history for own in config.by_region())
        steps_back = [n * config.cadence for n in range(1, history // config.cadence + 1)]
        return needed | {
            key._replace(slot=key.slot - step) for key in readers for step in steps_back
        }

    def _forget_old_slots(self, seconds: float, planner: Planner, active: set[Key]) -> None:
        before = time.time() - seconds
        for key, record in list(self._ledger.records.items()):
            if self._on_present_clock(record.changed) >= before or key in active:
                continue
            if key.stream == Stream.SOUNDER:
                has_files = key in planner.by_window
            else:
                has_files = key.slot in planner.by_slot
            self._ledger.forget(key, jobs_only=has_files)

    def _sweep_scratch(self, longest: float, busy: bool) -> None:
        """Delete what no slot has touched for long, such as a dropped region's files."""
        layout = self._layout
        now = time.time()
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
