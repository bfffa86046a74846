"""A soak of 1,000 small slots through one daemon that makes every product.

NWCD_SLOTS sets another number for a quick trial.
"""

from __future__ import annotations

import math
import os
import tempfile
from contextlib import suppress
from pathlib import Path

import numpy as np

from benchmarks.common import Figure, agree
from benchmarks.daemon import running
from benchmarks.every_product import Station, not_made
from nwcd.store.layout import Layout

LONG = True
SLOTS = int(os.environ.get("NWCD_SLOTS", 1000))
SAMPLE_EVERY = 5
AGEING_SECONDS = 1800  # of the caches at each sample, as they are kept for hours
DAEMON_SETTINGS = """
settle_seconds = 0.01
rescan_seconds = 0.1
# Short, so that the space in use levels off early. Sondes need the winds for a moment.
retention = {products_hours = 0.005, inputs_hours = 0.0001, journal_days = 0.0002}
"""


def run() -> list[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        layout = Layout(Path(folder))
        samples = []
        spent = 0.0
        station = Station(layout, cadence_minutes=1, size=(80, 80))
        station.set_up(math.ceil(SLOTS / 60), DAEMON_SETTINGS)
        with running(layout.root, watch_memory=False) as daemon:
            for number in range(SLOTS):
                station.receive(number)
                summary = daemon.wait("slot_done")
                agree(summary["status"] == "ok", str(summary))
                if number % SAMPLE_EVERY == 0:
                    _age(layout.cache)
                    family = daemon.family()
                    memory = sum(member.memory_info().rss for member in family) / 1e6
                    files = sum(member.num_fds() for member in family)
                    before = spent
                    spent = daemon.cpu_seconds(with_ended=True)
                    seconds = (spent - before) / SAMPLE_EVERY
                    samples.append((memory, files, _disk_mb(layout.root), seconds))
    agree(not not_made(daemon.log), f"it never made {sorted(not_made(daemon.log))}")
    _, early, _, late = (np.median(part, 0) for part in np.array_split(samples, 4))
    names = ("Memory, MB", "Open files", "Disk use, MB", "CPU seconds a slot")
    return [
        Figure(
            name,
            b / a,
            "x, last quarter over second",
            at_most=1.15,
            detail=f"{a:.4g}, then {b:.4g}",
        )
        for name, a, b in zip(names, early, late, strict=True)
    ]


def _age(folder: Path) -> None:
    for path in folder.iterdir():
        with suppress(FileNotFoundError):
            earlier = path.stat().st_mtime - AGEING_SECONDS
            os.utime(path, (earlier, earlier))


def _disk_mb(root: Path) -> float:
    total = 0
    for folder, _, names in os.walk(root):
        for name in names:
            with suppress(FileNotFoundError):  # retention is at work meanwhile
                total += Path(folder, name).stat().st_size
    return total / 1e6
