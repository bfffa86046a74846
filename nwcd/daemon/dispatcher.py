"""Gives each free worker its next task, and acts on what comes back."""

from __future__ import annotations

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from nwcd.config.configuration import Config
from nwcd.daemon.inbox import Entry, Inbox
from nwcd.daemon.journal import Journal
from nwcd.daemon.log import Log
from nwcd.daemon.pool import Lane, Pool
from nwcd.daemon.report import Report
from nwcd.daemon.slots import Ledger, Run
from nwcd.daemon.worker import Outcome, Task
from nwcd.model.events import daemon as events
from nwcd.products.contract import Job, Result, Stream
from nwcd.products.registry import warm_ups
from nwcd.store.layout import Layout

_WORKER = "nwcd.daemon.worker"
_LARGEST_BATCH, _BATCH_BYTES = 256, 8 << 20
_WARM_UP_SECONDS = 1800
_DISK_PAUSE_SECONDS = 2, 60  # at first, and at most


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
        self.config, self._layout, self.pool = config, layout, pool
        self._inbox, self._ledger, self._journal, self._log = inbox, ledger, journal, log
        self.runs: list[Run] = []
        self.failures = 0
        self.disk_full = ""
        self.on_result: Callable[[Run, Result], None] = lambda run, result: None
        self._paused_until, self._pause = 0.0, float(_DISK_PAUSE_SECONDS[0])
        self._without_room: set[tuple[Run, str]] = set()
        (layout.tmp / "workers").mkdir(parents=True, exist_ok=True)

    def dispatch(self) -> None:
        for lane in self.pool.lanes:
            if lane.task:
                continue
            if not lane.warm:
                arguments = warm_ups(self.config), self.config, self._layout.tmp / "workers"
                self._start(
                    lane,
                    f"{_WORKER}:warm_up",
                    arguments,
                    _WARM_UP_SECONDS,
                    partial(self._warmed, lane),
                )
                continue
            # A flood of files is inspected by one worker, unless the others have no job.
            chosen = self._next_job(lane.sounder)
            flood = chosen and lane.number and self._inbox.queued(lane.sounder) > _LARGEST_BATCH
            if (flood or not self._inspect(lane)) and chosen:
                run, job = chosen
                run.progress[job.name].state = "running"
                limit = run.config.daemon.job_timeout_seconds
                self._start(
                    lane,
                    job.function,
                    (run.request(job),),
                    limit,
                    partial(self._job_ended, run, job),
                )

    def _start(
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
        batch, size = self._inbox.take(lane.sounder, most), 0
        for count, entry in enumerate(batch, 1):
            if (size := size + entry.signature[0]) > _BATCH_BYTES:
                for later in reversed(batch[count:]):
                    self._inbox.put_back(later)
                del batch[count:]
        if batch:
            arguments = [(entry.path, entry.kind) for entry in batch], self.config
            limit = self.config.daemon.inspection_timeout_seconds * (1 + size / 2e8)
            self._start(
                lane, f"{_WORKER}:inspect_files", arguments, limit, partial(self._inspected, batch)
            )
        return bool(batch)

    def _inspected(self, batch: list[Entry], outcome: Outcome) -> None:
        if not outcome.reason:
            for entry, verdict in zip(batch, outcome.value, strict=True):
                self._inbox.inspected(entry, verdict)
            self._log(events.JOB_DONE(job="INSPECT", seconds=outcome.seconds, inputs=len(batch)))
            return
        culprits = dict(outcome.culprits)
        for entry in batch:
            entry.deaths += entry.path in culprits or not culprits
            # A hang in a batch may be the sum of slow files, so each is then tried alone.
            proven = entry.path in culprits and len(batch) == 1 and not outcome.killed
            if proven or entry.deaths > self.config.daemon.attempts:
                self._inbox.inspected(entry, culprits.get(entry.path, outcome.reason))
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
                if other.key[:2] == run.key[:2]
                and other.key < run.key
                and other.catching_up == run.catching_up
            ]
            choices += [(run, job) for job in run.runnable(earlier)]
        return min(
            choices,
            key=lambda pair: (pair[0].catching_up, pair[1].background, pair[0].key.slot),
            default=None,
        )

    def _job_ended(self, run: Run, job: Job, outcome: Outcome) -> None:
        progress, context = run.progress[job.name], {**run.key.context, "job": job.name}
        progress.state, progress.seconds = "waiting", outcome.seconds
        self._note_room(run, job, outcome)
        if outcome.disk_full:
            return
        if outcome.reason:
            self._job_failed(run, job, outcome)
        else:
            result: Result = outcome.value
            for error in result.rejected:
                self._reject(run, error.file, error.reason)
            progress.state = "skipped" if result.skipped else "done"
            names = [path.name for path in result.outputs]
            progress.report = Report(
                outputs=names,
                figures=result.figures,
                degraded=result.degraded,
                peak_mb=outcome.peak_mb,
            )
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

    def _job_failed(self, run: Run, job: Job, outcome: Outcome) -> None:
        progress = run.progress[job.name]
        progress.attempts += 1
        attempt, spent = progress.attempts, progress.attempts >= run.config.daemon.attempts
        # A worker that is killed from outside was not killed by the file that it was reading.
        if (spent or not outcome.killed) and [
            path for path, why in outcome.culprits if self._reject(run, path, why)
        ]:
            progress.attempts = 0
        elif spent or outcome.final:
            progress.state = "failed"
            self.failures += 1
        self._ledger.note_job(run, job.name)
        event = events.JOB_FAILED if progress.state == "failed" else events.JOB_RETRY
        note = event(
            reason=outcome.reason,
            attempt=attempt,
            traceback=outcome.traceback,
            code=outcome.code or job.code or None,
        )
        self._log(note, **run.key.context, job=job.name, seconds=outcome.seconds)

    def _reject(self, run: Run, path: str, reason: str) -> bool:
        """Take a file from a run's inputs, and say whether it was one."""
        self._inbox.reject(path, reason)
        before, run.files = run.files, tuple(file for file in run.files if file.path != Path(path))
        return len(run.files) < len(before)

    def _note_room(self, run: Run, job: Job, outcome: Outcome) -> None:
        """Pause while jobs cannot write. The disk is well once they have all got through."""
        if outcome.disk_full:
            self._without_room.add((run, job.name))
            self.disk_full, self._paused_until = outcome.reason, time.monotonic() + self._pause
            self._pause = min(1.3 * self._pause, _DISK_PAUSE_SECONDS[1])
        elif self._without_room:
            self._without_room.discard((run, job.name))
            if not self._without_room:
                self.disk_full, self._pause = "", _DISK_PAUSE_SECONDS[0]
