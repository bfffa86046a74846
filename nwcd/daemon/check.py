"""What `nwcd check` does. Files are decoded in workers, so that none can crash or hang it."""

from __future__ import annotations

import os
import tempfile
import threading
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import Any

from nwcd.config.configuration import Config
from nwcd.config.daemon import DaemonSettings
from nwcd.daemon.health import last_report
from nwcd.daemon.pool import Pool
from nwcd.daemon.scanner import Scanner
from nwcd.daemon.worker import Outcome, Task
from nwcd.io.nwp.choice import choose_nwp, why_absent
from nwcd.io.nwp.steps import steps_of
from nwcd.io.satellite.completeness import choose_scan, missing, region_grid, sector_grid
from nwcd.model.arrival import OPTIONAL_KINDS, Arrival, Kind
from nwcd.model.errors import InputError
from nwcd.products.registry import (
    check_jobs,
    external_inputs,
    place_checks,
    reviews,
    takes_external_inputs,
)
from nwcd.store.layout import Layout, iso, slot_of

_NEWEST_FILES = 1000
_FILE_SECONDS = 120
_REJECTIONS_SHOWN = 10
Finding = tuple[bool, str]  # whether all is well, and the text


class _Worker:
    def __init__(self, folder: str) -> None:
        self._done = threading.Event()
        self._trace = Path(folder) / "trace"
        self.pool = Pool(DaemonSettings(workers=1), self._done.set)

    def call(self, function: str, *arguments: Any, seconds: float = _FILE_SECONDS) -> Outcome:
        outcomes: list[Outcome] = []
        self.pool.start(
            self.pool.lanes[0], Task(function, arguments, self._trace, seconds), outcomes.append
        )
        while not outcomes:
            self._done.wait(0.1)
            self._done.clear()
            self.pool.collect()
        return outcomes[0]


@contextmanager
def _worker() -> Iterator[_Worker]:
    with tempfile.TemporaryDirectory(prefix="nwcd-check-") as folder:
        worker = _Worker(folder)
        try:
            yield worker
        finally:
            worker.pool.close()


def check_files(
    paths: Sequence[Path], config: Config | None, root: Path = Path()
) -> Iterator[Finding]:
    scans: dict[tuple[object, ...], list[Arrival]] = defaultdict(list)
    with _worker() as worker:
        for path in paths:
            outcome = worker.call("nwcd.verify.input_files:identify", path, config, root)
            if outcome.reason:
                yield False, _refusal(path, outcome)
            elif isinstance(found := outcome.value, Arrival):
                scans[found.satellite, found.format, found.sector, found.start].append(found)
            else:
                yield True, "\n  ".join([f"{path}:", *found])
        for scan in scans.values():
            outcome = worker.call(
                "nwcd.verify.input_files:describe_scan",
                scan,
                config,
                seconds=_FILE_SECONDS + 5 * len(scan),
            )
            if outcome.reason:
                yield False, _refusal(scan[0].path, outcome)
                continue
            lines, rejected = outcome.value
            yield True, "\n  ".join([",\n".join(str(file.path) for file in scan) + ":", *lines])
            yield from (
                (False, f"{error.file}: cannot be decoded: {error.reason}") for error in rejected
            )


def check_root(layout: Layout, config: Config) -> Iterator[Finding]:
    """Only what stops the daemon or an export is a fault. Absent input is merely reported."""
    check_jobs(config)
    folders = layout.inputs(config.clouds.directory)
    for folder, access, verb in (
        *((f, os.R_OK, "read") for kind, f in folders.items() if kind not in OPTIONAL_KINDS),
        (layout.root, os.W_OK, "written"),
    ):
        if folder.exists() and not (folder.is_dir() and os.access(folder, access | os.X_OK)):
            yield False, f"{folder} cannot be {verb} by this user; mend its owner or mode"
    kinds: list[Kind] = ["satellite", "nwp", "sounder", *OPTIONAL_KINDS]
    if takes_external_inputs(config):
        kinds.append("product")
    arrivals: list[Arrival] = []
    with _worker() as worker:
        for kind in kinds:
            scanner = Scanner(folders[kind], lambda: None)
            found = [
                (status.st_mtime, path)
                for path, status in scanner.poll(1)
                if status and Path(path).is_file()
            ]
            if scanner.trouble and kind in OPTIONAL_KINDS:
                yield True, f"{scanner.trouble}; this folder is optional"
                continue
            refused = []
            for _, path in sorted(found)[-_NEWEST_FILES:]:
                outcome = worker.call("nwcd.daemon.worker:inspect_files", [(path, kind)], config)
                verdict = InputError(path, outcome.reason) if outcome.reason else outcome.value[0]
                if isinstance(verdict, Arrival):
                    arrivals.append(verdict)
                else:
                    refused.append(f"\n  unusable: {Path(path).name}: {verdict.reason}")
            yield (
                True,
                f"{folders[kind]}: {len(found)} files" + "".join(refused[:_REJECTIONS_SHOWN]),
            )
        yield from _places(worker, config, arrivals)
    for review in reviews(config):
        if review.hindrance and any(arrival.kind == review.kind for arrival in arrivals):
            yield True, f"{folders[review.kind]} is not used: {review.hindrance}"
    needed = [arrival for arrival in arrivals if arrival.kind not in OPTIONAL_KINDS]
    yield from _next_slot(layout, config, needed)


def _places(worker: _Worker, config: Config, arrivals: list[Arrival]) -> Iterator[Finding]:
    """Only a scan tells where the satellite stands, so go by the newest that there is."""
    images = [arrival for arrival in arrivals if arrival.kind == "satellite"]
    sectors = {arrival.sector for arrival in images}
    by_slot = defaultdict(list)
    for arrival in images:
        by_slot[slot_of(arrival.start, config.cadence_minutes)].append(arrival)
    scans = (choose_scan(by_slot[slot], config, sectors) for slot in sorted(by_slot, reverse=True))
    sector = next(filter(None, map(sector_grid, scans)), None)
    for function in place_checks(config):
        if sector is None:
            yield True, "sites and bounds can be checked only once a scan has come"
            return
        outcome = worker.call(function, config, sector)
        for fault in [outcome.reason] if outcome.reason else outcome.value:
            yield False, fault


def _next_slot(layout: Layout, whole: Config, arrivals: list[Arrival]) -> Iterator[Finding]:
    by_slot = defaultdict(list)
    for arrival in (arrival for arrival in arrivals if arrival.kind in ("satellite", "product")):
        by_slot[slot_of(arrival.start, whole.cadence_minutes)].append(arrival)
    sectors = {arrival.sector for arrival in arrivals}
    newest = last_report(layout).get("newest", {})
    for region in whole.regions:
        config = whole.for_region(region)
        done = datetime.fromisoformat(newest[region.id]) if region.id in newest else None
        slot = min(
            (s for s in by_slot if done is None or s > done), default=done and done + config.cadence
        )
        scan = choose_scan(by_slot.get(slot, ()), whole, sectors) if slot else ()
        if sector := sector_grid(scan):
            region_grid(sector, region)
        lacks = (
            missing(scan, config, region)
            if scan
            else [f"{config.satellite} files of {', '.join(config.channels)}"]
        )
        lacks = [f"{lack} (in {layout.satellite_input})" for lack in lacks]
        present = (
            {name for file in by_slot.get(slot, ()) for name in file.contents} if slot else set()
        )
        lacks += [
            f"external {name} (in {layout.root / config.clouds.directory})"
            for name in external_inputs(config)
            if name not in present
        ]
        if slot and (choice := choose_nwp(arrivals, slot, config)).absent:
            lacks.append(
                f"NWP (in {layout.nwp_input}): {why_absent(steps_of(arrivals), slot, config)}"
            )
        elif slot and choice.incomplete:
            lacks.append(f"whole NWP (in {layout.nwp_input}): {choice.incomplete}")
        elif slot and choice.stale:
            lacks.append(f"newer NWP (in {layout.nwp_input}): {choice.stale}")
        elif not slot and not any(
            step.vertical(config.hrw.MIN_NWP_FOR_CALCULATION) for step in steps_of(arrivals)
        ):
            lacks.append(f"NWP (in {layout.nwp_input}): GRIB with temperature and wind on levels")
        state = (
            "is missing:" + "".join(f"\n  {lack}" for lack in lacks)
            if lacks
            else "has all that it needs"
        )
        yield True, f"region {region.id}: the next slot{f', {iso(slot)},' if slot else ''} {state}"


def _refusal(path: Path, outcome: Outcome) -> str:
    error = outcome.culprits[0] if outcome.culprits else InputError(path, outcome.reason)
    return f"{error.file}: cannot be decoded: {error.reason}"
