"""Runs the pool's tasks on a Dask cluster whose workers see the same root."""

from __future__ import annotations

import faulthandler
import threading
import time
import uuid
from collections.abc import Callable
from concurrent.futures import CancelledError, Future, InvalidStateError
from contextlib import suppress
from typing import Any

from nwcd.config.daemon import DaemonSettings
from nwcd.daemon.dask_connection import DaskConnection
from nwcd.daemon.pool import Lane, Pool
from nwcd.daemon.worker import Outcome, Task, perform
from nwcd.runtime.threads import use_threads

_ONE_AT_A_TIME = threading.Lock()  # netCDF is not thread-safe
_FIRST_ANSWER_SECONDS = 0.5  # enough to tell the size of a cluster that is up
_PATIENCE_SECONDS = 60  # of a run that is to end
_POLL_SECONDS = 0.5


class Cluster(Pool):
    """It has no lanes while the scheduler is away. Their tasks are submitted again afterwards."""

    def __init__(self, settings: DaemonSettings, wake: Callable[[], None]) -> None:
        self._connection = DaskConnection(settings.scheduler or "", wake)
        self._connection.first_answer.wait(_FIRST_ANSWER_SECONDS)
        super().__init__(settings, wake)
        self._threads = settings.threads or 1
        self._grows = not settings.workers
        self._all_lanes = self.lanes
        self._follow_scheduler()

    @property
    def size(self) -> int:
        return len(self._all_lanes) - 1

    @property
    def idle(self) -> bool:
        return not any(lane.task for lane in self._all_lanes)

    @property
    def trouble(self) -> str:
        return self._connection.trouble

    @property
    def hopeless(self) -> bool:
        waited = time.monotonic() - self._connection.last_usable
        return bool(self.trouble) and waited > _PATIENCE_SECONDS

    def collect(self) -> None:
        self._follow_scheduler()
        super().collect()

    def close(self) -> None:
        for lane in self._all_lanes:
            self._retire(lane)
        self._connection.close()

    def _follow_scheduler(self) -> None:
        if self._connection.client is None:
            self.lanes = []
            return
        if not self.lanes:  # the wait does not count against a task's time limit
            for lane in self._all_lanes:
                lane.started = time.monotonic()
        while self._grows and self.size < self._connection.workers:
            self._all_lanes.append(Lane(len(self._all_lanes)))
        self.lanes = self._all_lanes

    def _default_size(self) -> int:
        return max(self._connection.workers, 1)

    def _deadline(self, task: Task) -> float:
        return 5 * task.timeout_seconds  # Dask tries four times

    def _submit(self, lane: Lane, task: Task) -> Any:
        future: Future[Outcome] = Future()
        priority = -1 if lane.sounder else 0
        arguments = _Remote(task, self._threads), priority, future
        threading.Thread(target=self._see_through, args=arguments, daemon=True).start()
        return future

    def _retire(self, lane: Lane) -> None:
        if lane.future is not None:
            lane.future.cancel()

    def _see_through(self, remote: _Remote, priority: int, future: Future[Outcome]) -> None:
        """Submit a task until a scheduler stays to its end. Every call to Dask may block."""
        with suppress(InvalidStateError):  # the lane has been retired
            while not future.done():
                if client := self._connection.client:
                    try:
                        key = f"nwcd-{uuid.uuid4().hex}"
                        submitted = client.submit(remote, key=key, priority=priority)
                        future.set_result(self._await(client, submitted, future))
                        return
                    except Exception as error:
                        lost = isinstance(error, CancelledError | OSError)
                        if not lost and client is self._connection.client:
                            future.set_exception(error)
                time.sleep(_POLL_SECONDS)

    def _await(self, client: Any, submitted: Any, future: Future[Outcome]) -> Outcome:
        ended = threading.Event()
        submitted.add_done_callback(lambda _: ended.set())
        while not ended.wait(_POLL_SECONDS):
            if future.cancelled() or client is not self._connection.client:
                submitted.release()
                raise CancelledError
        outcome: Outcome = submitted.result()
        return outcome


class _Remote:
    """A task in a form that Dask does not look into."""

    def __init__(self, task: Task, threads: int) -> None:
        self.task = task
        self.threads = threads

    def __call__(self) -> Outcome:
        with _ONE_AT_A_TIME:
            use_threads(self.threads)
            # Dask cannot stop a running task, so a worker that overruns ends itself.
            faulthandler.dump_traceback_later(self.task.timeout_seconds, exit=True)
            try:
                return perform(self.task)
            finally:
                faulthandler.cancel_dump_traceback_later()
