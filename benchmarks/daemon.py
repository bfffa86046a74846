"""Runs the daemon for a benchmark, and measures a slot from outside."""

from __future__ import annotations

import json
import subprocess
import sys
import tempfile
import threading
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import psutil

from benchmarks.common import agree, copy_case

Event = dict[str, Any]


@dataclass
class Running:
    process: subprocess.Popen[str]
    log: list[Event] = field(default_factory=list)
    peak_mb: float = 0.0  # of all processes together, with shared pages counted once

    def wait(self, name: str) -> Event:
        assert self.process.stdout
        for event in map(json.loads, self.process.stdout):
            self.log.append(event)
            agree(not event["event"].endswith("failed"), str(event))
            if event["event"] == name:
                return event
        raise RuntimeError(f"the daemon ended before {name}")

    def family(self) -> list[psutil.Process]:
        daemon = psutil.Process(self.process.pid)
        return [daemon, *daemon.children()]

    def cpu_seconds(self, with_ended: bool = False) -> float:
        """Return the time that the daemon and its workers have used."""
        total = 0.0
        for member in self.family():
            times = member.cpu_times()
            total += times.user + times.system
            if with_ended:
                total += times.children_user + times.children_system
        return total


@contextmanager
def running(root: Path, *arguments: str, watch_memory: bool = True) -> Iterator[Running]:
    command = [sys.executable, "-m", "nwcd", "run", "--root", str(root), *arguments]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        daemon = Running(process)
        ended = threading.Event()

        def watch() -> None:
            while watch_memory and not ended.wait(0.25):
                with suppress(psutil.Error):
                    used = sum(member.memory_full_info().pss for member in daemon.family())
                    daemon.peak_mb = max(daemon.peak_mb, used / 1e6)

        threading.Thread(target=watch, daemon=True).start()
        try:
            daemon.wait("daemon_ready")
            yield daemon
        finally:
            ended.set()
            process.terminate()


def stages(log: Iterable[Event]) -> Counter[str]:
    """Return the jobs' seconds, by the first word of their names."""
    seconds: Counter[str] = Counter()
    for event in log:
        if event["event"] == "job_done":
            stage = "BUFR" if "BUFR" in event["job"] else event["job"].split("-")[0]
            seconds[stage] += event["seconds"]
    return seconds


def products(log: Iterable[Event]) -> frozenset[str]:
    """Return the products that the jobs wrote, as their files name them."""
    jobs = (event for event in log if event["event"] == "job_done")
    names = (name for job in jobs for name in job.get("files", ()))
    return frozenset(name.split("_")[2] for name in names if name.startswith("S_NWC_"))


def one_worker_log(case: str) -> list[Event]:
    """Run a real case as it is configured, but on one thread."""
    with tempfile.TemporaryDirectory() as folder:
        root = copy_case(case, Path(folder))
        with (root / "nwcd.toml").open("a") as config:
            config.write("\n[daemon]\nworkers = 1\nthreads = 1\n")
        with running(root, "--once", watch_memory=False) as daemon:
            daemon.wait("daemon_stopped")
    return daemon.log


def listed(seconds: Counter[str]) -> str:
    return ", ".join(f"{name} {value:.2f}" for name, value in seconds.most_common())
