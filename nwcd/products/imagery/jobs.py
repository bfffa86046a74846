"""Jobs that set a slot up and decode its channels."""

from __future__ import annotations

import shutil
from dataclasses import replace

import numpy as np

from nwcd.geo.geometry import sun_over
from nwcd.io.satellite.assemble import assemble
from nwcd.io.satellite.completeness import cover, lacks_calibration, region_grid, sector_grid
from nwcd.io.satellite.valid_pixels import count_pixels
from nwcd.model.errors import ConfigError, NwcdError
from nwcd.model.events.imagery import CHANNEL_IMPLAUSIBLE, SATELLITE_NUMBER_UNKNOWN
from nwcd.model.events.jobs import CHANNEL_BLANK
from nwcd.model.image_checks import implausibility
from nwcd.model.images import fine_image, region_image
from nwcd.model.scan_times import ScanTimes
from nwcd.model.traits import MISSING_WMO_ID
from nwcd.products.contract import Figures, Request, Result
from nwcd.store.geometry_cache import cached_geometry
from nwcd.store.workspace import load_scene, save_image, save_image_lacks, save_setup

_BUFR_FORMATS = frozenset({"NWC", "IWWG"})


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
    config = request.config
    writes_bufr = config.hrw.AMV_BANDS and _BUFR_FORMATS.intersection(config.hrw.OUTPUT_FORMAT)
    if writes_bufr and config.input.wmo_id(config.platform) == MISSING_WMO_ID:
        return Result(notes=(SATELLITE_NUMBER_UNKNOWN(satellite=config.satellite),))
    return Result()


def decode(request: Request) -> Result:
    """Put one channel on the slot's grid. Say what it lacks, and keep that for later slots."""
    result = _decode(request)
    if result.degraded:
        save_image_lacks(request.work, request.item, result.degraded)
    return result


def _decode(request: Request) -> Result:
    config = request.config
    name = request.item
    scene = load_scene(request.work)
    geometry = scene.geometry
    channel = config.platform.channel(name)
    found = cover(request.files, name, request.region)
    assembly = assemble(found.files, request.files, channel, geometry.grid, config.input)
    lacks = []
    if found.share < 1:
        lacks.append(f"missing {found.lack(name)}")
    all_lost = Result(rejected=assembly.rejected, figures=Figures(lost_share=found.share))
    if assembly.image is None:
        why = f"no usable file of {name} touches the region"
        return replace(all_lost, degraded=tuple(lacks) or (why,), skipped=why)

    image = region_image(assembly.image, geometry)
    count = count_pixels(image, assembly, found, geometry, scene.sun_zenith_deg)
    # The slot takes this from the share of lines that came, which leaves the valid pixels' share.
    figures = Figures(lost_share=found.share - count.share)
    if assembly.rejected:
        lacks.append(f"unreadable {name} files")
    if not np.isfinite(image.values).any():
        why = f"{name} has no valid pixel"
        if channel.solar and count.share == 1 and not lacks:
            return Result(
                skipped=f"{why}: the region is dark, or not in its window", figures=figures
            )
        note = CHANNEL_BLANK(channel=name, code="W-157")
        return replace(all_lost, notes=(note,), degraded=(why,), skipped=why)
    lacks += count.lacks
    if why := implausibility(image, geometry, scene.sun_zenith_deg):
        note = CHANNEL_IMPLAUSIBLE(channel=name, reason=why)
        return replace(all_lost, notes=(note,), degraded=(*lacks, why), skipped=why)

    if name in (*config.hrw.AMV_BANDS, *config.exim.high_resolution):
        fine = fine_image(assembly.image, geometry.grid)
        if fine is not None:
            save_image(request.work, fine, fine=True)
    save_image(request.work, image)
    return Result(rejected=assembly.rejected, degraded=tuple(lacks), figures=figures)
