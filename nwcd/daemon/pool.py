"""The workers. Each is a Pebble pool of one process, so that its death can harm no other."""

from __future__ import annotations

import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from multiprocessing.connection import Connection
from typing import Any

import pebble

from nwcd.config.daemon import DaemonSettings
from nwcd.daemon.standard_error import STANDARD_ERROR, relay
from nwcd.daemon.worker import Outcome, Task, perform, prepare
from nwcd.model.errors import InputError
from nwcd.runtime.decoding import take_suspects
from nwcd.runtime.threads import cores

_TASKS_PER_LIFE = 5000
_GROWTH_MB = 1500
_GRACE_SECONDS = 30  # for a worker to start, and for Pebble to notice a time-out
_SOUNDER_NICENESS = 10
_MOST_WORKERS = 4  # by default
_SPAWN = multiprocessing.get_context("spawn")


@dataclass(eq=False)
class Lane:
    """A place for one task at a time. The sounder and reviews share one, and so delay no slot."""

    number: int
    sounder: bool = False
    warm: bool = False
    task: Task | None = None
    then: Callable[[Outcome], None] | None = None
    future: Any = None
    started: float = 0.0
    tasks: int = 0
    processes: Any = None


class Pool:
    def __init__(self, settings: DaemonSettings, wake: Callable[[], None]) -> None:
        self._wake = wake
        self._threads = settings.threads or cores()
        self._busy = _SPAWN.RawValue("i", 0)
        count = settings.workers or self._default_size()
        self.lanes = [
            *(Lane(number) for number in range(count)),
            Lane(count, sounder=True, warm=True),
        ]
        # NumPy's own threads would fight the kernels' for the cores.
        for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
            os.environ.setdefault(name, "1")

    @property
    def size(self) -> int:
        return len(self.lanes) - 1

    @property
    def idle(self) -> bool:
        return not any(lane.task for lane in self.lanes)

    @property
    def ready(self) -> bool:
        """Whether there are workers, and all have loaded their kernels."""
        return bool(self.lanes) and all(lane.warm for lane in self.lanes)

    @property
    def trouble(self) -> str:
        """Why the workers cannot be reached, or "" if they can."""
        return ""

    @property
    def hopeless(self) -> bool:
        """Whether the trouble has lasted so long that a run that is to end should give up."""
        return False

    def start(self, lane: Lane, task: Task, then: Callable[[Outcome], None]) -> None:
        lane.task = task
        lane.then = then
        lane.started = time.monotonic()
        lane.tasks += 1
        self._count()
        try:
            lane.future = self._submit(lane, task)
        except (OSError, RuntimeError) as error:  # no process can be made
            lane.future = Future()
            lane.future.set_exception(error)
        lane.future.add_done_callback(lambda _: self._wake())

    def collect(self) -> None:
        """Hand each finished task's outcome to its callback."""
        for lane in self.lanes:
            if lane.task is None or lane.then is None:
                continue
            seconds = time.monotonic() - lane.started
            if not lane.future.done() and seconds <= self._deadline(lane.task):
                continue
            try:
                outcome = lane.future.result(0)
                worn_out = lane.tasks > _TASKS_PER_LIFE or outcome.resident_mb > _GROWTH_MB
                spent = worn_out or outcome.out_of_memory
            except Exception as error:
                outcome = replace(self._death(lane.task, error), seconds=seconds)
                spent = True
            if spent:
                self._retire(lane)
            then = lane.then
            lane.task = lane.then = lane.future = None
            self._count()
            then(outcome)

    def close(self) -> None:
        for closing in [self._retire(lane) for lane in self.lanes]:
            if closing:
                closing.join(5)

    def _default_size(self) -> int:
        return min(cores(), _MOST_WORKERS)

    def _deadline(self, task: Task) -> float:
        return task.timeout_seconds + _GRACE_SECONDS

    def _count(self) -> None:
        self._busy.value = sum(bool(lane.task) and not lane.sounder for lane in self.lanes)

    def _submit(self, lane: Lane, task: Task) -> Any:
        with _holding_hangups():
            if lane.processes is None or not lane.processes.active:
                threads = 1 if lane.sounder else self._threads
                niceness = _SOUNDER_NICENESS if lane.sounder else 0
                setup = relay(), os.getpid(), threads, self._busy, niceness
                lane.processes = pebble.ProcessPool(
                    1, initializer=_start_worker, initargs=setup, context=_SPAWN
                )
            return lane.processes.schedule(perform, [task], timeout=task.timeout_seconds)

    def _retire(self, lane: Lane) -> threading.Thread | None:
        processes = lane.processes
        lane.processes = None
        lane.tasks = 0
        lane.warm = lane.sounder
        if processes is None:
            return None

        def close() -> None:
            with suppress(Exception):
                processes.stop()
                processes.join()

        closing = threading.Thread(target=close, daemon=True)
        closing.start()
        return closing

    def _death(self, task: Task, error: Exception) -> Outcome:
        number = -getattr(error, "exitcode", 0)
        if isinstance(error, TimeoutError):
            what = f"hung, and was stopped after {task.timeout_seconds:g} s"
        elif number == signal.SIGKILL:
            what = "was killed, perhaps for want of memory"
        else:
            what = f"crashed ({signal.strsignal(number) if number > 0 else error})"
        culprits = tuple(
            InputError(path, f"the decoder {what}") for path in take_suspects(task.trace)
        )
        killed = number in (signal.SIGKILL, signal.SIGTERM, -signal.SIGTERM)
        return Outcome(reason=f"the worker {what}", killed=killed, culprits=culprits)


@contextmanager
def _holding_hangups() -> Iterator[None]:
    """A worker started here holds SIGHUP back until it can ignore it.

    So does one that Pebble's threads, which also start here, put in its place.
    """
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGHUP})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _start_worker(errors: Connection, parent: int, threads: int, busy: Any, niceness: int) -> None:
    os.dup2(errors.fileno(), STANDARD_ERROR)
    prepare(parent, threads, busy, niceness)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGHUP})
