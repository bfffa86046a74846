"""PGE00's CF netCDF files: on a region's grid, and at a list of places."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from nwcd.config.configuration import Operator
from nwcd.config.sites import Site
from nwcd.io.netcdf import sounding_writer
from nwcd.io.netcdf.dataset import create_netcdf, set_attributes
from nwcd.model.arrays import Array
from nwcd.model.scene import Geometry
from nwcd.sounder.on_grid import Status

# The long name, the units and the standard name, of the fields that no sounder has.
_FIELDS = {
    "eastward_wind": ("eastward wind", "m s-1", "eastward_wind"),
    "northward_wind": ("northward wind", "m s-1", "northward_wind"),
    "cloud_liquid": ("cloud liquid", "kg kg-1", "mass_fraction_of_cloud_liquid_water_in_air"),
    "cloud_ice": ("cloud ice", "kg kg-1", "mass_fraction_of_cloud_ice_in_air"),
    "cloud_fraction": ("cloud fraction", "1", "cloud_area_fraction_in_atmosphere_layer"),
    "temperature_2m": ("air temperature at 2 m", "K", "air_temperature"),
    "specific_humidity_2m": ("specific humidity at 2 m", "kg kg-1", "specific_humidity"),
    "sun_zenith": ("the sun's zenith angle", "degree", "solar_zenith_angle"),
    "sun_azimuth": ("the sun's azimuth, from north", "degree", "solar_azimuth_angle"),
    "satellite_zenith": ("the satellite's zenith angle", "degree", "sensor_zenith_angle"),
    "satellite_azimuth": ("the satellite's azimuth, from north", "degree", "sensor_azimuth_angle"),
}
# By the start of the name, which ends in the channel.
_IMAGES = {
    "bt_clear": ("simulated {}, clear", "K", "toa_brightness_temperature_assuming_clear_sky"),
    "bt_cloudy": ("simulated {}, with the model's cloud", "K", "toa_brightness_temperature"),
}
_LEVEL = {"standard_name": "air_pressure", "units": "hPa", "positive": "down", "axis": "Z"}


def write_model_grid(
    path: Path,
    geometry: Geometry,
    operator: Operator,
    attributes: Mapping[str, Any],
    fields: Iterable[tuple[str, Array]],
    status: Array,
    levels_hpa: Sequence[float],
) -> None:
    """Write (rows, columns) and (levels, rows, columns) fields, taking them one at a time."""
    places = {"lat": geometry.lat_deg, "lon": geometry.lon_deg}
    flags = np.where(np.isnan(geometry.lat_deg), Status.SPACE, status).astype(np.uint8)
    variables = chain(
        ((name, values, _describe(name)) for name, values in places.items()),
        (
            (name, values, _describe(name) | {"coordinates": "lat lon"})
            for name, values in chain(fields, [("status_flag", flags)])
        ),
    )
    sounding_writer.write_fields(path, geometry.grid, operator, attributes, variables, levels_hpa)


def write_model_places(
    path: Path,
    places: Sequence[Site],
    operator: Operator,
    attributes: Mapping[str, Any],
    fields: Iterable[tuple[str, Array]],
    status: Array,
    levels_hpa: Sequence[float],
) -> None:
    """Write (places,) and (levels, places) fields. In the file the place comes first."""
    with create_netcdf(path, operator) as dataset:
        set_attributes(dataset, attributes)
        dataset.createDimension("place", len(places))
        dataset.createDimension("level", len(levels_hpa))
        level = dataset.createVariable("level", "f8", ("level",))
        level.setncatts(_LEVEL)
        level[:] = levels_hpa
        names = dataset.createVariable("name", str, ("place",))
        names.long_name = "name of the place"
        names[:] = np.array([place.name for place in places], object)
        for axis in ("lat", "lon"):
            coordinate = dataset.createVariable(axis, "f8", ("place",))
            coordinate.setncatts(_describe(axis))
            coordinate[:] = [getattr(place, axis) for place in places]
        for name, values in chain(fields, [("status_flag", status.astype(np.uint8))]):
            fill = np.nan if values.dtype.kind == "f" else None
            dimensions = ("place", "level")[: values.ndim]
            variable = dataset.createVariable(name, values.dtype, dimensions, fill_value=fill)
            set_attributes(variable, _describe(name) | {"coordinates": "lat lon name"})
            variable[...] = values.T


def _describe(name: str) -> dict[str, Any]:
    if name == "status_flag":
        return dict(sounding_writer.STATUS_ATTRIBUTES)
    kind, _, channel = name.rpartition("_")
    known = _IMAGES.get(kind) or _FIELDS.get(name)
    if known is None:
        return sounding_writer.describe(name)
    long_name, units, standard_name = known
    return {"long_name": long_name.format(channel), "units": units, "standard_name": standard_name}
