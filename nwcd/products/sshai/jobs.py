"""The job that combines a time window's soundings on the region."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import UTC, datetime, timedelta

import numpy as np

from nwcd.geo.grid import Grid
from nwcd.io.netcdf.sounding_writer import FIRST_GUESS, NO_PROFILE, PROFILE
from nwcd.io.satellite.assemble import assemble, averaged
from nwcd.io.satellite.completeness import absent_headers, cover, region_grid, sector_grid
from nwcd.io.sounder.granule import read_granule
from nwcd.model.arrays import Array
from nwcd.model.errors import InputError
from nwcd.products.contract import Request, Result
from nwcd.products.pge00.jobs import model_fields, model_for, write_product
from nwcd.sounder.boxes import box_grid, box_means
from nwcd.sounder.fields import derive
from nwcd.sounder.remap import Swath, onto_grid
from nwcd.store.geometry_cache import cached_geometry

_OLDEST_IMAGE = timedelta(hours=1)


def combine_soundings(request: Request) -> Result:
    config, settings, rejected = request.config, request.config.sounder, list[InputError]()
    scan = [file for file in request.files if file.kind == "satellite"]
    region = region_grid(sector_grid(scan) or Grid.full_disk(config.platform), request.region)
    grid, granules = box_grid(region, settings.box), list(_granules(request, rejected))
    weights = onto_grid([swath for swath, _ in granules], grid) if granules else None
    if weights is None or not len(weights.targets):
        return Result(rejected=tuple(rejected), skipped="no valid sounding lies in the region")

    def remapped(name: str) -> Array:
        like = next(own[name] for _, own in granules if name in own)
        absent = (
            np.full((swath.valid.size, *like.shape[1:]), np.nan, like.dtype)
            for swath, _ in granules
        )
        return weights.apply(
            np.concatenate(
                [own.get(name, blank) for (_, own), blank in zip(granules, absent, strict=True)]
            )
        )

    times, guessed = remapped("observation_time"), remapped("first_guess")
    status = np.select([guessed > 0.5, guessed <= 0.5], [FIRST_GUESS, PROFILE], NO_PROFILE)
    middle = datetime.fromtimestamp(round(np.nanmean(times)), UTC)
    nwp = model_for(request, middle, cached_geometry(region, request.layout.cache)[0], rejected)
    model = model_fields(nwp, grid, weights.targets, settings) if nwp else {}

    def fields() -> Iterator[tuple[str, Array]]:
        for name in dict.fromkeys(
            name for _, own in granules for name in own if name != "first_guess"
        ):
            yield name, (values := remapped(name))
            if name in model:
                yield f"diff_{name}", values - model.pop(name)
        if (image := _infrared(request, region, middle)) is not None:
            yield (
                "infrared",
                np.where(status == PROFILE, np.float32(np.nan), box_means(image, settings.box)),
            )

    about = {
        "title": "nwcd sSHAI: sounder profiles and indices",
        "sounders": " ".join(sorted({f.format for f in request.files if f.kind == "sounder"})),
    }
    path = write_product(
        request, "sSHAI", grid, (np.nanmin(times), np.nanmax(times)), about, fields(), status
    )
    return Result((path,), rejected=tuple(rejected))


def _granules(
    request: Request, rejected: list[InputError]
) -> Iterator[tuple[Swath, dict[str, Array]]]:
    """Yield each file's footprints within the window, and its fields, in order of observation."""
    settings, start = request.config.sounder, request.slot.timestamp()
    for file in sorted(
        (f for f in request.files if f.kind == "sounder"), key=lambda f: (f.start, f.path.name)
    ):
        try:
            granule = read_granule(file.path, settings.maps)
        except InputError as error:
            rejected.append(error)
            continue
        swath = granule.swath
        inside = (
            (granule.time_s >= start) & (granule.time_s < start + settings.window.total_seconds())
        ).reshape(swath.valid.shape)
        inside[:-1] |= inside[
            1:
        ]  # one line more, or the cells between two windows would be in neither
        with np.errstate(invalid="ignore"):
            fields = derive(granule.soundings, settings)
        fields |= {
            "observation_time": granule.time_s,
            "first_guess": granule.first_guess.astype(np.float32),
        }
        yield Swath(swath.lat_deg, swath.lon_deg, swath.valid & inside), fields


def _infrared(request: Request, region: Grid, time: datetime) -> Array | None:
    config, name = request.config, request.config.sounder.infrared_channel
    scan = [file for file in request.files if file.kind == "satellite"]
    if (
        not (name and scan)
        or abs(scan[0].start - time) > _OLDEST_IMAGE
        or "prologue" in absent_headers(scan)
    ):
        return None
    image = assemble(
        cover(scan, name, request.region).files,
        scan,
        config.platform.channel(name),
        region,
        config.input,
    ).image
    return averaged(image, region).values if image else None
