"""Jobs that set a slot up and decode its channels."""

from __future__ import annotations

import shutil

import numpy as np

from nwcd.geo.geometry import sun_over
from nwcd.io.satellite.assemble import assemble
from nwcd.io.satellite.completeness import cover, lacks_calibration, region_grid, sector_grid
from nwcd.model.errors import ConfigError, NwcdError
from nwcd.model.events.jobs import CHANNEL_BLANK
from nwcd.model.images import fine_image, region_image
from nwcd.model.scan_times import ScanTimes
from nwcd.model.scene import SPACE
from nwcd.products.contract import Figures, Request, Result
from nwcd.store.geometry_cache import cached_geometry
from nwcd.store.workspace import load_scene, save_image, save_setup


def set_up(request: Request) -> Result:
    """Fix the slot's grid, and find the sun's angles on it."""
    sector = sector_grid(request.files)
    if sector is None:
        raise NwcdError("the scan lacks any image", "E-173")
    if lacks_calibration(request.files):
        raise NwcdError(
            "the scan lacks its prologue, without which it cannot be calibrated", "E-173"
        )
    try:
        grid = region_grid(sector, request.region)
    except ConfigError as error:
        raise ConfigError(str(error), "E-171") from None
    shutil.rmtree(request.work, ignore_errors=True)
    geometry, path = cached_geometry(grid, request.layout.cache)
    sun = sun_over(geometry, ScanTimes.of(request.files[0]).nominal_s(geometry.grid))
    save_setup(request.work, request.config.satellite, request.slot, path, sun)
    return Result()


def decode(request: Request) -> Result:
    """Put one channel on the slot's grid, and say what it lacks."""
    config = request.config
    name = request.item
    geometry = load_scene(request.work).geometry
    channel = config.platform.channel(name)
    found = cover(request.files, name, request.region)
    lacks = []
    if found.share < 1:
        lacks.append(f"missing {found.lack(name)}")
    assembly = assemble(found.files, request.files, channel, geometry.grid, config.input)
    if assembly.image is None:
        why = f"no usable file of {name} touches the region"
        return Result(
            rejected=assembly.rejected,
            degraded=tuple(lacks) or (why,),
            skipped=why,
            figures=Figures(lost_share=found.share),
        )
    image = region_image(assembly.image, geometry)
    valid_lines = np.flatnonzero(np.isfinite(image.values).any(axis=1))
    if not valid_lines.size:
        why = f"{name} has no valid pixel"
        return Result(
            notes=(CHANNEL_BLANK(channel=name, code="W-157"),),
            rejected=assembly.rejected,
            degraded=(why,),
            skipped=why,
            figures=Figures(lost_share=found.share),
        )
    if name in (*config.hrw.AMV_BANDS, *config.exim.high_resolution):
        fine = fine_image(assembly.image, geometry.grid)
        if fine is not None:
            save_image(request.work, fine, fine=True)
    save_image(request.work, image)

    earth_lines = np.count_nonzero((geometry.surface != SPACE).any(axis=1))
    blank_lines = int(valid_lines[-1] - valid_lines[0] + 1 - len(valid_lines))
    lost_share = 0.0
    if assembly.rejected:
        lacks.append(f"unreadable {name} files")
        lost_share = max(found.share - float(len(valid_lines) / earth_lines), 0.0)
    elif blank_lines and not lacks:
        lacks.append(f"missing {blank_lines} lines of {name}")
        lost_share = float(blank_lines / earth_lines)
    return Result(
        rejected=assembly.rejected, degraded=tuple(lacks), figures=Figures(lost_share=lost_share)
    )
