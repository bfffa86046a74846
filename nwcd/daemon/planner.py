"""Gathers files into slots, and decides when each slot starts."""

from __future__ import annotations

import hashlib
import time
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any

from nwcd.config.configuration import Config, Region
from nwcd.config.quick_irs import FOOTPRINTS_ADVICE
from nwcd.daemon.inbox import SEEN_RESOLUTION_SECONDS, Entry, Inbox
from nwcd.daemon.log import Log
from nwcd.daemon.margin_wait import margin_is_coming
from nwcd.daemon.slots import Key, Ledger, Record, Run, SlotState
from nwcd.io.nwp.choice import NwpCatalogue
from nwcd.io.satellite.completeness import choose_scan, completeness, cover, missing
from nwcd.io.sounder.windows import windows_of
from nwcd.model.arrival import IASI_FORMAT, OPTIONAL_KINDS, Arrival
from nwcd.model.events.daemon import CATCHING_UP, INPUT_LATE, INPUT_UNUSED
from nwcd.products.contract import Stream
from nwcd.products.registry import external_inputs, jobs_of, nwp_memory
from nwcd.store.layout import Layout, iso, slot_of

_SLOTS_AT_ONCE = 3  # of a region; the next one's decoding overlaps this one's forecasts
_DIGEST_LENGTH = 12
_ROUNDING = 0.001  # of completeness
_MOST_PAUSES = 10  # that a sounder window waits for granules that keep coming
_RENEWAL_PAUSE_SECONDS = 30  # after a late file, for more of them, while the slot is incomplete
_OUTSIDE = "it lies outside every region"
_NO_READER = "it holds spectra, and no product that reads them is enabled in [sounder]"
_TOGETHER_SECONDS = 5  # files first seen this close together may belong to one delivery


@dataclass(frozen=True)
class Mode:
    once: bool = False  # take what is there, without waiting for more
    span: tuple[datetime, datetime] | None = None  # the only slots to run
    force: bool = False  # with a span: replace products even with poorer ones


@dataclass
class _Waiting:
    """What is known of a slot that has files and has not started."""

    first: float
    last: float
    lacks: list[str] | None = None  # None until it is worked out again
    scan: Sequence[Arrival] = ()
    margin_deadline: float | None = None  # set while the slot lacks only its margin
    restarts: int = 0
    late: bool = False  # a file that it can use has come since it started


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
        self._nwp = NwpCatalogue()
        self._nwp_absent: dict[Key, bool] = {}  # until the files change
        self._active: Sequence[Run] = ()
        self.nwp_expected = True  # no slot waits for NWP once it is known to be absent
        self._sectors: Counter[str] = Counter()
        self._horizon: dict[str, datetime] = {}  # by region: earlier slots are being caught up
        self._settings = config.model_dump_json(exclude={"daemon"})
        self._regions = {region.id: region for region in config.regions}
        self._configs = {region.id: config.for_region(region) for region in config.regions}
        self._jobs = {
            (stream, region): jobs_of(own, stream)
            for stream in Stream
            for region, own in self._configs.items()
        }
        self._announce = False
        inbox.on_change = self._on_change
        for entry in inbox.entries.values():
            if entry.arrival and entry.kind not in OPTIONAL_KINDS:
                self._on_change(entry, True)

    def starts(self, active: Sequence[Run]) -> Iterator[tuple[Run, str]]:
        """Yield the runs to start now, each with the fingerprint of its inputs and settings."""
        self._announce = True
        self._active = active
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

    def start_again(self, run: Run) -> None:
        now = time.monotonic()
        self.waiting[run.key] = _Waiting(
            now, now + SEEN_RESOLUTION_SECONDS, restarts=run.restarts + 1
        )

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
                if self._is_read(arrival, r)
                for window in windows_of(arrival, self.config, r)
            ]
        return [
            Key(Stream.IMAGER, r.id, slot_of(arrival.start, self.config.cadence_minutes))
            for r in regions
        ]

    def _is_read(self, arrival: Arrival, region: Region) -> bool:
        return any(arrival.kind in job.inputs for job in self._jobs[Stream.SOUNDER, region.id])

    def _why_unused(self, arrival: Arrival) -> str:
        if not any(self._is_read(arrival, region) for region in self.config.regions):
            return _NO_READER
        if arrival.format == IASI_FORMAT and self.config.sounder.quick_irs.enabled:
            return f"{_OUTSIDE}; {FOOTPRINTS_ADVICE}"
        return _OUTSIDE

    def _on_change(self, entry: Entry, usable: bool) -> None:
        assert entry.arrival
        if entry.kind == "nwp":
            self._nwp_absent.clear()
            (self._nwp.add if usable else self._nwp.discard)(entry.arrival)
            return
        keys = self.keys_of(entry)
        if entry.kind == "sounder":
            for key in keys:
                _enter(self.by_window, key, entry, usable)
            if not keys and entry.just_inspected:
                self._log(INPUT_UNUSED(file=entry.path, reason=self._why_unused(entry.arrival)))
        else:
            _enter(self.by_slot, keys[0].slot, entry, usable)
            self._sectors[entry.arrival.sector] += 1 if usable else -1
        for key in keys:
            if waiting := self.waiting.get(key):
                waiting.first = min(waiting.first, entry.seen)
                waiting.last = max(waiting.last, entry.seen)
                waiting.lacks = None
            elif usable and self._wanted(key):
                self._open(key, entry)
            if usable and entry.just_inspected and self._announce and self._is_late(key, entry):
                self._log(INPUT_LATE(file=entry.path), **key.context)
                if key in self.waiting:
                    self.waiting[key].late = True

    def _wanted(self, key: Key) -> bool:
        if self._mode.span is None:
            return True
        first, last = self._mode.span
        if key.stream == Stream.IMAGER:
            first -= self._configs[key.region].history
        return first <= key.slot <= last

    def _open(self, key: Key, entry: Entry) -> None:
        record = self._ledger.records.get(key)
        if record is None:
            wanted = entry.kind != "product"
        else:
            wanted = key.stream == Stream.SOUNDER or record.state != SlotState.OK
        if wanted:
            self.waiting[key] = _Waiting(entry.seen, entry.seen)

    def _is_late(self, key: Key, entry: Entry) -> bool:
        """Say whether a slot has started without this file, and may have lacked it."""
        assert entry.arrival
        record = self._ledger.records.get(key)
        if key.stream != Stream.IMAGER or record is None or record.state == SlotState.OK:
            return False
        files = _arrivals(self.by_slot[key.slot])
        files = [*choose_scan(files, self.config, +self._sectors), *_products(files)]
        if entry.arrival not in self._needed(files, self._regions[key.region]):
            return False
        for run in self._active:
            if run.key == key:
                lacking = run.missing or any(own.report.degraded for own in run.progress.values())
                return bool(lacking) and run.signatures.get(entry.path) != entry.signature
        return record.state == SlotState.DEGRADED

    def _ready(self, region: Region, now: float, running: set[Key]) -> list[Key]:
        """Return the slots that can start, oldest first. Each waits for the one before it."""
        ready = []
        held_until = None
        renewal = None
        for key in sorted(key for key in self.waiting if key.is_scan_of(region)):
            waiting = self.waiting[key]
            if waiting.lacks is None:
                self._assess(key, waiting, region)
            if key in running:
                if waiting.late:  # it may have to be renewed, which a later slot would prevent
                    held_until = key.slot + self._configs[region.id].history
                continue
            record = self._ledger.records.get(key)
            if not waiting.scan:
                del self.waiting[key]
            elif record and record.gave_products:
                if self._may_renew(key, waiting, region):
                    renewal = key
                else:
                    del self.waiting[key]
            elif (held_until and key.slot <= held_until) or not self._due(key, waiting, now):
                held_until = key.slot + self._configs[region.id].history
            else:
                ready.append(key)
        if renewal and (ready or self._renewal_due(self.waiting[renewal], now)):
            ready = sorted([renewal, *ready])
        return ready

    def _may_renew(self, key: Key, waiting: _Waiting, region: Region) -> bool:
        """A slot is renewed only with better inputs, and before a later one has built on it."""
        record = self._ledger.records[key]
        if record.state != SlotState.DEGRADED or self._ledger.begun[key.region] > key.slot:
            return False
        if record.fingerprint.endswith(
            self._digest(self._needed(self._files(key, waiting), region))
        ):
            return False
        gain = completeness(waiting.scan, self._configs[region.id], region) - record.completeness
        return gain > _ROUNDING or (waiting.late and gain > -_ROUNDING)

    def _renewal_due(self, waiting: _Waiting, now: float) -> bool:
        if self._mode.once:
            return not self._inbox.awaits_inspection
        pause = min(_RENEWAL_PAUSE_SECONDS, self.config.slot_timeout_seconds)
        return not waiting.lacks or now > waiting.last + pause

    def _assess(self, key: Key, waiting: _Waiting, region: Region) -> None:
        files = _arrivals(self.by_slot.get(key.slot, ()))
        waiting.scan = choose_scan(files, self.config, +self._sectors)
        products = {name for file in files if file.kind == "product" for name in file.contents}
        config = self._configs[region.id]
        waiting.lacks = missing(waiting.scan, config, region) if waiting.scan else []
        waiting.lacks += [
            f"external {name}" for name in external_inputs(config) if name not in products
        ]
        if waiting.lacks or not self._expects_margin(key, waiting, region):
            waiting.margin_deadline = None
        elif waiting.margin_deadline is None:
            waiting.margin_deadline = min(
                waiting.last + self.config.daemon.margin_wait_seconds,
                waiting.first + self.config.slot_timeout_seconds,
            )

    def _expects_margin(self, key: Key, waiting: _Waiting, region: Region) -> bool:
        """Go by the slot before, whose files count even if they came after it had started."""
        if self._mode.once or key in self._ledger.records:
            return False
        before = max((slot for slot in self.by_slot if slot < key.slot), default=None)
        if before is None:
            return False
        scan_before = choose_scan(_arrivals(self.by_slot[before]), self.config, +self._sectors)
        return margin_is_coming(waiting.scan, scan_before, self._configs[region.id], region)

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
        if waiting.margin_deadline is not None and now < waiting.margin_deadline:
            return False
        if now > waiting.last + self.config.daemon.nwp_wait_seconds:
            return True
        arriving = any(seen <= waiting.last for seen in unknown["nwp"])
        if arriving or unknown["nwp"]:
            return not arriving and self._has_nwp(key)
        return not self.nwp_expected or self._has_nwp(key)

    def _has_nwp(self, key: Key) -> bool:
        if key not in self._nwp_absent:
            self._nwp_absent[key] = self._nwp.absent(key.slot, self._configs[key.region])
        return not self._nwp_absent[key]

    def _skip_ahead(self, region: str, ready: list[Key]) -> None:
        newer = [key.slot for key in ready if not self._is_old(key)]
        if len(newer) > self.config.daemon.catch_up_slots:
            # Winds need the slot before, so a few go together.
            self._horizon[region] = newer[-min(self._configs[region].hrw.gap + 1, len(newer))]
            self._log(
                CATCHING_UP(waiting=len(ready), region=region, slot=iso(self._horizon[region]))
            )

    def _is_old(self, key: Key) -> bool:
        return key.slot < self._horizon.get(key.region, key.slot)

    def _files(self, key: Key, waiting: _Waiting) -> tuple[Arrival, ...]:
        return (*waiting.scan, *_products(_arrivals(self.by_slot[key.slot])))

    def _needed(self, files: Sequence[Arrival], region: Region) -> list[Arrival]:
        """Leave out the channels that are not configured, and the parts that miss the region."""
        scan = [file for file in files if file.kind == "satellite"]
        channels = self._configs[region.id].channels
        read = {file.path for name in channels for file in cover(scan, name, region).files}
        return [f for f in files if f.path in read or f.kind == "product" or not f.contents]

    def _slot_run(self, key: Key, region: Region) -> tuple[Run, str] | None:
        waiting = self.waiting.pop(key)
        files = self._files(key, waiting)
        fingerprint = self._fingerprint(self._needed(files, region))
        record = self._ledger.records.get(key)
        if record and record.is_of(SlotState.FAILED, fingerprint):
            return None
        layout = self._layout
        if self._mode.span and key.slot < self._mode.span[0]:  # it only leads up to the first
            layout = replace(layout, exports=f"{layout.scratch}/lead-in")
        inputs = (*files, *self._nwp.choose(key.slot, self._configs[region.id]).files)
        self._nwp_absent.pop(key, None)
        run = Run(
            key=key,
            config=self._configs[region.id],
            layout=layout,
            region=region,
            files=inputs,
            jobs=self._jobs[Stream.IMAGER, region.id],
            last_arrival=max(self._inbox.entries[str(file.path)].changed for file in files),
            completeness=completeness(waiting.scan, self._configs[region.id], region),
            missing=waiting.lacks or (),
            catching_up=self._is_old(key),
            renewed=bool(record and record.gave_products),
            signatures=self._signatures(inputs),
            restarts=waiting.restarts,
        )
        return run, fingerprint

    def _window_run(self, key: Key, now: float) -> tuple[Run, str] | None:
        if self._mode.once and self._inbox.awaits_inspection:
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
            record and record.state != SlotState.RUNNING and self._is_unchanged(record, files)
        ):
            return None
        middle = key.slot + self.config.sounder.window / 2
        nearest = min(self.by_slot, key=lambda slot: abs(slot - key.slot), default=None)
        scan = (
            choose_scan(_arrivals(self.by_slot[nearest]), self.config, +self._sectors)
            if nearest
            else ()
        )
        config = self._configs[key.region]
        model = {file.path: file for file in self._nwp.choose(middle, config).files}
        if memory := nwp_memory(config):
            model |= {file.path: file for file in self._nwp.since(middle - memory, middle, config)}
        inputs = (*files, *scan, *model.values())
        run = Run(
            key,
            self._configs[key.region],
            self._layout,
            self._regions[key.region],
            inputs,
            self._jobs[Stream.SOUNDER, key.region],
            waiting.last,
            signatures=self._signatures(inputs),
            restarts=waiting.restarts,
        )
        return run, self._fingerprint(files)

    def _signatures(self, files: Iterable[Arrival]) -> dict[str, tuple[int, int]]:
        return {str(file.path): self._inbox.entries[str(file.path)].signature for file in files}

    def _fingerprint(self, files: Iterable[Arrival]) -> str:
        return _hash(self._settings) + self._digest(files)

    def _digest(self, files: Iterable[Arrival]) -> str:
        signatures = self._signatures(files)
        return _hash(sorted((Path(path).name, own) for path, own in signatures.items()))

    def _is_unchanged(self, record: Record, granules: Sequence[Arrival]) -> bool:
        if len(record.fingerprint) == 2 * _DIGEST_LENGTH:
            return record.fingerprint == self._fingerprint(granules)
        # An earlier release or a lost journal left none to compare with, so go by the files' times.
        return all(
            mtime_ns / 1e9 <= record.changed for _, mtime_ns in self._signatures(granules).values()
        )


def _enter(groups: dict[Any, set[Entry]], group: object, entry: Entry, usable: bool) -> None:
    if usable:
        groups[group].add(entry)
        return
    groups[group].discard(entry)
    if not groups[group]:
        del groups[group]


def _products(files: Iterable[Arrival]) -> list[Arrival]:
    return [file for file in files if file.kind == "product"]


def _hash(value: object) -> str:
    return hashlib.sha256(repr(value).encode(errors="replace")).hexdigest()[:_DIGEST_LENGTH]


def _arrivals(entries: Iterable[Entry]) -> list[Arrival]:
    return [
        entry.arrival for entry in sorted(entries, key=lambda entry: entry.path) if entry.arrival
    ]
