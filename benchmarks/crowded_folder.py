"""The daemon with 100,000 files in its input folder, with and without file events."""

from __future__ import annotations

import tempfile
import time
from pathlib import Path

from benchmarks.common import Figure
from benchmarks.daemon import running
from nwcd.simulate.feed import Feed
from nwcd.simulate.weather import Weather
from nwcd.store.layout import Layout

LONG = True
FILES, IDLE_SECONDS = 100_000, 30
FEED = Feed(Weather(), ["IR112"], (80, 80))


def run() -> list[Figure]:
    figures = []
    with tempfile.TemporaryDirectory() as folder:
        layout = Layout(Path(folder))
        layout.make_folders()
        FEED.write_nwp(layout.nwp_input)
        for number in range(FILES):
            (layout.satellite_input / f"other-{number}").write_text("not an image")
        for number, events in enumerate(("true", "false")):
            (layout.root / "nwcd.toml").write_text(
                f'satellite = "GOES16"\nchannels = ["IR112"]\ndaemon.file_events = {events}\n'
            )
            with running(layout.root, watch_memory=False) as daemon:
                for _ in range(FILES * (not number)):  # later, the journal knows them
                    daemon.wait("input_rejected")
                time.sleep(3)
                before = sum(sum(member.cpu_times()[:2]) for member in daemon.family())
                time.sleep(IDLE_SECONDS)
                used = sum(sum(member.cpu_times()[:2]) for member in daemon.family()) - before
                FEED.write_scan(layout.satellite_input, number)
                written, _ = time.monotonic(), daemon.wait("slot_started")
                delay = time.monotonic() - written
                daemon.wait("slot_done")
            figures += [
                Figure(
                    f"Idle, file_events = {events}",
                    100 * used / IDLE_SECONDS,
                    "% of a core",
                    None,
                    2,
                ),
                Figure(f"A slot's start, file_events = {events}", delay, "s", None, 2),
            ]
    return figures
