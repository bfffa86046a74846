"""The main loop's longest stall with a backlog, a large NWP archive and many products."""

from __future__ import annotations

import os
import signal
import struct
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from benchmarks.common import Figure, agree
from benchmarks.daemon import Running, running
from nwcd.daemon import lock
from nwcd.products.registry import make_folders
from nwcd.simulate.feed import Feed
from nwcd.simulate.grib import message
from nwcd.simulate.weather import Weather
from nwcd.store.layout import Layout

LONG = True
SLOTS = 300
NWP_FILES = 10_000
PRODUCTS = 200_000
STEPS_HOURS = range(0, 30, 3)
FEED = Feed(Weather(), ["IR112"], (80, 80))
# A tenth of the products has expired at the start, and another does with the reload.
PRODUCT_AGES_HOURS = (100, 50, 1, 1, 1, 1, 1, 1, 1, 1)
CONFIG = """
satellite = "GOES16"
channels = ["IR112"]
clouds.source = "none"
[daemon]
nwp_wait_seconds = 3600
rescan_seconds = 5
heartbeat_seconds = 1
retention.products_hours = {hours}
"""
_TEMPERATURES_K = {1000: 288, 850: 279, 500: 252, 250: 221}  # by level, in hPa
_RUN_TIME_OFFSET = 28  # of the year in a GRIB 2 message: octet 13 of section 1
_POLL_SECONDS = 0.02


def run(scale: float = 1) -> list[Figure]:
    slots = round(SLOTS * scale)
    files = round(NWP_FILES * scale)
    products = round(PRODUCTS * scale)
    expiring = products // len(PRODUCT_AGES_HOURS)
    with tempfile.TemporaryDirectory() as folder:
        layout = Layout(Path(folder))
        burst = _fill(layout, slots, files, products)
        config = layout.root / "nwcd.toml"
        config.write_text(CONFIG.format(hours=72))
        with running(layout.root, watch_memory=False) as daemon, _pulses(layout.root) as pulses:
            ends = {}
            _wait_for_total(daemon, "job_done", "inputs", slots + files)
            waiting = daemon.wait("heartbeat")["waiting"]
            agree(waiting == slots, f"{waiting} slots wait, not {slots}")
            ends["inspection"] = time.monotonic()

            config.write_text(CONFIG.format(hours=24))
            daemon.process.send_signal(signal.SIGHUP)
            daemon.wait("config_reloaded")
            _wait_for_total(daemon, "files_deleted", "count", 2 * expiring)
            ends["reload and sweep"] = time.monotonic()

            for path in burst:
                path.rename(layout.nwp_input / path.name)
            _wait_for_total(daemon, "job_done", "inputs", slots + files + len(burst))
            while sum(line["event"] == "slot_done" for line in daemon.log) < min(slots, 10):
                daemon.wait("slot_done")
            ends["burst"] = time.monotonic()
        rejected = [line for line in daemon.log if line["event"] == "input_rejected"]
        agree(not rejected, f"files were rejected: {rejected[:1]}")
    gaps = np.diff(pulses)
    phases = np.searchsorted(list(ends.values())[:-1], pulses[:-1])
    detail = ", ".join(
        f"{name} {gaps[phases == number].max(initial=0):.1f} s" for number, name in enumerate(ends)
    )
    work = f"Longest stall: {slots} slots, {files:,} NWP files, {products:,} products"
    return [Figure(work, float(gaps.max()), "s", at_most=1, detail=detail)]


def _fill(layout: Layout, slots: int, files: int, products: int) -> list[Path]:
    """Write the root, in which no NWP suits the slots. Return a burst of files that ends that."""
    make_folders(layout)
    for number in range(slots):
        FEED.write_scan(layout.satellite_input, number)
    for number in range(products):
        path = layout.root / f"export/HRW/S_NWC_HRW_{number:06d}.nc"
        path.touch()
        written = time.time() - 3600 * PRODUCT_AGES_HOURS[number % len(PRODUCT_AGES_HOURS)]
        os.utime(path, (written, written))
    staging = layout.root / "staging"
    staging.mkdir()
    runs = files // len(STEPS_HOURS)
    newest = FEED.slot(0) - timedelta(days=5)
    for step in STEPS_HOURS:
        messages = _little_step(step)
        for age in range(runs + runs // 10):
            folder = layout.nwp_input if age < runs else staging
            _write_step(folder, messages, newest - timedelta(hours=age), step)
    hours = round(slots * FEED.cadence_minutes / 60)
    FEED.write_nwp(staging, range(0, hours + 6, 3))
    return sorted(staging.iterdir())


def _little_step(step: int) -> list[bytes]:
    """Return temperatures and winds on four levels, at the corners of a box around the region."""
    lat, lon = FEED.weather.centre
    keys = {
        "Ni": 2,
        "Nj": 2,
        "iDirectionIncrementInDegrees": 10,
        "jDirectionIncrementInDegrees": 10,
        "latitudeOfFirstGridPointInDegrees": lat + 5,
        "latitudeOfLastGridPointInDegrees": lat - 5,
        "longitudeOfFirstGridPointInDegrees": (lon - 5) % 360,
        "longitudeOfLastGridPointInDegrees": (lon + 5) % 360,
        "step": step,
        "typeOfLevel": "isobaricInhPa",
    }
    return [
        message(keys | {"level": level, "shortName": name}, value + np.arange(4.0))
        for level, temperature in _TEMPERATURES_K.items()
        for name, value in {"t": temperature, "u": 10, "v": 5}.items()
    ]


def _write_step(folder: Path, messages: list[bytes], start: datetime, step: int) -> None:
    """Set the run's time in place, which is far quicker than encoding each file."""
    stamp = struct.pack(">HBBBBB", start.year, start.month, start.day, start.hour, 0, 0)
    end = _RUN_TIME_OFFSET + len(stamp)
    content = b"".join(one[:_RUN_TIME_OFFSET] + stamp + one[end:] for one in messages)
    (folder / f"model_{start:%Y%m%d%H}_{step:03d}.grib").write_bytes(content)


def _wait_for_total(daemon: Running, event: str, field: str, total: int) -> None:
    count = sum(line.get(field, 0) for line in daemon.log if line["event"] == event)
    while count < total:
        count += daemon.wait(event).get(field, 0)


@contextmanager
def _pulses(root: Path) -> Iterator[list[float]]:
    """Collect the times, to a tenth of a second, that the main loop writes into its lock."""
    pulses: list[float] = []
    ended = threading.Event()

    def watch() -> None:
        while not ended.wait(_POLL_SECONDS):
            _, moment, _ = (root / lock.NAME).read_text().split()
            if not pulses or float(moment) > pulses[-1]:
                pulses.append(float(moment))

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        yield pulses
    finally:
        ended.set()
        watcher.join()
    pulses.append(time.monotonic())  # a stall may not have ended yet
