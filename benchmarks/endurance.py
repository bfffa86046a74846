"""A soak of 1,000 small slots through one daemon."""

from __future__ import annotations

import tempfile
from contextlib import suppress
from pathlib import Path

import numpy as np

from benchmarks.common import Figure, agree
from benchmarks.daemon import running
from nwcd.simulate.feed import Feed
from nwcd.simulate.weather import Weather
from nwcd.store.layout import Layout

LONG = True
SLOTS = 1000
SAMPLE_EVERY = 5
FEED = Feed(Weather(), ["IR112"], (80, 80), cadence_minutes=1)
CONFIG = """
satellite = "GOES16"
cadence_minutes = 1
channels = ["IR112"]
hrw.SLOT_GAP = 1
exim.leads = [2]
[daemon]
settle_seconds = 0.01
rescan_seconds = 0.1
# Short, so that the space in use does not depend on how fast this machine makes slots.
retention = {products_hours = 0.0001, inputs_hours = 0.0001, journal_days = 0.0002}
"""


def run() -> list[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        layout = Layout(Path(folder))
        samples = []
        spent = 0.0
        layout.make_folders()
        (layout.root / "nwcd.toml").write_text(CONFIG)
        FEED.write_nwp(layout.nwp_input, range(0, 19, 3))
        with running(layout.root, watch_memory=False) as daemon:
            for number in range(SLOTS):
                FEED.write_scan(layout.satellite_input, number)
                summary = daemon.wait("slot_done")
                agree(summary["status"] == "ok", str(summary))
                if number % SAMPLE_EVERY == 0:
                    family = daemon.family()
                    memory = sum(member.memory_info().rss for member in family) / 1e6
                    files = sum(member.num_fds() for member in family)
                    before = spent
                    spent = daemon.cpu_seconds(with_ended=True)
                    seconds = (spent - before) / SAMPLE_EVERY
                    samples.append((memory, files, _disk_mb(layout.root), seconds))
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


def _disk_mb(root: Path) -> float:
    total = 0
    with suppress(FileNotFoundError):  # retention is at work meanwhile
        for path in root.rglob("*"):
            total += path.stat().st_size
    return total / 1e6
