"""The job that makes Quick-IRS's images from a time window's spectra."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from nwcd.config.quick_irs import FOOTPRINTS_ADVICE
from nwcd.geo.grid import Grid
from nwcd.io.netcdf.dataset import slot_attributes
from nwcd.io.netcdf.quick_irs_file import (
    PRODUCT,
    Variable,
    variables_of,
    write_footprints,
    write_quick_images,
)
from nwcd.io.satellite.completeness import region_grid, sector_grid
from nwcd.model.arrays import Array
from nwcd.model.errors import InputError
from nwcd.model.spectra import IASI, IRS
from nwcd.plot.files import draw_file
from nwcd.products.contract import Request, Result
from nwcd.products.quick_irs.declaration import FOLDER
from nwcd.products.quick_irs.gathering import Footprints, Gathered, gather
from nwcd.sounder.boxes import box_grid
from nwcd.sounder.quick_images import quick_images
from nwcd.sounder.spectra_mosaic import has_values
from nwcd.store.layout import product_name


def combine_spectra(request: Request) -> Result:
    result = _write_products(request)
    if not request.config.sounder.quick_irs.pictures:
        return result
    # Drawn from the files, once the mosaics' memory is free.
    pictures = (draw_file(path, path.with_suffix(".png")) for path in result.outputs)
    return replace(result, outputs=(*result.outputs, *pictures))


def _write_products(request: Request) -> Result:
    config = request.config
    scan = [file for file in request.files if file.kind == "satellite"]
    region = region_grid(sector_grid(scan) or Grid.full_disk(config.platform), request.region)
    rejected: list[InputError] = []
    outputs: list[Path] = []
    lacks: list[str] = []
    gathered = gather(request, box_grid(region, config.sounder.box), rejected, lacks)
    for instrument, own in gathered.items():
        if has_values(own.mosaic.quality).any():
            outputs.append(_write_region(request, instrument, own))
        elif own.mosaic.quality.any():
            lacks.append(f"Quick-IRS: every {instrument} spectrum in the region is flagged as bad")
        if own.footprints:
            outputs.append(_write_footprints(request, instrument, own))
        if own.absent:
            absent = ", ".join(f"{wavenumber:g}" for wavenumber in sorted(own.absent))
            lacks.append(
                f"Quick-IRS: {instrument} files have no channel at {absent} cm-1;"
                " choose others in [sounder.quick_irs]"
            )
    if rejected:
        lacks.append(f"Quick-IRS lacks {len(rejected)} of its files, which were refused")
    why_none = "no valid spectrum lies in the region"
    if IASI in gathered and not config.sounder.quick_irs.footprints:
        why_none += f"; {FOOTPRINTS_ADVICE}"
    return Result(
        tuple(outputs),
        rejected=tuple(rejected),
        degraded=tuple(lacks),
        skipped="" if outputs else why_none,
    )


def _write_region(request: Request, instrument: str, own: Gathered) -> Path:
    mosaic = own.mosaic
    path = _path(request, PRODUCT if instrument == IRS else f"{PRODUCT}-{instrument}")
    attributes = _attributes(request, instrument, own, mosaic.time_s)
    variables = _variables(request, own, mosaic.brightness_k, mosaic.time_s, mosaic.quality)
    write_quick_images(path, mosaic.grid, request.config.operator, attributes, variables)
    return path


def _write_footprints(request: Request, instrument: str, own: Gathered) -> Path:
    listed = Footprints(*map(np.concatenate, zip(*own.footprints, strict=True)))
    path = _path(request, f"{PRODUCT}-{instrument}-FOOTPRINTS")
    attributes = _attributes(request, instrument, own, listed.time_s)
    variables = _variables(request, own, listed.brightness_k.T, listed.time_s, listed.quality)
    places_deg = (listed.lat_deg, listed.lon_deg)
    write_footprints(path, places_deg, request.config.operator, attributes, variables)
    return path


def _path(request: Request, product: str) -> Path:
    config = request.config
    tag = config.platform.resolution_tag
    name = product_name(product, config.satellite, request.region.id, tag, request.slot)
    return request.layout.export(FOLDER) / name


def _attributes(request: Request, instrument: str, own: Gathered, time_s: Array) -> dict[str, Any]:
    coverage_s = (np.nanmin(time_s), np.nanmax(time_s))
    satellite = request.config.satellite
    return {
        "title": f"nwcd Quick-IRS: images from {instrument} spectra",
        "instrument": instrument,
        "platform": ", ".join(sorted(own.platforms)),
        **slot_attributes(satellite, request.region.id, request.slot, coverage_s, own.mosaic.grid),
    }


def _variables(
    request: Request, own: Gathered, brightness_k: Array, time_s: Array, quality: Array
) -> Iterator[Variable]:
    settings = request.config.sounder.quick_irs
    by_wavenumber = dict(zip(settings.all_wavenumbers, brightness_k, strict=True))
    return variables_of(quick_images(by_wavenumber, settings), own.channels, time_s, quality)
