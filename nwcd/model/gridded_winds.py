"""Wind, divergence and vorticity by layer, and the variables of their netCDF file."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from nwcd.geo.grid import Grid
from nwcd.model.arrays import Array
from nwcd.model.datasets import IMAGE_DIMENSIONS, Described, grid_dataset

if TYPE_CHECKING:
    import xarray as xr

LAYER = "layer"
LAYER_BOUNDS = "layer_bounds"


class Quantity(NamedTuple):
    field: str  # of GriddedWinds
    units: str
    long_name: str
    standard_name: str = ""


QUANTITIES: Mapping[str, Quantity] = {
    "eastward_wind": Quantity("u_ms", "m s-1", "eastward wind", "eastward_wind"),
    "northward_wind": Quantity("v_ms", "m s-1", "northward wind", "northward_wind"),
    "divergence": Quantity("divergence_per_s", "s-1", "divergence", "divergence_of_wind"),
    "vorticity": Quantity(
        "vorticity_per_s", "s-1", "relative vorticity", "atmosphere_upward_relative_vorticity"
    ),
    "divergence_error": Quantity(
        "divergence_error_per_s", "s-1", "standard error of the divergence, and of the vorticity"
    ),
    "air_pressure": Quantity("pressure_pa", "Pa", "mean pressure of the winds", "air_pressure"),
    "number_of_winds": Quantity("count", "1", "winds within the radius"),
}


@dataclass(frozen=True)
class GriddedWinds:
    """The fields are (layer, row, column), from the top down, and NaN where void."""

    grid: Grid
    layer_edges_pa: Array
    u_ms: Array
    v_ms: Array
    divergence_per_s: Array
    vorticity_per_s: Array
    divergence_error_per_s: Array
    pressure_pa: Array  # the level for which the other fields hold
    count: Array

    def variables(self) -> dict[str, Described]:
        """Return what the netCDF file holds, but for the grid's own coordinates."""
        bounds_pa = np.stack([self.layer_edges_pa[:-1], self.layer_edges_pa[1:]], axis=1)
        layer = {
            "long_name": "pressure in the middle of the layer",
            "standard_name": "air_pressure",
            "units": "Pa",
            "positive": "down",
            "axis": "Z",
            "bounds": LAYER_BOUNDS,
        }
        lat_deg, lon_deg = node_places(self.grid)
        variables: dict[str, Described] = {
            LAYER: ((LAYER,), bounds_pa.mean(axis=1), layer),
            LAYER_BOUNDS: ((LAYER, "bounds"), bounds_pa, {}),
            "lat": _place(lat_deg, "latitude", "degrees_north"),
            "lon": _place(lon_deg, "longitude", "degrees_east"),
        }
        for name, quantity in QUANTITIES.items():
            attributes = {
                "_FillValue": np.float32(np.nan),
                "long_name": quantity.long_name,
                "units": quantity.units,
                "coordinates": "lat lon",
            }
            if quantity.standard_name:
                attributes["standard_name"] = quantity.standard_name
            values = getattr(self, quantity.field)
            variables[name] = ((LAYER, *IMAGE_DIMENSIONS), values, attributes)
        return variables

    def to_xarray(self) -> xr.Dataset:
        """Return the variables of the netCDF file."""
        return grid_dataset(self.grid, self.variables())


def node_places(grid: Grid) -> tuple[Array, Array]:
    """Return each node's latitude and longitude in degrees; NaN in space."""
    return grid.latlon(np.arange(grid.rows)[:, None], np.arange(grid.columns))


def _place(degrees: Array, name: str, units: str) -> Described:
    attributes = {
        "_FillValue": np.float32(np.nan),
        "long_name": name,
        "standard_name": name,
        "units": units,
    }
    return IMAGE_DIMENSIONS, degrees.astype(np.float32), attributes
