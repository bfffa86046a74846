"""The job that combines a time window's soundings on the region."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np

from nwcd.geo.grid import Grid
from nwcd.io.netcdf.dataset import slot_attributes
from nwcd.io.netcdf.ishai_writer import ISHAI_FIELDS, write_ishai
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
from nwcd.sounder.on_grid import (
    NORMALISED,
    Granule,
    Mosaic,
    Status,
    guess_in_window,
    in_window,
    infrared_where,
    model_fields,
    normalised,
)
from nwcd.store.geometry_cache import cached_geometry
from nwcd.store.layout import product_name

_OLDEST_IMAGE = timedelta(hours=1)
_NORMALISED = ("temperature", "specific_humidity")


def combine_soundings(request: Request) -> Result:
    config = request.config
    settings = config.sounder
    rejected: list[InputError] = []
    scan = [file for file in request.files if file.kind == "satellite"]
    region = region_grid(sector_grid(scan) or Grid.full_disk(config.platform), request.region)
    grid = box_grid(region, settings.box)
    retrievals = []
    guesses = []
    lacks: list[str] = []
    for granule in _granules(request, rejected):
        retrievals.append(in_window(granule, request.slot.timestamp(), settings))
        if guess := guess_in_window(granule, request.slot.timestamp(), settings):
            guesses.append(guess)
        lacks += granule.lacks
    refusals = tuple(f"sSHAI lacks {Path(own.file).name}, which was refused" for own in rejected)
    lacks += refusals
    mosaic = Mosaic(retrievals, grid) if retrievals else None
    if mosaic is None or not len(mosaic.weights.targets):
        why = "no valid sounding lies in the region"
        return Result(rejected=tuple(rejected), degraded=refusals, skipped=why)

    times = mosaic.field("observation_time")
    status = mosaic.status()
    middle = datetime.fromtimestamp(round(np.nanmean(times)), UTC)
    geometry = cached_geometry(region, request.layout.cache)[0]
    found = usable_model(request, middle, geometry, rejected)
    model = model_fields(found.nwp, grid, mosaic.weights.targets, settings) if found else {}
    lacks += found.lacks if found else ()
    for_ishai: list[Field] = []

    def fields() -> Iterator[Field]:
        for name in mosaic.names:
            values = mosaic.field(name)
            own = [Field(name, values)]
            if name in model:
                own.append(Field(name, values - model.pop(name), minus_model=True))
            if name in ISHAI_FIELDS:
                for_ishai.extend(own)
            yield from own
            if settings.normalised_profiles and name in _NORMALISED:
                yield Field(name + NORMALISED, normalised(values))
        if guesses:
            guessed = Mosaic(guesses, grid)
            yield from (Field(name, guessed.field(name)) for name in guessed.names)
        image = _infrared(request, region, middle)
        if image is not None:
            yield Field("infrared", infrared_where(status != Status.PROFILE, image, settings.box))

    about = {
        "title": "nwcd sSHAI: sounder profiles and indices",
        "sounders": " ".join(sorted({f.format for f in request.files if f.kind == "sounder"})),
    }
    coverage_s = (np.nanmin(times), np.nanmax(times))
    paths = [write_product(request, "sSHAI", grid, coverage_s, about, fields(), status)]
    if settings.ishai:
        paths.append(_write_ishai(request, grid, coverage_s, about["sounders"], for_ishai, status))
    return Result(tuple(paths), rejected=tuple(rejected), degraded=tuple(lacks))


def _write_ishai(
    request: Request,
    grid: Grid,
    coverage_s: tuple[float, float],
    sounders: str,
    fields: Sequence[Field],
    status: Array,
) -> Path:
    config = request.config
    region = request.region.id
    path = request.layout.export("iSHAI") / product_name(
        "iSHAI", config.satellite, region, config.platform.resolution_tag, request.slot
    )
    attributes = {
        "product_name": "iSHAI",
        "title": "nwcd sSHAI: the sounder's water and indices, in iSHAI's format",
        "sounders": sounders,
        **slot_attributes(config.satellite, region, request.slot, coverage_s, grid),
    }
    write_ishai(path, grid, config.operator, attributes, fields, status)
    return path


def _granules(request: Request, rejected: list[InputError]) -> Iterator[Granule]:
    """Yield the files that can be read, in order of observation."""
    settings = request.config.sounder
    files = [file for file in request.files if file.kind == "sounder"]
    for file in sorted(files, key=lambda file: (file.start, file.path.name)):
        try:
            granule = read_granule(file.path, settings.maps)
        except InputError as error:
            rejected.append(error)
            continue
        yield granule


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
