"""The CF netCDF file of gridded winds."""

from __future__ import annotations

from pathlib import Path

import netCDF4
import numpy as np

from nwcd.io.bulletin import Bulletin
from nwcd.io.guards import reading
from nwcd.io.netcdf.dataset import (
    FORMAT_VERSION,
    create_netcdf,
    set_attributes,
    slot_attributes,
    write_grid,
    write_images,
)
from nwcd.io.netcdf.gridded_reader import Gridded
from nwcd.model.datasets import IMAGE_DIMENSIONS
from nwcd.model.gridded_winds import LAYER_BOUNDS, QUANTITIES, GriddedWinds
from nwcd.model.wind_variables import variable_attributes

_PRODUCT = "HRW-GRID"


def write_gridded_winds(path: Path, gridded: GriddedWinds, source: Bulletin) -> None:
    """Write the fields. ``source`` says whose winds they were made of, and when."""
    config = source.config
    seen = slot_attributes(
        config.satellite, source.region, source.slot, source.coverage_s, gridded.grid
    )
    about = {
        "title": "nwcd gridded winds",
        "summary": "Wind, divergence and vorticity by layer, fitted to satellite winds",
        "product_name": _PRODUCT,
        "fit_radius_km": config.gridded_winds.radius_km,
        "first_guess": "NWP forecast" if source.nwp_levels else "Standard atmosphere",
    }
    with create_netcdf(path, config.operator) as dataset:
        set_attributes(dataset, seen | about)
        write_grid(dataset, gridded.grid)
        time = dataset.createVariable("time", "f8")
        time.setncatts(variable_attributes("time", ()))
        time[...] = source.slot.timestamp()
        for name, (dimensions, values, attributes) in gridded.variables().items():
            for dimension, size in zip(dimensions, values.shape, strict=True):
                if dimension not in dataset.dimensions:
                    dataset.createDimension(dimension, size)
            if name in QUANTITIES:
                timed = {**attributes, "coordinates": f"time {attributes['coordinates']}"}
                write_images(dataset, name, values, dimensions, timed)
            elif dimensions == IMAGE_DIMENSIONS:
                write_images(dataset, name, values, dimensions, attributes)
            else:
                variable = dataset.createVariable(name, values.dtype, dimensions)
                set_attributes(variable, attributes)
                variable[:] = values


def is_gridded_winds(dataset: netCDF4.Dataset) -> bool:
    return str(getattr(dataset, "product_name", "")) == _PRODUCT


def read_gridded_winds(path: Path) -> tuple[GriddedWinds, str]:
    """Return the fields, and their satellite, region and slot in words. Raises InputError."""
    with reading(path), netCDF4.Dataset(path.absolute()) as dataset:
        file = Gridded(dataset)
        version = file.attributes["nwcd_format_version"]
        if version > FORMAT_VERSION:
            raise ValueError(f"its format is version {version}; a later nwcd is needed")
        bounds_pa = np.asarray(dataset[LAYER_BOUNDS][:])
        shape = (len(bounds_pa), *file.grid.shape)
        fields = {q.field: file.read(name)[0].reshape(shape) for name, q in QUANTITIES.items()}
        edges_pa = np.append(bounds_pa[:, 0], bounds_pa[-1, 1])
        keys = ("satellite_identifier", "region_id", "nominal_product_time")
        heading = " ".join(file.attributes[key] for key in keys)
    return GriddedWinds(file.grid, edges_pa, **fields), heading
