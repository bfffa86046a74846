"""Jobs that gather the channels' winds and write their files."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np

from nwcd.io.bulletin import Bulletin
from nwcd.io.daily_statistics import daily_name, statistics_line, update_daily
from nwcd.io.netcdf.wind_writer import write_trajectories, write_winds
from nwcd.model.errors import NwcdError
from nwcd.model.events.event import Note
from nwcd.model.events.jobs import WIND_GROUP_STATISTICS, WIND_STATISTICS
from nwcd.model.winds import ChannelWinds, Scale
from nwcd.products.contract import Figures, Request, Result
from nwcd.store.layout import Layout
from nwcd.store.workspace import load_nwp, load_products, load_scene, load_winds
from nwcd.verify.wind_statistics import score_winds

_ONCE_IN_EACH_GAP = 2  # of MIXED_SCANNING
Writer = Callable[[Path, Bulletin], None]


def merge_winds(request: Request) -> Result:
    """Write the winds of all channels as netCDF, and validate them against NWP."""
    if why := between_winds(request):
        return Result(skipped=why)
    bulletins = gather(request)
    wanted = "NCF" in request.config.hrw.OUTPUT_FORMAT
    outputs = write_each(request, bulletins, write_winds, "HRW", ".nc") if wanted else ()
    daily, notes = _validate(request, bulletins)
    return Result((*outputs, *daily), notes, Figures(winds=sum(map(len, bulletins))))


def write_trajectory_files(request: Request) -> Result:
    if why := between_winds(request):
        return Result(skipped=why)
    return Result(write_each(request, gather(request), write_trajectories, "HRW-TRAJ", ".nc"))


def between_winds(request: Request) -> str:
    """Say why a slot writes no winds, if it is one that mixed scanning passes over."""
    settings = request.config.hrw
    number = round(request.slot.timestamp() / request.config.cadence.total_seconds())
    passed_over = settings.MIXED_SCANNING == _ONCE_IN_EACH_GAP and number % settings.gap
    return f"MIXED_SCANNING = 2 writes winds every {settings.gap} slots" if passed_over else ""


def gather(request: Request) -> list[Bulletin]:
    """Return a bulletin for each configured scale, with the channels that gave a result."""
    config = request.config
    work = request.work
    scene = load_scene(work)
    nwp = load_nwp(work)
    found = {(winds.scale, winds.channel): winds for winds in _share_jumps(load_winds(work))}
    clouds = load_products(work, ("CT", "CTTH", "CMIC"))
    scales: tuple[Scale, ...] = ("BS", "DS") if config.hrw.CDET else ("BS",)
    return [
        Bulletin(
            config,
            request.region.id,
            request.slot,
            scale,
            scene.grid,
            scene.coverage_s,
            tuple(found[scale, band] for band in config.hrw.AMV_BANDS if (scale, band) in found),
            nwp_levels=len(nwp.pressure_pa) if nwp and not nwp.standard else 0,
            nwp_centre=nwp.centre if nwp else 255,
            nwp_doubtful=bool(nwp and nwp.doubtful),
            cloud_files={name: product.file_name for name, product in clouds.items()},
        )
        for scale in scales
    ]


def _share_jumps(found: list[ChannelWinds]) -> Iterator[ChannelWinds]:
    """Where any channel has jumped, flag also those with too few tracers to tell."""
    any_jumped = any(own.jumped for own in found)
    for own in found:
        if own.jump_checked or not any_jumped:
            yield own
            continue
        winds = own.winds.with_columns(image_jump=1)
        newest = np.isin(own.trajectories.end_time_s, winds.end_time_s)
        trajectories = own.trajectories.with_columns(image_jump=newest)
        yield replace(own, winds=winds, trajectories=trajectories)


def write_each(
    request: Request, bulletins: list[Bulletin], write: Writer, product: str, extension: str
) -> tuple[Path, ...]:
    paths = tuple(request.layout.export("HRW") / b.file_name(product, extension) for b in bulletins)
    for path, bulletin in zip(paths, bulletins, strict=True):
        with writing(path):
            write(path, bulletin)
    return paths


@contextmanager
def writing(path: Path, *faults: type[Exception]) -> Iterator[None]:
    """Give a failure to write the file's name and its code in the HRW ATBD's Table 11."""
    caught = (OSError, RuntimeError, *faults)  # netCDF4 raises RuntimeError
    try:
        yield
    except caught as error:  # type: ignore[misc]
        reason = getattr(error, "strerror", None) or error
        raise NwcdError(f"{path}: cannot be written: {reason}", "E-182") from error


def _validate(
    request: Request, bulletins: list[Bulletin]
) -> tuple[tuple[Path, ...], tuple[Note, ...]]:
    lines = []
    notes = []
    for bulletin in (b for b in bulletins if b.validated_against):
        winds = {found.channel: found.winds for found in bulletin.channels}
        common = {"scale": bulletin.scale, "reference": bulletin.validated_against}
        for score in map(asdict, score_winds(winds, request.config.hrw.NWPVAL_STATISTICS)):
            lines.append(statistics_line(bulletin, score))
            group = {key: score.pop(key) for key in ("kind", "channel", "layer")}
            if tuple(group.values()) == ("TOTAL", "TOTAL", "ALL"):
                notes.append(WIND_STATISTICS(**common, **score))
            else:
                notes.append(WIND_GROUP_STATISTICS(**common, **group, **score))
    path = request.layout.export("HRW") / daily_name(bulletins[0])
    if not lines and not path.exists():
        return (), ()
    with writing(path):
        update_daily(path, request.slot, lines, Layout(request.layout.root).tmp / "statistics.lock")
    return (path,) if lines else (), tuple(notes)
