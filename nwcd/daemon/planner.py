"""Gathers files into slots, and decides when each slot starts."""

from __future__ import annotations

import hashlib
import time
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime

from nwcd.config.configuration import Config, Region
from nwcd.daemon.inbox import Entry, Inbox
from nwcd.daemon.log import Log
from nwcd.daemon.slots import Key, Ledger, Run, SlotState
from nwcd.io.nwp.choice import NwpChoice, choose_nwp
from nwcd.io.satellite.completeness import choose_scan, completeness, missing
from nwcd.io.sounder.windows import windows_of
from nwcd.model.arrival import Arrival
from nwcd.model.events.daemon import CATCHING_UP, INPUT_LATE
from nwcd.products.contract import Stream
from nwcd.products.registry import external_inputs, jobs_of
from nwcd.store.layout import Layout, iso, slot_of

_SLOTS_AT_ONCE = 3  # of a region; the next one's decoding overlaps this one's forecasts
_MOST_PAUSES = 10  # that a sounder window waits for granules that keep coming
_TOGETHER_SECONDS = 5  # files first seen this close together may belong to one delivery


@dataclass(frozen=True)
class Mode:
    once: bool = False  # take what is there, without waiting for more
    span: tuple[datetime, datetime] | None = None  # the only slots to run


@dataclass
class _Waiting:
    """What is known of a slot that has files and has not started."""

    first: float
    last: float
    lacks: list[str] | None = None  # None until it is worked out again
    scan: Sequence[Arrival] = ()


class Planner:
    def __init__(
        self, config: Config, layout: Layout, mode: Mode, inbox: Inbox, ledger: Ledger, log: Log
    ) -> None:
        self.config = config
        self._layout = layout
        self._mode = mode
        self._inbox = inbox
        self._ledger = ledger
        self._log = log
        self.waiting: dict[Key, _Waiting] = {}
        self.ready: Counter[str] = Counter()  # by region, the slots that wait only for a worker
        self.by_slot: dict[datetime, set[Entry]] = defaultdict(set)
        self.by_window: dict[Key, set[Entry]] = defaultdict(set)
        self.nwp: set[Entry] = set()
        self.nwp_expected = True  # no slot waits for NWP once it is known to be absent
        self._sectors: Counter[str] = Counter()
        self._horizon: dict[str, datetime] = {}  # by region: earlier slots are being caught up
        self._settings = config.model_dump_json(exclude={"daemon"})
        self._regions = {region.id: region for region in config.regions}
        self._announce = False
        inbox.on_change = self._on_change
        for entry in inbox.entries.values():
            if entry.arrival:
                self._on_change(entry, True)

    def starts(self, active: Sequence[Run]) -> Iterator[tuple[Run, str]]:
        """Yield the runs to start now, each with the fingerprint of its inputs and settings."""
        self._announce = True
        now = time.monotonic()
        running = {run.key for run in active}
        for region in self.config.regions:
            ready = self._ready(region, now, running)
            self.ready[region.id] = len(ready)
            if not self._mode.once and len(ready) > self.config.daemon.catch_up_slots:
                self._skip_ahead(region.id, ready)
            room = Counter(run.catching_up for run in active if run.key.is_scan_of(region))
            for key in ready:
                old = self._is_old(key)
                if room[old] < _SLOTS_AT_ONCE and (start := self._slot_run(key, region)):
                    room[old] += 1
                    self.ready[region.id] -= 1
                    yield start
        if not any(key.stream == Stream.SOUNDER for key in running):
            for key in sorted(
                (key for key in self.waiting if key.stream == Stream.SOUNDER),
                reverse=not self._mode.once,
            ):
                if start := self._window_run(key, now):
                    yield start
                    break

    def keys_of(self, entry: Entry) -> list[Key]:
        """Return the slots or sounder windows that a file belongs to."""
        arrival = entry.arrival
        regions = self.config.regions
        if arrival is None or entry.kind == "nwp":
            return []
        if entry.kind == "sounder":
            return [
                Key(Stream.SOUNDER, r.id, window)
                for r in regions
                for window in windows_of(arrival, self.config, r)
            ]
        return [
            Key(Stream.IMAGER, r.id, slot_of(arrival.start, self.config.cadence_minutes))
            for r in regions
        ]

    def _on_change(self, entry: Entry, usable: bool) -> None:
        assert entry.arrival
        keys = self.keys_of(entry)
        groups = [self.nwp]
        if entry.kind == "sounder":
            groups = [self.by_window[key] for key in keys]
        elif keys:
            groups = [self.by_slot[keys[0].slot]]
            self._sectors[entry.arrival.sector] += 1 if usable else -1
        for group in groups:
            (group.add if usable else group.discard)(entry)
        for key in keys:
            if waiting := self.waiting.get(key):
                waiting.first = min(waiting.first, entry.seen)
                waiting.lacks = None
                waiting.last = max(waiting.last, entry.seen)
            elif usable and entry.kind != "product" and self._wanted(key):
                self._open(key, entry)
            if entry.kind == "sounder" and not self.by_window[key]:
                del self.by_window[key]
        if keys and entry.kind != "sounder" and not groups[0]:
            del self.by_slot[keys[0].slot]

    def _wanted(self, key: Key) -> bool:
        if self._mode.span is None:
            return True
        first, last = self._mode.span
        if key.stream == Stream.IMAGER:
            first -= self.config.history
        return first <= key.slot <= last

    def _open(self, key: Key, entry: Entry) -> None:
        record = self._ledger.records.get(key)
        if (
            key.stream == Stream.SOUNDER
            or record is None
            or record.state in (SlotState.RUNNING, SlotState.FAILED)
        ):
            self.waiting[key] = _Waiting(entry.seen, entry.seen)
        elif self._announce and record.state == SlotState.DEGRADED:
            self._log(INPUT_LATE(file=entry.path), **key.context)

    def _ready(self, region: Region, now: float, running: set[Key]) -> list[Key]:
        """Return the slots that can start, oldest first. Each waits for the one before it."""
        ready = []
        held_until = None
        for key in sorted(key for key in self.waiting if key.is_scan_of(region)):
            waiting = self.waiting[key]
            if waiting.lacks is None:
                self._assess(key, waiting, region)
            if key in running:
                continue
            if not waiting.scan:
                del self.waiting[key]
            elif (held_until and key.slot <= held_until) or not self._due(key, waiting, now):
                held_until = key.slot + self.config.history
            else:
                ready.append(key)
        return ready

    def _assess(self, key: Key, waiting: _Waiting, region: Region) -> None:
        files = _arrivals(self.by_slot.get(key.slot, ()))
        waiting.scan = choose_scan(files, self.config, +self._sectors)
        products = {name for file in files if file.kind == "product" for name in file.contents}
        waiting.lacks = missing(waiting.scan, self.config, region) if waiting.scan else []
        waiting.lacks += [
            f"external {name}" for name in external_inputs(self.config) if name not in products
        ]

    def _due(self, key: Key, waiting: _Waiting, now: float) -> bool:
        unknown = self._inbox.unknown
        if self._mode.once:
            return not (unknown["satellite"] or unknown["nwp"] or unknown["product"])
        # Files that came with this slot's and are not yet inspected may be of an earlier slot.
        if any(
            waiting.first - _TOGETHER_SECONDS <= seen <= waiting.last
            for seen in (*unknown["satellite"], *unknown["product"])
        ):
            return False
        record = self._ledger.records.get(key)
        if (
            waiting.lacks
            and now < waiting.first + self.config.slot_timeout_seconds
            and not (record and record.state == SlotState.RUNNING)
        ):
            return False
        if now > waiting.last + self.config.daemon.nwp_wait_seconds:
            return True
        arriving = any(seen <= waiting.last for seen in unknown["nwp"])
        if arriving or unknown["nwp"]:
            return not arriving and not self._nwp_for(key).absent
        return not self.nwp_expected or not self._nwp_for(key).absent

    def _nwp_for(self, key: Key) -> NwpChoice:
        return choose_nwp(_arrivals(self.nwp), key.slot, self.config)

    def _skip_ahead(self, region: str, ready: list[Key]) -> None:
        newer = [key.slot for key in ready if not self._is_old(key)]
        if len(newer) > self.config.daemon.catch_up_slots:
            # Winds need the slot before, so a few go together.
            self._horizon[region] = newer[-min(self.config.hrw.gap + 1, len(newer))]
            self._log(
                CATCHING_UP(waiting=len(ready), region=region, slot=iso(self._horizon[region]))
            )

    def _is_old(self, key: Key) -> bool:
        return key.slot < self._horizon.get(key.region, key.slot)

    def _slot_run(self, key: Key, region: Region) -> tuple[Run, str] | None:
        waiting = self.waiting.pop(key)
        entries = self.by_slot[key.slot]
        files = (*waiting.scan, *(file for file in _arrivals(entries) if file.kind == "product"))
        fingerprint = self._fingerprint(files)
        record = self._ledger.records.get(key)
        if record and record.state in (SlotState.OK, SlotState.DEGRADED):
            return None
        if record and record.is_of(SlotState.FAILED, fingerprint):
            return None
        layout = self._layout
        span = self._mode.span
        if span and key.slot < span[0]:  # only to give the first wanted slot its tracers
            layout = replace(layout, exports=f"{layout.scratch}/export")
        arrived = max(self._inbox.entries[str(file.path)].changed for file in files)
        run = Run(
            key,
            self.config,
            layout,
            region,
            (*files, *self._nwp_for(key).files),
            jobs_of(self.config, Stream.IMAGER),
            arrived,
        )
        run.completeness = completeness(waiting.scan, self.config, region)
        run.missing = waiting.lacks or ()
        run.catching_up = self._is_old(key)
        return run, fingerprint

    def _window_run(self, key: Key, now: float) -> tuple[Run, str] | None:
        if self._mode.once and any(self._inbox.unknown.values()):
            return None
        waiting = self.waiting[key]
        pause = self.config.sounder.wait_seconds
        if not self._mode.once and now < min(
            waiting.last + pause, waiting.first + _MOST_PAUSES * pause
        ):
            return None
        del self.waiting[key]
        files = _arrivals(self.by_window.get(key, ()))
        record = self._ledger.records.get(key)
        if not files or (
            record
            and record.state != SlotState.RUNNING
            and record.fingerprint == self._fingerprint(files)
        ):
            return None
        middle = key._replace(slot=key.slot + self.config.sounder.window / 2)
        nearest = min(self.by_slot, key=lambda slot: abs(slot - key.slot), default=None)
        scan = (
            choose_scan(_arrivals(self.by_slot[nearest]), self.config, +self._sectors)
            if nearest
            else ()
        )
        inputs = (*files, *scan, *self._nwp_for(middle).files)
        run = Run(
            key,
            self.config,
            self._layout,
            self._regions[key.region],
            inputs,
            jobs_of(self.config, Stream.SOUNDER),
            waiting.last,
        )
        return run, self._fingerprint(files)

    def _fingerprint(self, files: Iterable[Arrival]) -> str:
        signatures = sorted(
            (file.path.name, self._inbox.entries[str(file.path)].signature) for file in files
        )
        return hashlib.sha256(
            repr((self._settings, signatures)).encode(errors="replace")
        ).hexdigest()[:16]


def _arrivals(entries: Iterable[Entry]) -> list[Arrival]:
    return [
        entry.arrival for entry in sorted(entries, key=lambda entry: entry.path) if entry.arrival
    ]
