"""The job that combines a time window's soundings on the region."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import UTC, datetime, timedelta

import numpy as np

from nwcd.geo.grid import Grid
from nwcd.io.netcdf.sounding_writer import Field
from nwcd.io.satellite.assemble import assemble
from nwcd.io.satellite.completeness import cover, lacks_calibration, region_grid, sector_grid
from nwcd.io.sounder.granule import read_granule
from nwcd.model.arrays import Array
from nwcd.model.errors import InputError
from nwcd.model.images import averaged
from nwcd.products.contract import Request, Result
from nwcd.products.pge00.jobs import usable_model, write_product
from nwcd.sounder.boxes import box_grid
from nwcd.sounder.on_grid import Footprints, Mosaic, Status, in_window, infrared_where, model_fields
from nwcd.store.geometry_cache import cached_geometry

_OLDEST_IMAGE = timedelta(hours=1)


def combine_soundings(request: Request) -> Result:
    config = request.config
    settings = config.sounder
    rejected: list[InputError] = []
    scan = [file for file in request.files if file.kind == "satellite"]
    region = region_grid(sector_grid(scan) or Grid.full_disk(config.platform), request.region)
    grid = box_grid(region, settings.box)
    granules = list(_granules(request, rejected))
    mosaic = Mosaic(granules, grid) if granules else None
    if mosaic is None or not len(mosaic.weights.targets):
        return Result(rejected=tuple(rejected), skipped="no valid sounding lies in the region")

    times = mosaic.field("observation_time")
    status = mosaic.status()
    middle = datetime.fromtimestamp(round(np.nanmean(times)), UTC)
    geometry = cached_geometry(region, request.layout.cache)[0]
    found = usable_model(request, middle, geometry, rejected)
    model = model_fields(found.nwp, grid, mosaic.weights.targets, settings) if found else {}

    def fields() -> Iterator[Field]:
        for name in mosaic.names:
            values = mosaic.field(name)
            yield Field(name, values)
            if name in model:
                yield Field(name, values - model.pop(name), minus_model=True)
        image = _infrared(request, region, middle)
        if image is not None:
            yield Field("infrared", infrared_where(status != Status.PROFILE, image, settings.box))

    about = {
        "title": "nwcd sSHAI: sounder profiles and indices",
        "sounders": " ".join(sorted({f.format for f in request.files if f.kind == "sounder"})),
    }
    path = write_product(
        request, "sSHAI", grid, (np.nanmin(times), np.nanmax(times)), about, fields(), status
    )
    return Result((path,), rejected=tuple(rejected), degraded=tuple(found.lacks if found else ()))


def _granules(request: Request, rejected: list[InputError]) -> Iterator[Footprints]:
    """Yield each file's footprints within the window, in order of observation."""
    settings = request.config.sounder
    files = [file for file in request.files if file.kind == "sounder"]
    for file in sorted(files, key=lambda file: (file.start, file.path.name)):
        try:
            granule = read_granule(file.path, settings.maps)
        except InputError as error:
            rejected.append(error)
            continue
        yield in_window(granule, request.slot.timestamp(), settings)


def _infrared(request: Request, region: Grid, time: datetime) -> Array | None:
    config = request.config
    name = config.sounder.infrared_channel
    scan = [file for file in request.files if file.kind == "satellite"]
    if not (name and scan) or abs(scan[0].start - time) > _OLDEST_IMAGE or lacks_calibration(scan):
        return None
    image = assemble(
        cover(scan, name, request.region).files,
        scan,
        config.platform.channel(name),
        region,
        config.input,
    ).image
    return averaged(image, region).values if image else None
