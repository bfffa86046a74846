"""A slot while its jobs run, and the journal's record of every slot."""

from __future__ import annotations

import json
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime
from enum import StrEnum
from pathlib import Path
from typing import Any, NamedTuple

from nwcd.config.configuration import Config, Region
from nwcd.daemon.journal import Journal
from nwcd.daemon.report import Report
from nwcd.model.arrival import Arrival
from nwcd.products.contract import Job, Request, Stream
from nwcd.store.layout import Layout, iso

_WHERE = "WHERE stream = ? AND region = ? AND slot = ?"


class JobState(StrEnum):
    WAITING = "waiting"
    RUNNING = "running"
    DONE = "done"
    SKIPPED = "skipped"
    FAILED = "failed"


class SlotState(StrEnum):
    RUNNING = "running"
    OK = "ok"
    DEGRADED = "degraded"
    FAILED = "failed"


class Key(NamedTuple):
    stream: Stream
    region: str
    slot: datetime

    @property
    def row(self) -> tuple[str, str, str]:
        return self.stream, self.region, iso(self.slot)

    def is_beside(self, other: Key) -> bool:
        """Say whether another slot is of the same stream and region."""
        return self.stream == other.stream and self.region == other.region

    def is_scan_of(self, region: Region) -> bool:
        return self.stream == Stream.IMAGER and self.region == region.id

    @property
    def context(self) -> dict[str, str]:
        """The fields that place a line of the log."""
        return {"slot": iso(self.slot), "region": self.region}


@dataclass
class Progress:
    state: JobState = JobState.WAITING
    attempts: int = 0  # that failed
    seconds: float = 0.0
    report: Report = field(default_factory=Report)

    @property
    def ended(self) -> bool:
        return self.state not in (JobState.WAITING, JobState.RUNNING)


@dataclass(eq=False)
class Run:
    key: Key
    config: Config
    layout: Layout
    region: Region
    files: tuple[Arrival, ...]
    jobs: Sequence[Job]
    last_arrival: float
    completeness: float = 1.0
    missing: Sequence[str] = ()
    catching_up: bool = False
    renewed: bool = False  # it has been degraded before, and more of its files have come
    signatures: Mapping[str, tuple[int, int]] = field(default_factory=dict)  # of ``files``
    interruption: str = ""  # why it must start again, once its running jobs have ended
    restarts: int = 0
    # The jobs whose products went out before the working files were lost, with their reports.
    published: dict[str, Report] = field(default_factory=dict)
    lost_work: bool = False
    progress: dict[str, Progress] = field(default_factory=dict)
    started: float = field(default_factory=time.monotonic)

    def __post_init__(self) -> None:
        self.progress = {job.name: Progress() for job in self.jobs}

    def ended(self, name: str) -> bool:
        return name not in self.progress or self.progress[name].ended

    @property
    def finished(self) -> bool:
        return all(progress.ended for progress in self.progress.values())

    @property
    def idle(self) -> bool:
        return all(progress.state != JobState.RUNNING for progress in self.progress.values())

    @property
    def has_work_files(self) -> bool:
        return self._setup_file.exists()

    @property
    def _setup_file(self) -> Path:
        return self.layout.work(self.key.region, self.key.slot) / "setup"

    def loss(self) -> dict[str, Any]:
        """Return what a later start must know of lost working files."""
        if not self.lost_work:
            return {}
        return {"published": {name: report.to_json() for name, report in self.published.items()}}

    def recall_loss(self, stored: Mapping[str, Any]) -> None:
        if "published" in stored:
            self.lost_work = True
            self.published |= {
                name: Report.from_json(own) for name, own in stored["published"].items()
            }

    def discard_work(self) -> None:
        """Make the next start begin from the first job."""
        with suppress(OSError):
            self._setup_file.unlink()

    @property
    def has_lost_work_files(self) -> bool:
        decoders = (self.progress[job.name] for job in self.jobs if "satellite" in job.inputs)
        begun = any(progress.state == JobState.DONE for progress in decoders)
        return self.key.stream == Stream.IMAGER and begun and not self.has_work_files

    def skip_orphans(self) -> None:
        """Skip the jobs that require one which gave nothing. The jobs are in order of need."""
        for job in self.jobs:
            waiting = self.progress[job.name].state == JobState.WAITING
            if waiting and any(map(self._gave_nothing, job.requires)):
                self.progress[job.name].state = JobState.SKIPPED

    def _gave_nothing(self, name: str) -> bool:
        absent = name not in self.progress
        return absent or self.progress[name].state in (JobState.SKIPPED, JobState.FAILED)

    def runnable(self, earlier: Sequence[Run]) -> Iterator[Job]:
        if self.interruption:
            return
        for job in self.jobs:
            if (
                self.progress[job.name].state == JobState.WAITING
                and all(map(self.ended, (*job.requires, *job.awaits)))
                and all(run.ended(name) for run in earlier for name in job.follows)
            ):
                yield job

    def request(self, job: Job) -> Request:
        files = tuple(file for file in self.files if file.kind in job.inputs)
        layout = self.layout
        if job.name in self.published:  # only its working files are wanted
            aside = layout.work(self.key.region, self.key.slot) / "export"
            layout = replace(layout, exports=str(aside.relative_to(layout.root)))
        return Request(self.config, layout, self.region, self.key.slot, job.item, files)

    def summary(self) -> dict[str, Any]:
        """Return the fields of the slot's last line in the log."""
        reports = [progress.report for progress in self.progress.values()]
        figures = [report.figures for report in reports]
        failed = [name for name, own in self.progress.items() if own.state == JobState.FAILED]
        lacks = [f"missing {lack}" for lack in self.missing]
        lacks += [lack for report in reports for lack in report.degraded]
        if self.lost_work:
            lacks.append("its working files were lost, and perhaps those of the slots before")
        lost = [own.lost_share for own in figures if own.lost_share is not None]
        winds = [own.winds for own in figures if own.winds is not None]
        by_channel = {name: n for own in figures for name, n in own.winds_by_channel.items()}
        return {
            "status": self._status(failed, lacks),
            "lacks": list(dict.fromkeys(lacks)) or None,
            "failed_jobs": failed or None,
            "seconds": time.monotonic() - self.started,
            "latency_seconds": max(time.monotonic() - self.last_arrival, 0.0),
            "completeness": max(self.completeness - sum(lost) / max(len(lost), 1), 0.0),
            "winds": sum(winds) if winds else None,
            "winds_by_channel": by_channel or None,
            "peak_memory_mb": max(report.peak_mb for report in reports),
            "files": sum(len(report.outputs) for report in reports),
        }

    def primary_summary(self) -> dict[str, Any]:
        """Return the summary as it would be without the secondary jobs."""
        primary = replace(self, jobs=[job for job in self.jobs if not job.secondary])
        primary.progress = {job.name: self.progress[job.name] for job in primary.jobs}
        return primary.summary()

    def _status(self, failed: Sequence[str], lacks: Sequence[str]) -> SlotState:
        observed = any(
            self.progress[job.name].state == JobState.DONE for job in self.jobs if job.observes
        )
        # A window whose soundings all miss the region has nothing to observe, and that is well.
        if not observed and (failed or self.key.stream == Stream.IMAGER):
            return SlotState.FAILED
        if failed or lacks:
            return SlotState.DEGRADED
        return SlotState.OK


class Record(NamedTuple):
    state: SlotState
    fingerprint: str  # of what it was run with
    changed: float  # seconds since 1970
    summary: str = "{}"  # JSON

    @property
    def gave_products(self) -> bool:
        return self.state in (SlotState.OK, SlotState.DEGRADED)

    @property
    def completeness(self) -> float:
        return float(json.loads(self.summary).get("completeness", 0))

    def is_of(self, state: SlotState, fingerprint: str) -> bool:
        return self.state == state and self.fingerprint == fingerprint


class Ledger:
    """Which slots have been run."""

    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self.records = {
            Key(Stream(stream), region, datetime.fromisoformat(slot)): Record(
                SlotState(state), *rest
            )
            for stream, region, slot, state, *rest in journal.read(
                "SELECT stream, region, slot, state, fingerprint, changed, summary FROM slots"
            )
        }

        # By region: the imager's newest slot that has started.
        self.begun = {
            key.region: key.slot for key in sorted(self.records) if key.stream == Stream.IMAGER
        }

    def begin(self, run: Run, fingerprint: str) -> bool:
        """Record a start. Return True if it takes up an interrupted run with the same inputs."""
        key = run.key
        before = self.records.get(key)
        earlier = {}
        if before and before.is_of(SlotState.RUNNING, fingerprint):
            earlier = self._progress(run)
        resumed = bool(earlier) and run.has_work_files
        if resumed:
            run.progress |= earlier
        else:
            self._journal.write(f"DELETE FROM jobs {_WHERE}", *key.row)
        if earlier and not resumed and key.stream == Stream.IMAGER:
            run.lost_work = any(own.state == JobState.DONE for own in earlier.values())
            run.published = {
                name: own.report for name, own in earlier.items() if own.report.outputs
            }
        if before and before.state == SlotState.RUNNING:
            run.recall_loss(json.loads(before.summary))
        self.mark(key, SlotState.RUNNING, fingerprint, run.loss())
        return resumed

    def _progress(self, run: Run) -> dict[str, Progress]:
        query = f"SELECT name, state, attempts, seconds, report FROM jobs {_WHERE}"
        return {
            name: Progress(JobState(state), attempts, seconds, Report.from_json(report))
            for name, state, attempts, seconds, report in self._journal.read(query, *run.key.row)
            if name in run.progress
        }

    def note_job(self, run: Run, name: str) -> None:
        job = run.progress[name]
        self._journal.put(
            "jobs", *run.key.row, name, job.state, job.attempts, job.seconds, job.report.to_json()
        )

    def mark(self, key: Key, state: SlotState, fingerprint: str, summary: dict[str, Any]) -> None:
        self.records[key] = record = Record(state, fingerprint, time.time(), json.dumps(summary))
        self._journal.put("slots", *key.row, *record)
        if key.stream == Stream.IMAGER:
            self.begun[key.region] = max(key.slot, self.begun.get(key.region, key.slot))

    def write_again(self, active: Sequence[Run]) -> None:
        """Fill a new journal with what is remembered of the lost one."""
        for key, record in self.records.items():
            self._journal.put("slots", *key.row, *record)
        for run in active:
            for name in filter(run.ended, run.progress):
                self.note_job(run, name)

    def recent(self, count: int) -> list[dict[str, Any]]:
        query = (
            "SELECT stream, region, slot, summary FROM slots WHERE summary != '{}'"
            " AND state != 'running' ORDER BY"
            " changed DESC LIMIT ?"
        )
        rows = self._journal.read(query, count)
        return [
            {"stream": s, "region": r, "slot": t, **json.loads(text)}
            for s, r, t, text in reversed(rows)
        ]

    def forget(self, key: Key, *, jobs_only: bool) -> None:
        self._journal.write(f"DELETE FROM jobs {_WHERE}", *key.row)
        if not jobs_only:
            self._journal.write(f"DELETE FROM slots {_WHERE}", *key.row)
            del self.records[key]
