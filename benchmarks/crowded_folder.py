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
FILES = 100_000
IDLE_SECONDS = 30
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
                if number == 0:  # later, the journal knows them
                    for _ in range(FILES):
                        daemon.wait("input_rejected")
                time.sleep(3)
                before = daemon.cpu_seconds()
                time.sleep(IDLE_SECONDS)
                used = daemon.cpu_seconds() - before
                FEED.write_scan(layout.satellite_input, number)
                written = time.monotonic()
                daemon.wait("slot_started")
                delay = time.monotonic() - written
                daemon.wait("slot_done")
            figures += [
                Figure(
                    f"Idle, file_events = {events}",
                    100 * used / IDLE_SECONDS,
                    "% of a core",
                    at_most=2,
                ),
                Figure(f"A slot's start, file_events = {events}", delay, "s", at_most=2),
            ]
    return figures
