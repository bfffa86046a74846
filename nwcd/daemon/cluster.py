"""Runs the pool's tasks on a Dask cluster whose workers see the same root."""

from __future__ import annotations

import faulthandler
import threading
import uuid
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from nwcd.config.daemon import DaemonSettings
from nwcd.daemon.pool import Lane, Pool
from nwcd.daemon.worker import Outcome, Task, perform
from nwcd.model.errors import ConfigError
from nwcd.runtime.threads import use_threads

_ONE_AT_A_TIME = threading.Lock()  # netCDF is not thread-safe


class Cluster(Pool):
    def __init__(self, settings: DaemonSettings, wake: Callable[[], None]) -> None:
        try:
            import distributed
        except ImportError:
            raise ConfigError("daemon.scheduler: needs Dask; install nwcd[distributed]") from None
        try:
            self._client: Any = distributed.Client(
                settings.scheduler, timeout=20, set_as_default=False
            )
        except (OSError, ValueError) as error:
            raise ConfigError(f"daemon.scheduler: {error}; start it, or remove the key") from None
        super().__init__(settings, wake)
        self._threads = settings.threads or 1

    def close(self) -> None:
        with suppress(Exception):
            self._client.close(5)

    def _default_size(self) -> int:
        return max(len(self._client.nthreads()), 1)

    def _deadline(self, task: Task) -> float:
        return 5 * task.timeout_seconds  # Dask tries four times

    def _submit(self, lane: Lane, task: Task) -> Any:
        key = f"nwcd-{uuid.uuid4().hex}"
        priority = -1 if lane.sounder else 0
        return self._client.submit(_Remote(task, self._threads), key=key, priority=priority)

    def _retire(self, lane: Lane) -> None:
        if lane.future is not None:
            lane.future.cancel()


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
