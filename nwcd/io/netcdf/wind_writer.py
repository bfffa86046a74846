"""CF netCDF files of winds and of trajectories (HRW ATBD 2.3.5.4 and 2.3.5.5)."""

from __future__ import annotations

from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from nwcd.io.bulletin import (
    Bulletin,
    run_lengths,
    sector_values,
    wind_values,
    wrap_longitude,
)
from nwcd.io.netcdf.dataset import create_netcdf, grid_attributes, slot_attributes
from nwcd.model.arrays import Array
from nwcd.model.wind_variables import VARIABLES
from nwcd.model.winds import MOST_SECTORS, ChannelWinds, Sectors, Winds
from nwcd.store.layout import iso

_COORDINATES = ("obs_time", "lat", "lon")
_OBSERVATIONS = "observations"
_TRAJECTORY = "trajectory"
_CHUNK_VALUES = 1 << 16


def write_winds(path: Path, bulletin: Bulletin) -> None:
    """Write the winds of all channels as one list of points."""
    channels = bulletin.channels or (_no_winds(bulletin),)
    parts = [wind_values(bulletin, found) for found in channels]
    with create_netcdf(path, bulletin.config.operator) as dataset:
        dataset.setncatts(_attributes(bulletin, "point") | _image_attributes(bulletin))
        _add_slot_time(dataset, bulletin)
        dataset.createDimension(_OBSERVATIONS, len(bulletin))
        columns = {n: np.concatenate([p[n] for p in parts]) for n in VARIABLES if n in parts[0]}
        variables = {name: _define(dataset, name, (_OBSERVATIONS,)) for name in columns}
        for name, variable in variables.items():
            _store(variable, _filled(name, columns[name]))


def write_trajectories(path: Path, bulletin: Bulletin) -> None:
    """Write each trajectory as a row of points, of which the shorter leave the first empty."""
    sectors = Sectors.join([found.trajectories for found in bulletin.channels])
    lengths = run_lengths(sectors)
    first = np.cumsum(lengths) - lengths
    width = int(lengths.max(initial=1)) + 1
    assert width <= MOST_SECTORS + 1
    # Where in the flattened rows each sector's end goes; a trajectory's start goes just before.
    ends = np.arange(len(sectors)) + np.repeat(
        np.arange(1, len(lengths) + 1) * width - lengths - first, lengths
    )
    codes = [np.full(len(c.trajectories), bulletin.channel_code(c)) for c in bulletin.channels]
    rows = {
        "trajectory_id": sectors.trajectory_id[first],
        "number_of_trajectory_points": lengths + 1,
        "satellite_channel": np.concatenate([np.zeros(0), *codes])[first],
    }
    values = sector_values(sectors, bulletin.config)
    starts = {"obs_time": sectors.start_time_s, "lat": values["lat"], "lon": values["lon"]}
    del values["latitude_increment"], values["longitude_increment"]
    values["obs_time"] = sectors.end_time_s
    values["lat"] = sectors.end_lat_deg
    values["lon"] = wrap_longitude(sectors.end_lon_deg)

    with create_netcdf(path, bulletin.config.operator) as dataset:
        dataset.setncatts(_attributes(bulletin, _TRAJECTORY))
        _add_slot_time(dataset, bulletin)
        dataset.createDimension(_TRAJECTORY, len(lengths))
        dataset.createDimension(_OBSERVATIONS, width)
        per_row = {name: _define(dataset, name, (_TRAJECTORY,)) for name in rows}
        per_row["trajectory_id"].cf_role = "trajectory_id"
        both = (_TRAJECTORY, _OBSERVATIONS)
        per_point = {name: _define(dataset, name, both) for name in VARIABLES if name in values}
        for name, variable in per_row.items():
            _store(variable, _filled(name, rows[name]))
        for name, variable in per_point.items():
            points = np.full(len(lengths) * width, VARIABLES[name].fill, variable.dtype)
            points[ends] = _filled(name, values[name])
            if name in starts:
                points[ends[first] - 1] = _filled(name, starts[name][first])
            _store(variable, points.reshape(-1, width))


def _no_winds(bulletin: Bulletin) -> ChannelWinds:
    channel = bulletin.config.hrw.AMV_BANDS[0]
    none = Sectors.of(0)
    return ChannelWinds(
        channel, bulletin.scale, bulletin.slot, 0, 0, Winds.of(0), none, none, bulletin.coverage_s
    )


def _define(dataset: netCDF4.Dataset, name: str, dimensions: tuple[str, ...]) -> Any:
    definition = VARIABLES[name]
    sizes = [max(len(dataset.dimensions[dimension]), 1) for dimension in dimensions]
    sizes[0] = min(sizes[0], _CHUNK_VALUES // int(np.prod(sizes[1:])))
    variable = dataset.createVariable(
        name,
        definition.dtype,
        dimensions,
        compression="zlib",
        complevel=1,
        chunksizes=sizes,
        fill_value=definition.fill,
    )
    attributes = definition.attributes()
    if name not in _COORDINATES and _OBSERVATIONS in dimensions:
        attributes["coordinates"] = " ".join(_COORDINATES)
    if name == "obs_time":
        attributes["calendar"] = "standard"
    variable.setncatts(attributes)
    return variable


def _filled(name: str, values: Array) -> Array:
    definition = VARIABLES[name]
    stored = values.astype(float)
    stored[np.isnan(values)] = definition.fill
    return stored.astype(definition.dtype, copy=False)


def _store(variable: Any, values: Array) -> None:
    if values.size:
        variable.set_auto_maskandscale(False)
        variable[:] = values


def _add_slot_time(dataset: netCDF4.Dataset, bulletin: Bulletin) -> None:
    dataset.createDimension("time", 1)
    # CF forbids a fill value on a coordinate variable.
    time = dataset.createVariable("time", "f8", ("time",))
    time.setncatts(VARIABLES["time"].attributes() | {"calendar": "standard"})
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
        "validation_nwp_forecast_or_analysis": reference and f"NWP {reference}",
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
