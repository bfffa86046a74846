"""PGE00 from NWP alone: the files of a run's times, written when it arrives."""

from __future__ import annotations

import hashlib
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from nwcd.config.configuration import Config, Region
from nwcd.geo.grid import Grid
from nwcd.io.nwp.choice import NwpCatalogue, brackets
from nwcd.io.nwp.model_files import UsableNwp
from nwcd.io.nwp.ranking import Bracket
from nwcd.io.nwp.sources import Source
from nwcd.io.nwp.steps import Step, steps_of
from nwcd.io.satellite.completeness import region_grid
from nwcd.model.errors import ConfigError, InputError
from nwcd.model.events.pge00 import PGE00_DEGRADED
from nwcd.model.scene import Geometry
from nwcd.products.contract import Request, Result, ReviewRequest
from nwcd.products.pge00.files import ModelFiles, on_own_levels
from nwcd.products.pge00.jobs import usable_model
from nwcd.runtime.atomic import atomic
from nwcd.sounder.boxes import box_grid
from nwcd.store.geometry_cache import cached_geometry
from nwcd.store.layout import Layout, iso, slot_of, stamp
from nwcd.store.workspace import load_scene

_NO_STEP = "no GRIB step has temperature and humidity on enough levels"


def write_ahead(review: ReviewRequest) -> Result:
    """Write the next time whose files are missing or outdated. One a job lets soundings pass."""
    config = review.config
    layout = review.layout
    catalogue = NwpCatalogue(review.files)
    times = _times(steps_of(review.files), config)
    scanned = {region.id: _last_grid(layout, region) for region in config.regions}
    for time in times:
        files = catalogue.choose(time, config).files
        for region in config.regions:
            request = Request(config.for_region(region), layout, region, time, files=files)
            # The mark outlasts the files, so that what retention deleted is not made again.
            mark = layout.cache / f"pge00-{region.id}-{stamp(time)}"
            fingerprint = _fingerprint(request, scanned[region.id])
            if mark.exists() and mark.read_bytes() == fingerprint:
                mark.touch()
                continue
            paths, lacks = _write(on_own_levels(request), scanned[region.id])
            with atomic(mark) as partial:
                partial.write_bytes(fingerprint)
            note = PGE00_DEGRADED(region=region.id, valid=iso(time), reason="; ".join(lacks))
            return Result(tuple(paths), notes=(note,) if lacks else (), unfinished=True)
    return Result(skipped="every time is written" if times else _NO_STEP)


def _times(steps: list[Step], config: Config) -> list[datetime]:
    """Return the times to write: the newest run's first, and each run's in order."""
    settings = config.sounder.pge00
    by_run: dict[datetime, set[datetime]] = defaultdict(set)
    for step in steps:
        if step.vertical(config.hrw.MIN_NWP_FOR_CALCULATION, winds=False):
            by_run[step.run].add(step.valid)
    times: list[datetime] = []
    for _, own in sorted(by_run.items(), reverse=True):
        first = min(own)
        last = min(max(own), first + timedelta(hours=settings.ahead_hours))
        between = _every(settings.ahead_every_minutes, first, last)
        times += sorted(time for time in own.union(between) if first <= time <= last)
    return list(dict.fromkeys(times))


def _every(minutes: int, first: datetime, last: datetime) -> Iterator[datetime]:
    if not minutes:
        return
    time = slot_of(first, minutes)
    while time <= last:
        yield time
        time += timedelta(minutes=minutes)


def _last_grid(layout: Layout, region: Region) -> Grid | None:
    """Return the grid of the region's latest slot, which knows the sector and the satellite."""
    for work in sorted((layout.tmp / "slots" / region.id).glob("*Z"), reverse=True):
        with suppress(OSError, InputError):
            return load_scene(work).grid
    return None


def _fingerprint(request: Request, scanned: Grid | None) -> bytes:
    config = request.config
    sounder = config.sounder
    identity: list[object] = [config.satellite, config.nwp, scanned]
    identity += [request.region.centre, request.region.size, sounder.pge00, sounder.levels_hpa]
    identity += [sounder.extrapolate_below_ground, sounder.mixed_layer_hpa]
    best: dict[Source, Bracket] = {}
    for bracket in brackets(steps_of(request.files), request.slot, config, winds=False):
        best.setdefault(bracket.source, bracket)
    for bracket in best.values():
        for step in (bracket.before, bracket.after):
            identity += [(part.arrival.path, _signature(part.arrival.path)) for part in step.parts]
        identity.append(bracket.terrain is None)
    return hashlib.sha256(repr(identity).encode()).digest()


def _signature(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns


def _write(request: Request, scanned: Grid | None) -> tuple[list[Path], list[str]]:
    """Return the files, and what they lack. A faulty GRIB file is the slots' to set aside."""
    settings = request.config.sounder.pge00
    region = request.region
    cache = request.layout.cache
    try:
        grid = region_grid(scanned or Grid.full_disk(request.config.platform), region)
        boxes, _ = cached_geometry(box_grid(grid, settings.box), cache)
    except ConfigError as error:
        return [], [str(error)]
    faults: list[InputError] = []
    found = usable_model(request, request.slot, boxes, faults)
    if found and scanned is None and region.centre is None and found.percent < 100:
        boxes, _ = cached_geometry(_within_model(boxes, found), cache)
        found = usable_model(request, request.slot, boxes, faults)
    lacks = [str(fault) for fault in faults]
    if found is None:
        return [], lacks or ["the model does not reach the region"]
    time_s = request.slot.timestamp()
    files = ModelFiles.of(request, found, boxes, (time_s, time_s))
    paths = []
    if settings.pixels != "places":
        paths.append(files.write_grid("PGE00-NWP"))
    if settings.places:
        paths.append(files.write_places("PGE00-NWP-PLACES"))
    return paths, [*lacks, *files.lacks, *files.places_missed()]


def _within_model(boxes: Geometry, found: UsableNwp) -> Grid:
    """Return the window of the disk that the model reaches."""
    nwp = found.nwp
    covered = np.isfinite(nwp.at(nwp.surface_pressure_pa, boxes.lat_deg, boxes.lon_deg))
    rows = np.flatnonzero(covered.any(axis=1)).tolist()
    columns = np.flatnonzero(covered.any(axis=0)).tolist()
    height = rows[-1] - rows[0] + 1
    width = columns[-1] - columns[0] + 1
    return boxes.grid.window(rows[0], columns[0], height, width)
