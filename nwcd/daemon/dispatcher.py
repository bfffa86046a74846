"""Gives each free worker its next task, and acts on what comes back."""

from __future__ import annotations

import os
import time
from collections.abc import Callable
from dataclasses import replace
from datetime import datetime
from functools import partial
from pathlib import Path

from nwcd.config.configuration import Config
from nwcd.daemon.inbox import Entry, Inbox
from nwcd.daemon.journal import Journal
from nwcd.daemon.log import Log
from nwcd.daemon.pool import Lane, Pool
from nwcd.daemon.report import Report
from nwcd.daemon.slots import JobState, Ledger, Run
from nwcd.daemon.worker import WARM_UP_SECONDS, Outcome, Task
from nwcd.model.errors import InputError
from nwcd.model.events import daemon as events
from nwcd.products.contract import Job, Result, Stream
from nwcd.products.registry import warm_ups
from nwcd.store.layout import Layout

_WORKER = "nwcd.daemon.worker"
_LARGEST_BATCH = 256
_BATCH_BYTES = 8 << 20
_SLOWEST_BYTES_PER_TIMEOUT = 2e8  # each such amount in a batch earns one more time-out
_FIRST_PAUSE_SECONDS = 2.0  # while the disk is full
_LONGEST_PAUSE_SECONDS = 60.0
_PAUSE_GROWTH = 1.3


class Dispatcher:
    def __init__(
        self,
        config: Config,
        layout: Layout,
        pool: Pool,
        inbox: Inbox,
        ledger: Ledger,
        journal: Journal,
        log: Log,
    ) -> None:
        self.config = config
        self._layout = layout
        self.pool = pool
        self._inbox = inbox
        self._ledger = ledger
        self._journal = journal
        self._log = log
        self.runs: list[Run] = []
        self.failures = 0
        self.disk_full = ""
        self.on_result: Callable[[Run, Result], None] = lambda run, result: None
        self.on_spare_lane: Callable[[Lane], None] = lambda lane: None
        self._paused_until = 0.0
        self._pause = _FIRST_PAUSE_SECONDS
        self._without_room: set[tuple[Run, str]] = set()
        (layout.tmp / "workers").mkdir(parents=True, exist_ok=True)

    def dispatch(self) -> None:
        for lane in self.pool.lanes:
            if lane.task:
                continue
            if not lane.warm:
                arguments = warm_ups(self.config), self._layout.tmp / "workers"
                self.start(
                    lane,
                    f"{_WORKER}:warm_up",
                    arguments,
                    WARM_UP_SECONDS,
                    partial(self._warmed, lane),
                )
                continue
            # A flood of files is inspected by one worker, unless the others have no job.
            chosen = self._next_job(lane.sounder)
            flood = chosen and lane.number and self._inbox.queued(lane.sounder) > _LARGEST_BATCH
            if (flood or not self._inspect(lane)) and chosen:
                run, job = chosen
                run.progress[job.name].state = JobState.RUNNING
                limit = run.config.daemon.job_timeout_seconds
                self.start(
                    lane,
                    job.function,
                    (run.request(job),),
                    limit,
                    partial(self._job_ended, run, job),
                )
            if lane.sounder and not lane.task:
                self.on_spare_lane(lane)

    def start(
        self,
        lane: Lane,
        function: str,
        arguments: tuple[object, ...],
        limit: float,
        then: Callable[[Outcome], None],
    ) -> None:
        self.pool.start(
            lane,
            Task(function, arguments, self._layout.tmp / f"workers/trace-{lane.number}", limit),
            then,
        )

    def _warmed(self, lane: Lane, outcome: Outcome) -> None:
        lane.warm = not outcome.killed
        if outcome.reason and lane.warm:  # the jobs will meet the same fault, and report it
            self._log(
                events.HOUSEKEEPING_FAILED(
                    task="loading the kernels", reason=outcome.traceback or outcome.reason
                )
            )

    def _inspect(self, lane: Lane) -> bool:
        most = min(self._inbox.queued(lane.sounder) // (2 * self.pool.size) + 1, _LARGEST_BATCH)
        batch = self._inbox.take(lane.sounder, most)
        size = 0
        for count, entry in enumerate(batch, 1):
            if (size := size + entry.size) > _BATCH_BYTES:
                for later in reversed(batch[count:]):
                    self._inbox.put_back(later)
                del batch[count:]
        if batch:
            arguments = [(entry.path, entry.kind) for entry in batch], self.config
            timeouts = 1 + size / _SLOWEST_BYTES_PER_TIMEOUT
            limit = timeouts * self.config.daemon.inspection_timeout_seconds
            self.start(
                lane, f"{_WORKER}:inspect_files", arguments, limit, partial(self._inspected, batch)
            )
        return bool(batch)

    def _inspected(self, batch: list[Entry], outcome: Outcome) -> None:
        if not outcome.reason:
            for entry, verdict in zip(batch, outcome.value, strict=True):
                self._inbox.inspected(entry, verdict)
            self._log(events.JOB_DONE(job="INSPECT", seconds=outcome.seconds, inputs=len(batch)))
            return
        culprits = {error.file: error for error in outcome.culprits}
        for entry in batch:
            if entry.path in culprits or not culprits:
                entry.deaths += 1
            # A hang in a batch may be the sum of slow files, so each is then tried alone.
            proven = entry.path in culprits and len(batch) == 1 and not outcome.killed
            if proven or entry.deaths > self.config.daemon.attempts:
                error = culprits.get(entry.path) or InputError(entry.path, outcome.reason)
                self._inbox.inspected(entry, error)
            else:
                self._inbox.put_back(entry)

    def _next_job(self, sounder: bool) -> tuple[Run, Job] | None:
        if time.monotonic() < self._paused_until:
            return None
        choices = []
        for run in (run for run in self.runs if (run.key.stream == Stream.SOUNDER) == sounder):
            earlier = [
                other
                for other in self.runs
                if other.key.is_beside(run.key)
                and other.key < run.key
                and other.catching_up == run.catching_up
            ]
            choices += [(run, job) for job in run.runnable(earlier)]
        return min(choices, key=lambda choice: _urgency(*choice), default=None)

    def _job_ended(self, run: Run, job: Job, outcome: Outcome) -> None:
        progress = run.progress[job.name]
        context = {**run.key.context, "job": job.name}
        progress.state = JobState.WAITING
        progress.seconds = outcome.seconds
        self._note_room(run, job, outcome)
        if outcome.disk_full or self._interrupted(run, outcome):
            return
        if outcome.reason:
            self._job_failed(run, job, outcome)
        else:
            result: Result = outcome.value
            for error in result.rejected:
                self._reject(run, error)
            progress.state = JobState.SKIPPED if result.skipped else JobState.DONE
            names = [path.name for path in result.outputs]
            progress.report = Report(
                outputs=names,
                figures=result.figures,
                degraded=result.degraded,
                peak_mb=outcome.peak_mb,
            )
            if job.name in run.published:
                progress.report = run.published[job.name]
                result = replace(result, outputs=())
                names = []
            self.on_result(run, result)
            self._ledger.note_job(run, job.name)
            self._journal.commit()
            for note in result.notes:
                self._log(note, **context)
            done = events.JOB_DONE(
                seconds=outcome.seconds,
                files=names or None,
                skipped=result.skipped or None,
                memory_mb=outcome.peak_mb,
            )
            self._log(done, **context)
        run.skip_orphans()

    def _interrupted(self, run: Run, outcome: Outcome) -> bool:
        """Say whether a job's outcome is void, as what it read was changed under it."""
        if run.restarts >= run.config.daemon.attempts:
            return bool(run.interruption)
        if run.has_lost_work_files or self._missed_working_file(outcome):
            run.interruption = "its working files were deleted"
            run.discard_work()
        blamed = outcome.culprits if outcome.reason else outcome.value.rejected
        for error in blamed:
            signature = run.signatures.get(error.file)
            if signature and self._inbox.has_changed(error.file, signature):
                run.interruption = f"{error.file} was replaced"
        # Products that it has written stand, and have yet to be sent.
        wrote = not outcome.reason and bool(outcome.value.outputs) and not blamed
        return bool(run.interruption) and not wrote

    def _missed_working_file(self, outcome: Outcome) -> bool:
        absent = Path(os.path.abspath(outcome.absent_file))  # noqa: PTH100 (links must stay)
        return bool(outcome.absent_file) and absent.is_relative_to(self._layout.tmp.absolute())

    def drop(self, run: Run) -> None:
        self.runs.remove(run)
        self._without_room = {(own, name) for own, name in self._without_room if own is not run}
        if not self._without_room:
            self.disk_full = ""

    def _job_failed(self, run: Run, job: Job, outcome: Outcome) -> None:
        progress = run.progress[job.name]
        progress.attempts += 1
        attempt = progress.attempts
        spent = progress.attempts >= run.config.daemon.attempts
        # A worker that is killed from outside was not killed by the file that it was reading.
        culprits = outcome.culprits if spent or not outcome.killed else ()
        removed = [self._reject(run, error) for error in culprits]
        if any(removed):
            progress.attempts = 0
        elif spent or outcome.final:
            progress.state = JobState.FAILED
            self.failures += 1
        self._ledger.note_job(run, job.name)
        event = events.JOB_FAILED if progress.state == JobState.FAILED else events.JOB_RETRY
        note = event(
            reason=outcome.reason,
            attempt=attempt,
            traceback=outcome.traceback,
            code=outcome.code or job.code or None,
        )
        self._log(note, **run.key.context, job=job.name, seconds=outcome.seconds)

    def _reject(self, run: Run, error: InputError) -> bool:
        """Take a file from a run's inputs, and say whether it was one."""
        self._inbox.reject(error)
        before = run.files
        run.files = tuple(file for file in run.files if file.path != Path(error.file))
        return len(run.files) < len(before)

    def _note_room(self, run: Run, job: Job, outcome: Outcome) -> None:
        """Pause while jobs cannot write. The disk is well once they have all got through."""
        if outcome.disk_full:
            self._without_room.add((run, job.name))
            self.disk_full = outcome.reason
            self._paused_until = time.monotonic() + self._pause
            self._pause = min(_PAUSE_GROWTH * self._pause, _LONGEST_PAUSE_SECONDS)
        elif self._without_room:
            self._without_room.discard((run, job.name))
            if not self._without_room:
                self.disk_full = ""
                self._pause = _FIRST_PAUSE_SECONDS


def _urgency(run: Run, job: Job) -> tuple[bool, bool, datetime]:
    """Order jobs: the present before catching up, foreground before background, oldest first."""
    return run.catching_up, job.background, run.key.slot
