"""Has workers load the kernels as at a start, which leaves them compiled in the cache."""

from __future__ import annotations

import tempfile
import threading
from pathlib import Path

from nwcd.config.configuration import Config
from nwcd.daemon.pool import Pool
from nwcd.daemon.worker import WARM_UP_SECONDS, Outcome, Task
from nwcd.model.errors import NwcdError
from nwcd.products.registry import warm_ups

_LOOK_SECONDS = 1


def compile_ahead(config: Config) -> None:
    """Compile on this machine, whatever cluster is configured. Raises NwcdError."""
    finished = threading.Event()
    outcomes: list[Outcome] = []
    pool = Pool(config.daemon, finished.set)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        arguments = warm_ups(config), folder
        try:
            for lane in pool.lanes[: pool.size]:
                trace = folder / f"trace-{lane.number}"
                task = Task("nwcd.daemon.worker:warm_up", arguments, trace, WARM_UP_SECONDS)
                pool.start(lane, task, outcomes.append)
            while not pool.idle:
                finished.wait(_LOOK_SECONDS)
                finished.clear()
                pool.collect()
        finally:
            pool.close()
    for outcome in outcomes:
        if outcome.reason:
            raise NwcdError(f"the kernels cannot be compiled: {outcome.reason}")
