"""Writes fields on a map as CF netCDF, on a time axis that GDAL and map servers read."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
from pyproj import CRS

from nwcd.config.configuration import Operator
from nwcd.geo.map_grid import MapGrid
from nwcd.io.netcdf.dataset import add_images, create_netcdf, set_attributes
from nwcd.io.netcdf.deflate import ImageWriter
from nwcd.io.netcdf.image_file import Axis, Field, ImageFile
from nwcd.model.arrays import Array
from nwcd.model.forecast import time_coordinates

_GRID_MAPPING = "crs"
_OF_THE_VALUES = ("valid_range", "flag_values", "flag_masks")


def write_cf_netcdf(
    path: Path,
    grid: MapGrid,
    source: ImageFile,
    leads: Sequence[int | None],
    images: Iterable[tuple[int | None, Field, Array]],
    attributes: Mapping[str, Any],
) -> None:
    """Write each lead's fields, given as (bands, rows, columns). They wait on disk."""
    writers: dict[str, list[ImageWriter]] = {}
    with create_netcdf(path, Operator(), spooled=True) as dataset:
        set_attributes(dataset, attributes)
        _write_times(dataset, source, leads)
        plane = _write_map(dataset, grid)
        for lead, field, bands in images:
            if field.name not in writers:
                writers[field.name] = _declare(dataset, field, plane)
            step = leads.index(lead)
            for number, band in enumerate(bands):
                if _is_vertical(field.axis):
                    writers[field.name][0].put(band, step, number)
                else:
                    writers[field.name][number].put(band, step)


def _write_times(dataset: netCDF4.Dataset, source: ImageFile, leads: Sequence[int | None]) -> None:
    dataset.createDimension("time", len(leads))
    for name, coordinate in time_coordinates(source.slot, [lead or 0 for lead in leads]).items():
        if name == "time" or None not in leads:
            along = ("time",) if coordinate.counts.ndim else ()
            _write_coordinate(dataset, name, along, coordinate.counts, coordinate.attributes)
    dataset["time"].axis = "T"


def _write_map(dataset: netCDF4.Dataset, grid: MapGrid) -> tuple[str, str]:
    """Add the map's coordinates and CRS, and return its dimensions."""
    crs = CRS(grid.crs)
    plane = ("lat", "lon") if crs.is_geographic and not crs.is_derived else ("y", "x")
    for name, values, about in zip(plane, (grid.y, grid.x), _axis_attributes(crs), strict=True):
        dataset.createDimension(name, len(values))
        _write_coordinate(dataset, name, (name,), values, about)
    # GDAL cannot tell the size of a single row or column from its coordinate.
    transform = " ".join(map(str, (grid.west, grid.dx, 0, grid.north, 0, -grid.dy)))
    mapping = dataset.createVariable(_GRID_MAPPING, "i4")
    set_attributes(mapping, {**crs.to_cf(), "GeoTransform": transform})
    return plane


def _axis_attributes(crs: CRS) -> list[dict[str, str]]:
    if crs.is_projected:
        metres = crs.axis_info[0].unit_conversion_factor
        units = ("m" if metres == 1 else f"{metres} m",) * 2
        names = ("projection_y_coordinate", "projection_x_coordinate")
    elif crs.is_derived:
        units = ("degrees", "degrees")
        names = ("grid_latitude", "grid_longitude")
    else:
        units = ("degrees_north", "degrees_east")
        names = ("latitude", "longitude")
    return [
        {"standard_name": name, "long_name": name.replace("_", " "), "units": unit, "axis": axis}
        for name, unit, axis in zip(names, units, "YX", strict=True)
    ]


def _write_coordinate(
    dataset: netCDF4.Dataset,
    name: str,
    dimensions: tuple[str, ...],
    values: Array,
    attributes: Mapping[str, Any],
) -> None:
    variable = dataset.createVariable(name, values.dtype, dimensions)
    set_attributes(variable, {k: v for k, v in attributes.items() if k != "_FillValue"})
    variable[...] = values


def _is_vertical(axis: Axis | None) -> bool:
    return axis is not None and "positive" in axis.attributes


def _declare(dataset: netCDF4.Dataset, field: Field, plane: tuple[str, str]) -> list[ImageWriter]:
    """Declare a field. Each member is a variable, as GDAL knows only time and height as axes."""
    attributes = dict(field.attributes)
    attributes.pop("ancillary_variables", None)
    for key in set(_OF_THE_VALUES) & set(attributes):
        if not isinstance(attributes[key], str):
            attributes[key] = np.asarray(attributes[key]).astype(field.dtype)
    if "lead" in dataset.variables:
        attributes["coordinates"] = "lead forecast_reference_time"
    names = [field.name]
    dimensions: tuple[str, ...] = ("time", *plane)
    if field.axis and _is_vertical(field.axis):
        _write_levels(dataset, field.axis)
        dimensions = ("time", field.axis.name, *plane)
    elif field.axis:
        names = [f"{field.name}_{field.axis.name}_{value:g}" for value in field.axis.values]
    writers = []
    for name in names:
        writers.append(add_images(dataset, name, field.dtype, dimensions, attributes))
        dataset[name].grid_mapping = _GRID_MAPPING
    return writers


def _write_levels(dataset: netCDF4.Dataset, axis: Axis) -> None:
    if axis.name in dataset.dimensions:
        return
    dataset.createDimension(axis.name, len(axis.values))
    _write_coordinate(dataset, axis.name, (axis.name,), axis.values, axis.attributes)
    if axis.bounds is not None:
        name = dataset[axis.name].bounds = f"{axis.name}_bounds"
        edge = dataset.createDimension(f"{axis.name}_edge", 2).name
        _write_coordinate(dataset, name, (axis.name, edge), axis.bounds, {})
