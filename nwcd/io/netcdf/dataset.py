"""What every netCDF product shares: atomic creation, provenance and the grid."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
from numpy.typing import DTypeLike

from nwcd import __version__
from nwcd.config.configuration import Operator
from nwcd.geo.grid import Grid
from nwcd.io.netcdf.deflate import (
    LEVEL,
    ImageWriter,
    Spool,
    chunk_shape,
    deflated_rows,
    insert_chunks,
    spool_in,
)
from nwcd.model.arrays import Array
from nwcd.model.datasets import GRID_MAPPING, grid_attributes, grid_coordinates, grid_mapping
from nwcd.runtime.atomic import atomic
from nwcd.store.layout import iso

FORMAT_VERSION = 1

# By open dataset. A Dataset cannot carry these itself: its attributes are the file's.
_pending: dict[int, tuple[list[ImageWriter], Spool | None]] = {}


@contextmanager
def create_netcdf(
    path: Path, operator: Operator, *, spooled: bool = False
) -> Iterator[netCDF4.Dataset]:
    """Yield a new dataset that says who made it. It appears under its name only once closed.

    If it is ``spooled``, its images wait on disk until then, so that any number of them fits.
    """
    now = iso(datetime.now(UTC))
    provenance = {
        "Conventions": "CF-1.11",  # the first to admit the packed unsigned types of NWC/GEO
        "id": path.name,
        # satpy rescales the projection if the last word sorts at or above "v2025": so no "v".
        "source": f"nwcd {__version__}",
        "nwcd_format_version": np.int32(FORMAT_VERSION),
        "history": f"{now} made by nwcd {__version__}",
        "date_created": now,
        "project": "nwcd",
        "processing_level": "Level 2",
        "institution": operator.institution,
        "creator_name": operator.institution,
        "naming_authority": operator.institution,
        "contact": operator.email,
        "creator_email": operator.email,
        "creator_url": operator.url,
        "license": operator.license,
    }
    waiting = spool_in(path.parent) if spooled else nullcontext()
    with atomic(path) as partial, waiting as spool:
        with netCDF4.Dataset(partial, "w") as dataset:
            set_attributes(dataset, {k: v for k, v in provenance.items() if v != ""})
            writers: list[ImageWriter] = []
            _pending[id(dataset)] = writers, spool
            try:
                yield dataset
            finally:
                del _pending[id(dataset)]
        if writers:
            insert_chunks(partial, writers)


def set_attributes(target: Any, attributes: Mapping[str, Any]) -> None:
    """Set attributes. Text stays classic char even when not ASCII, as satpy's HRW reader needs."""
    target.setncatts({k: v.encode() if isinstance(v, str) else v for k, v in attributes.items()})


def add_images(
    dataset: netCDF4.Dataset,
    name: str,
    dtype: DTypeLike,
    dimensions: tuple[str, ...],
    attributes: Mapping[str, Any],
) -> ImageWriter:
    """Declare a compressed variable on the grid, to be filled an image at a time with ``put``.

    The dataset is from ``create_netcdf`` and the dimensions are fixed, the last two being ``ny``
    and ``nx``. Values are stored as given, without scaling. Without ``_FillValue`` among the
    attributes the variable has no fill value, and every image must be put.
    """
    kind = np.dtype(dtype)
    shape = tuple(len(dataset.dimensions[dimension]) for dimension in dimensions)
    others = {**attributes, "grid_mapping": GRID_MAPPING}
    variable = dataset.createVariable(  # type: ignore[call-overload]
        name,
        kind,
        dimensions,
        compression="zlib",
        complevel=LEVEL,
        shuffle=True,
        chunksizes=chunk_shape(shape, kind),
        fill_value=others.pop("_FillValue", False),
    )
    set_attributes(variable, others)
    writers, spool = _pending[id(dataset)]
    writer = ImageWriter(name, kind, shape, spool=spool)
    writers.append(writer)
    return writer


def write_images(
    dataset: netCDF4.Dataset,
    name: str,
    values: Array,
    dimensions: tuple[str, ...],
    attributes: Mapping[str, Any],
) -> None:
    """Add a whole compressed variable, as ``add_images`` describes."""
    writer = add_images(dataset, name, values.dtype, dimensions, attributes)
    for index in np.ndindex(values.shape[:-2]):
        writer.put(values[index], *index)


def write_rows(dataset: netCDF4.Dataset, name: str, values: Array) -> None:
    """Fill a list or table that is declared with shuffle, zlib and chunks of whole rows."""
    variable = dataset[name]
    if values.size:
        stored = values.astype(variable.dtype, copy=False)
        height = int(variable.chunking()[0])
        writers, _ = _pending[id(dataset)]
        writers.append(deflated_rows(name, stored, height))


def slot_attributes(
    satellite: str, region: str, slot: datetime, coverage_s: tuple[float, float], grid: Grid
) -> dict[str, Any]:
    """Return the global attributes that say what was seen, where and when."""
    start, end = (iso(datetime.fromtimestamp(time, UTC)) for time in coverage_s)
    return {
        "satellite_identifier": satellite,
        "region_id": region,
        "region_name": region,
        "nominal_product_time": iso(slot),
        "time_coverage_start": start,
        "time_coverage_end": end,
        "sub-satellite_longitude": np.float32(grid.longitude_deg),
        "centre_projection_longitude": np.float32(grid.longitude_deg),
        "spatial_resolution": np.float32(round(grid.dx_m / 1000, 1)),
    }


def write_grid(dataset: netCDF4.Dataset, grid: Grid) -> None:
    """Add ``ny``, ``nx``, the CF grid mapping, and the attributes that satpy and pysteps read."""
    for name, (dimensions, values, attributes) in grid_coordinates(grid).items():
        dataset.createDimension(name, len(values))
        coordinate = dataset.createVariable(name, "f8", dimensions)
        coordinate.setncatts(dict(attributes))
        coordinate[:] = values
    dataset.createVariable(GRID_MAPPING, "i4").setncatts(grid_mapping(grid))
    dataset.setncatts(grid_attributes(grid))
