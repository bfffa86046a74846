"""A grid as the netCDF products describe it, for the files and for every ``to_xarray()``."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from nwcd.geo.grid import Grid
from nwcd.model.arrays import Array

if TYPE_CHECKING:
    import xarray as xr

GRID_MAPPING = "geostationary"
IMAGE_DIMENSIONS = ("ny", "nx")

# A variable as xarray takes one: dimensions, values and attributes.
Described = tuple[tuple[str, ...], Array, Mapping[str, Any]]


def grid_coordinates(grid: Grid) -> dict[str, Described]:
    """Return ``ny`` and ``nx``: the pixels' centres in the projection's metres."""
    return {
        "ny": (("ny",), grid.y_m, _axis_attributes("y")),
        "nx": (("nx",), grid.x_m, _axis_attributes("x")),
    }


def grid_mapping(grid: Grid) -> dict[str, Any]:
    """Return the attributes of the CF grid mapping variable."""
    return {
        "grid_mapping_name": "geostationary",
        "latitude_of_projection_origin": 0.0,
        "longitude_of_projection_origin": grid.longitude_deg,
        "perspective_point_height": grid.height_m,
        "semi_major_axis": grid.a_m,
        "semi_minor_axis": grid.b_m,
        "sweep_angle_axis": grid.sweep,
        "false_easting": 0.0,
        "false_northing": 0.0,
    }


def grid_attributes(grid: Grid) -> dict[str, Any]:
    """Return the global attributes from which satpy and pysteps read the grid."""
    west = grid.x0_m - grid.dx_m / 2
    north = grid.y0_m + grid.dy_m / 2
    return {
        "gdal_projection": grid.proj,
        "gdal_geotransform_table": np.array([west, grid.dx_m, 0, north, 0, -grid.dy_m]),
        "gdal_xgeo_up_left": west,
        "gdal_ygeo_up_left": north,
        "gdal_xgeo_low_right": west + grid.columns * grid.dx_m,
        "gdal_ygeo_low_right": north - grid.rows * grid.dy_m,
    }


def grid_dataset(
    grid: Grid,
    variables: Mapping[str, Described] | None = None,
    attributes: Mapping[str, Any] | None = None,
) -> xr.Dataset:
    """Return variables on a grid as xarray would open them from a product's file.

    Those with ``_FillValue``, ``scale_factor`` or ``add_offset`` are unpacked, and those whose last
    dimensions are ``IMAGE_DIMENSIONS`` name the grid mapping. ``attributes`` are global ones.
    """
    import xarray as xr

    stored: dict[str, Described] = {GRID_MAPPING: ((), np.array(0, np.int32), grid_mapping(grid))}
    for name, (dimensions, values, own) in (variables or {}).items():
        described = dict(own)
        if dimensions[-2:] == IMAGE_DIMENSIONS:
            described["grid_mapping"] = GRID_MAPPING
        stored[name] = (dimensions, values, described)
    dataset = xr.Dataset(
        stored, grid_coordinates(grid), {**(attributes or {}), **grid_attributes(grid)}
    )
    return xr.decode_cf(dataset, decode_timedelta=False).load()


def plain_dataset(
    variables: Mapping[str, Any], coordinates: Mapping[str, Any], attributes: Mapping[str, Any]
) -> xr.Dataset:
    """Return a dataset that lies on no satellite's grid."""
    import xarray as xr

    return xr.Dataset(variables, coordinates, attributes)


def _axis_attributes(axis: str) -> dict[str, str]:
    return {
        "standard_name": f"projection_{axis}_coordinate",
        "long_name": f"{axis} of the pixel centre",
        "units": "m",
        "axis": axis.upper(),
    }
