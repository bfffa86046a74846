"""Ways to run nwcd that the tests share."""

import json
import os
import pkgutil
import signal
import subprocess
import sys
import threading
import time
from datetime import timedelta
from pathlib import Path

import netCDF4
import numpy as np

from nwcd.config.load import load_config
from nwcd.daemon.slots import JobState, Key, Run
from nwcd.io.netcdf.product_reader import inspect_product
from nwcd.io.nwp.inspect import inspect_nwp
from nwcd.io.satellite.completeness import choose_scan
from nwcd.io.satellite.inspect import inspect_satellite
from nwcd.products.contract import Stream
from nwcd.products.registry import jobs_of, make_folders
from nwcd.simulate.feed import Feed
from nwcd.simulate.weather import Layer, Weather
from nwcd.store.layout import Layout, slot_of

COMMAND = [sys.executable, "-m", "nwcd"]
PATIENCE_SECONDS = float(os.environ.get("NWCD_TEST_PATIENCE", 240))  # kernels may have to compile
MID_LEVEL = Weather(layers=(Layer(60000, 12.0, 5.0, cover=0.5, optical_thickness=25),))
SMALL = Feed(MID_LEVEL, ["IR112"], (100, 100))
# The least that makes winds and a forecast, on one worker that starts quickly.
LIGHT = """
satellite = "GOES16"
channels = ["IR112"]
[clouds]
source = "none"
[hrw]
OUTPUT_FORMAT = ["NCF"]
[exim]
leads = [10]
[daemon]
workers = 1
settle_seconds = 0.05
"""


def nwcd(*arguments, expect=0, **options):
    done = subprocess.run(
        [*COMMAND, *map(str, arguments)], capture_output=True, text=True, timeout=600, **options
    )
    assert done.returncode == expect, done.stdout[-3000:] + done.stderr[-3000:]
    assert "Traceback" not in done.stderr
    return done


def run_once(root, expect=0, **options):
    return [
        json.loads(line)
        for line in nwcd(
            "run", "--once", "--root", root, expect=expect, **options
        ).stdout.splitlines()
    ]


def named(log, event, **fields):
    return [e for e in log if e["event"] == event and all(e.get(k) == v for k, v in fields.items())]


def make_root(root, config=LIGHT, feed=SMALL, slots=(), **options):
    make_folders(Layout(root))
    (root / "nwcd.toml").write_text(config)
    if feed:
        feed.write(root, slots, **options)
    return root


def run_jobs(root, wanted=lambda name: True):
    """Run each slot's jobs in this process, by the daemon's own rules. Return their results."""
    layout = Layout(root)
    config = load_config(root / "nwcd.toml")
    make_folders(layout)
    images = [inspect_satellite(path, config) for path in layout.satellite_input.iterdir()]
    products = [
        inspect_product(path, config) for path in (root / config.clouds.directory).glob("*")
    ]
    model = [inspect_nwp(path) for path in layout.nwp_input.iterdir()]
    region = config.regions[0]
    config = config.for_region(region)
    jobs = [job for job in jobs_of(config) if wanted(job.name)]
    runs = []
    for slot in sorted({slot_of(file.start, config.cadence_minutes) for file in images}):
        own = [f for f in (*images, *products) if timedelta() <= f.start - slot < config.cadence]
        files = (*choose_scan(own, config), *(f for f in own if f.kind == "product"), *model)
        key = Key(Stream.IMAGER, region.id, slot)
        runs.append(Run(key, config, layout, region, files, jobs, last_arrival=0))
        runs[-1].skip_orphans()
    results = {}
    while not all(run.finished for run in runs):
        # The last job that may run goes first, so that one with an undeclared need shows itself.
        run, job = [(r, job) for n, r in enumerate(runs) for job in r.runnable(runs[:n])][-1]
        result = pkgutil.resolve_name(job.function)(run.request(job))
        results[run.key.slot, job.name] = result
        run.progress[job.name].state = JobState.SKIPPED if result.skipped else JobState.DONE
        run.skip_orphans()
    in_order = [(run.key.slot, job.name) for run in runs for job in jobs]
    return {key: results[key] for key in in_order if key in results}


def exported(root, folder, product=None):
    return sorted((root / "export" / folder).glob(f"S_NWC_{product or folder}_*Z.nc"))


def read(path):
    """Return a netCDF file's variables, with NaN where missing."""
    with netCDF4.Dataset(path) as file:
        return {
            name: np.ma.filled(np.ma.asarray(v[...]).astype(float), np.nan)
            for name, v in file.variables.items()
        }


def components(winds):
    direction = np.radians(winds["wind_from_direction"])
    return -winds["wind_speed"] * np.sin(direction), -winds["wind_speed"] * np.cos(direction)


def assert_same_products(root, other):
    names = [
        sorted(p.relative_to(r) for p in (r / "export").rglob("S_NWC_*")) for r in (root, other)
    ]
    assert names[0] == names[1]
    assert names[0]
    for name in names[0]:
        if name.suffix == ".nc":
            np.testing.assert_equal(read(root / name), read(other / name), err_msg=str(name))
        else:
            assert (root / name).read_bytes() == (other / name).read_bytes(), name


def cf_errors(path):
    """Return what the IOOS compliance checker holds to be errors."""
    from compliance_checker.suite import CheckSuite

    suite = CheckSuite()
    suite.load_all_available_checkers()
    with suite.load_dataset(str(path)) as dataset:
        # This check of domain variables, which nwcd has none of, crashes on any file of points.
        skipped = ["check_domain_variables"] * (getattr(dataset, "featureType", "") == "point")
        groups, crashes = suite.run_all(dataset, ["cf:1.11"], skip_checks=skipped)["cf:1.11"]
    errors = [
        message
        for group in groups
        if group.weight == 3 and group.value[0] < group.value[1]
        for message in group.msgs or [group.name]
    ]
    return errors + [f"{name}: {crash[0]!r}" for name, crash in crashes.items()]


def eventually(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.02)
    return value


class Daemon:
    """`nwcd run` in a process of its own, with its log as it comes."""

    def __init__(self, root, *arguments, command=COMMAND, ready=True, **environment):
        self.root, self.log = root, []
        self.process = subprocess.Popen(
            [*command, "run", "--root", str(root), *arguments],
            stdout=subprocess.PIPE,
            text=True,
            env=os.environ | environment,
        )
        self._reader = threading.Thread(
            target=lambda: self.log.extend(map(json.loads, self.process.stdout))
        )
        self._reader.start()
        self._ready = ready

    def __enter__(self):
        try:
            if self._ready:
                self.wait("daemon_ready")
        except BaseException:
            self.kill()
            raise
        return self

    def __exit__(self, kind, error, trace):
        if self.process.poll() is None and not error:
            self.process.terminate()
            assert self.process.wait(20) == 0
        self.kill()

    def kill(self):
        self.process.kill()
        self.process.wait()
        self._reader.join()
        self.process.stdout.close()

    def events(self, event, **fields):
        return named(self.log, event, **fields)

    def wait(self, event, count=1, seconds=PATIENCE_SECONDS, **fields):
        deadline = time.monotonic() + seconds
        while len(found := self.events(event, **fields)) < count:
            assert time.monotonic() < deadline and self._reader.is_alive(), (
                f"no {event} {fields} in {self.log[-12:]}"
            )
            time.sleep(0.02)
        return found[count - 1]

    def deliver(self, number, feed=SMALL):
        """Write a scan, and return its slot's summary."""
        feed.write_scan(self.root / "import/Sat_data", number)
        return self.wait("slot_done", slot=slot_name(number, feed))

    def reload(self, text):
        (self.root / "nwcd.toml").write_text(text)
        self.process.send_signal(signal.SIGHUP)

    def workers(self):
        import psutil

        return [
            c
            for c in psutil.Process(self.process.pid).children()
            if "spawn_main" in " ".join(_words(c))
        ]


def _words(process):
    return (
        Path(f"/proc/{process.pid}/cmdline").read_text().split("\0") if process.is_running() else []
    )


def slot_name(number, feed=SMALL):
    return f"{feed.slot(number):%Y-%m-%dT%H:%M:%S}Z"
