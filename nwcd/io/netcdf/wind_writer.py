"""CF netCDF files of winds and of trajectories (HRW ATBD 2.3.5.4 and 2.3.5.5)."""

from __future__ import annotations

from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from nwcd.io.bulletin import (
    Bulletin,
    wind_values,
)
from nwcd.io.netcdf.dataset import create_netcdf, slot_attributes, write_rows
from nwcd.io.netcdf.deflate import LEVEL
from nwcd.model.arrays import Array
from nwcd.model.datasets import grid_attributes
from nwcd.model.wind_values import packed, packed_trajectories
from nwcd.model.wind_variables import OBSERVATIONS, TRAJECTORY, VARIABLES, variable_attributes
from nwcd.model.winds import ChannelWinds, Sectors, Winds
from nwcd.store.layout import iso

_CHUNK_VALUES = 1 << 16


def write_winds(path: Path, bulletin: Bulletin) -> None:
    """Write the winds of all channels as one list of points."""
    channels = bulletin.channels or (_no_winds(bulletin),)
    parts = [wind_values(bulletin, found) for found in channels]
    with create_netcdf(path, bulletin.config.operator) as dataset:
        dataset.setncatts(_attributes(bulletin, "point") | _image_attributes(bulletin))
        _add_slot_time(dataset, bulletin)
        dataset.createDimension(OBSERVATIONS, len(bulletin))
        columns = {n: np.concatenate([p[n] for p in parts]) for n in VARIABLES if n in parts[0]}
        for name, values in columns.items():
            _add(dataset, name, (OBSERVATIONS,), packed(name, values))


def write_trajectories(path: Path, bulletin: Bulletin) -> None:
    """Write each trajectory as a row of points, of which the shorter leave the first empty."""
    sectors = Sectors.join([found.trajectories for found in bulletin.channels])
    codes = [np.full(len(c.trajectories), bulletin.channel_code(c)) for c in bulletin.channels]
    stored = packed_trajectories(
        sectors, np.concatenate([np.zeros(0), *codes]), bulletin.config.hrw
    )
    dimensions = (TRAJECTORY, OBSERVATIONS)
    with create_netcdf(path, bulletin.config.operator) as dataset:
        dataset.setncatts(_attributes(bulletin, TRAJECTORY))
        _add_slot_time(dataset, bulletin)
        for dimension, size in zip(dimensions, stored["lat"].shape, strict=True):
            dataset.createDimension(dimension, size)
        for name, values in stored.items():
            _add(dataset, name, dimensions[: values.ndim], values)


def _no_winds(bulletin: Bulletin) -> ChannelWinds:
    channel = bulletin.config.hrw.AMV_BANDS[0]
    none = Sectors.of(0)
    return ChannelWinds(
        channel, bulletin.scale, bulletin.slot, 0, 0, Winds.of(0), none, none, bulletin.coverage_s
    )


def _add(dataset: netCDF4.Dataset, name: str, dimensions: tuple[str, ...], values: Array) -> None:
    definition = VARIABLES[name]
    sizes = [max(len(dataset.dimensions[dimension]), 1) for dimension in dimensions]
    sizes[0] = min(sizes[0], _CHUNK_VALUES // int(np.prod(sizes[1:])))
    variable = dataset.createVariable(  # type: ignore[call-overload]
        name,
        definition.dtype,
        dimensions,
        compression="zlib",
        complevel=LEVEL,
        shuffle=True,
        chunksizes=sizes,
        fill_value=definition.fill,
    )
    variable.setncatts(variable_attributes(name, dimensions))
    write_rows(dataset, name, values)


def _add_slot_time(dataset: netCDF4.Dataset, bulletin: Bulletin) -> None:
    dataset.createDimension("time", 1)
    # CF forbids a fill value on a coordinate variable.
    time = dataset.createVariable("time", "f8", ("time",))
    time.setncatts(variable_attributes("time", ("time",)))
    time[:] = bulletin.slot.timestamp()


def _attributes(bulletin: Bulletin, feature: str) -> dict[str, Any]:
    config = bulletin.config
    settings = bulletin.config.hrw
    index = "qi_forecast" if settings.QI_THRESHOLD_USEFORECAST else "qi_no_forecast"
    quality = np.concatenate([np.zeros(0), *(getattr(c.winds, index) for c in bulletin.channels)])
    quality = quality[np.isfinite(quality)]
    tried = sum(found.tracers_tried for found in bulletin.channels)
    reference = bulletin.validated_against
    minutes = (bulletin.slot - bulletin.initial_slot).total_seconds() / 60
    what = "winds" if feature == "point" else "trajectories"
    return {
        **slot_attributes(
            config.satellite, bulletin.region, bulletin.slot, bulletin.coverage_s, bulletin.grid
        ),
        **grid_attributes(bulletin.grid),
        "featureType": feature,
        "cdm_data_type": "Bulletin",
        "title": f"nwcd high resolution {what}",
        "long_name": f"High resolution {what}",
        "summary": f"The {what} of cloud and water vapour features, tracked in satellite images",
        "comment": "The gdal attributes describe the grid of the images that were tracked",
        "keywords": "Atmospheric Motion Vectors, Satellite winds, Trajectories",
        "keywords_vocabulary": "GCMD Science Keywords",
        "references": "Algorithm Theoretical Basis Document for High Resolution Winds, version 7.0",
        "product_name": "HRW",
        # Readers choose the layout by this, so it is the algorithm's version and not nwcd's.
        "product_algorithm_version": "7.0",
        "product_completeness": np.float32(min(100 * len(bulletin) / max(tried, 1), 100)),
        "product_quality": np.float32(quality.mean() if quality.size else 0),
        "sampling_interval": f"{minutes:.2f} minutes",
        "first_guess": "NWP forecast" if bulletin.nwp_levels else "Standard atmosphere",
        "number_of_nwp_wind_levels": np.int32(bulletin.nwp_levels),
        "validation_nwp_forecast_or_analysis": f"NWP {reference}" if reference else "",
        "manual_automatic_quality_control": "Automatic checks passed; not checked manually",
        "wind_computation_method": "Motion observed in visible, infrared or water vapour channels",
        "parallax_correction": "applied" if settings.USE_PARALLAXCORRECTION else "none",
        "cloud_source": config.clouds.source,
    }


def _image_attributes(bulletin: Bulletin) -> dict[str, Any]:
    """Describe the two images, and the cloud products that gave the heights."""
    attributes: dict[str, Any] = {
        f"input_{product.lower()}": bulletin.cloud_files.get(product, "").encode()
        for product in ("CT", "CTTH", "CMIC")
    }
    for image, slot in (("initial", bulletin.initial_slot), ("later", bulletin.slot)):
        attributes[f"satellite_cycle_{image}_image"] = np.int32(bulletin.cycle(slot))
        attributes[f"orbit_number_{image}_image"] = np.int32(0)
        attributes[f"platform_{image}_image"] = bulletin.config.satellite
    if main := bulletin.main_channel:
        for edge, seconds in zip(("start", "end"), main.initial_coverage_s, strict=True):
            time = datetime.fromtimestamp(seconds, UTC)
            attributes[f"time_coverage_{edge}_initial_image"] = iso(time)
    return attributes
