"""Jobs that set a slot up and decode its channels."""

from __future__ import annotations

import shutil

import numpy as np

from nwcd.geo.angles import sun_angles
from nwcd.io.satellite.assemble import assemble, averaged
from nwcd.io.satellite.completeness import absent_headers, cover, region_grid, sector_grid
from nwcd.model.arrays import Array
from nwcd.model.errors import ConfigError, NwcdError
from nwcd.model.events.jobs import CHANNEL_BLANK
from nwcd.model.scene import SPACE, Geometry
from nwcd.products.contract import Figures, Request, Result
from nwcd.runtime.threads import in_blocks
from nwcd.store.geometry_cache import cached_geometry
from nwcd.store.workspace import load_scene, save_image, save_setup

_NORTHWARD_SCAN_S = {"MSG": 742, "MTG": 570}  # for the whole disk


def set_up(request: Request) -> Result:
    """Fix the slot's grid, and find the sun's angles on it."""
    sector = sector_grid(request.files)
    if sector is None or "prologue" in absent_headers(request.files):
        lack = (
            "any image" if sector is None else "its prologue, without which it cannot be calibrated"
        )
        raise NwcdError(f"the scan lacks {lack}", "E-173")
    try:
        grid = region_grid(sector, request.region)
    except ConfigError as error:
        raise ConfigError(str(error), "E-171") from None
    shutil.rmtree(request.work, ignore_errors=True)
    geometry, path = cached_geometry(grid, request.layout.cache)
    sun = _sun(geometry, _nominal_times(request, geometry))
    save_setup(request.work, request.config.satellite, request.slot, path, sun)
    return Result()


def decode(request: Request) -> Result:
    config, name, scene = request.config, request.item, load_scene(request.work)
    channel, found = config.platform.channel(name), cover(request.files, name, request.region)
    lacks: tuple[str, ...] = (f"missing {found.lack(name)}",) if found.share < 1 else ()
    assembly = assemble(found.files, request.files, channel, scene.grid, config.input)
    if assembly.image is None:
        why = f"no usable file of {name} touches the region"
        return Result(
            rejected=assembly.rejected,
            degraded=lacks or (why,),
            skipped=why,
            figures=Figures(lost_share=found.share),
        )
    lacks += (f"unreadable {name} files",) * bool(assembly.rejected)
    image = averaged(assembly.image, scene.grid)
    space = scene.geometry.surface == SPACE
    image.values[space] = np.nan
    valid = np.isfinite(image.values)
    if not valid.any():
        why, note = f"{name} has no valid pixel", CHANNEL_BLANK(channel=name, code="W-157")
        return Result(
            notes=(note,),
            rejected=assembly.rejected,
            degraded=(why,),
            skipped=why,
            figures=Figures(lost_share=found.share),
        )
    seen = np.flatnonzero(valid.any(1))
    blank, rows = int(seen[-1] - seen[0] + 1 - len(seen)), np.count_nonzero(~space.all(1))
    share = (
        max(found.share - len(seen) / rows, 0) if assembly.rejected else blank / rows * (not lacks)
    )
    if blank and not lacks:
        lacks = (f"missing {blank} lines of {name}",)
    fineness = min(channel.fineness, assembly.image.grid.rows // scene.grid.rows)
    if fineness > 1 and name in (*config.hrw.AMV_BANDS, *config.exim.high_resolution):
        save_image(request.work, averaged(assembly.image, scene.grid.refined(fineness)), fine=True)
    save_image(request.work, image)
    return Result(
        rejected=assembly.rejected, degraded=lacks, figures=Figures(lost_share=float(share))
    )


def _nominal_times(request: Request, geometry: Geometry) -> Array:
    """Return when each line is usually scanned. A minute's error moves the sun 0.25 degree."""
    scan, satellite = request.files[0], request.config.platform
    northward = 0.5 + geometry.grid.y_m / (satellite.disk_pixels * satellite.pixel_m)
    start, seconds = scan.start.timestamp(), (scan.end - scan.start).total_seconds()
    if whole := _NORTHWARD_SCAN_S.get(satellite.series):
        skipped = {"MSG": 5 / 8, "MTG": 3 / 4}[satellite.series] * (scan.sector == "rapid_scan")
        return np.asarray(start + whole * (northward - skipped))
    if scan.sector == "full_disk":
        return np.asarray(
            start + (seconds if satellite.series == "GOES" else 570) * (1 - northward)
        )
    return np.full(geometry.grid.rows, start + seconds / 2)


def _sun(geometry: Geometry, times: Array) -> tuple[Array, Array]:
    zenith, azimuth = np.empty((2, *geometry.grid.shape), np.float32)

    def fill(start: int, stop: int) -> None:
        rows = slice(start, stop)
        zenith[rows], azimuth[rows] = sun_angles(
            times[rows, None], geometry.lat_deg[rows], geometry.lon_deg[rows]
        )

    in_blocks(fill, geometry.grid.rows, 32)
    return zenith, azimuth
