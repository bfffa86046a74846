"""Writes an image product in NWC/GEO's layout."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from nwcd import __version__
from nwcd.config.configuration import Operator
from nwcd.geo.grid import Grid
from nwcd.io.netcdf.dataset import (
    create_netcdf,
    set_attributes,
    slot_attributes,
    write_grid,
    write_images,
)
from nwcd.model.product import TITLES, Product, Variable

_BOUNDS_SAMPLES = 129
_CGMS_SCALING = 2**16  # of the column and line factors


def write_product(
    path: Path,
    product: Product,
    operator: Operator,
    region: str,
    coverage_s: tuple[float, float],
    attributes: Mapping[str, Any] | None = None,
) -> None:
    """Write a product atomically. ``attributes`` are further global ones."""
    title = TITLES[product.name]
    with create_netcdf(path, operator) as dataset:
        set_attributes(
            dataset,
            {
                "title": f"nwcd {title}",
                "summary": f"The {title} from {product.satellite}, on the satellite's own grid",
                "keywords": title,
                "cdm_data_type": "Image",
                "product_name": product.name,
                "product_algorithm_version": __version__,
                "cgms_projection": _cgms_projection(product.grid),
                **slot_attributes(
                    product.satellite, region, product.slot, coverage_s, product.grid
                ),
                **_bounds(product.grid),
                **(attributes or {}),
            },
        )
        write_grid(dataset, product.grid)
        for name, variable in product.variables.items():
            write_images(dataset, name, variable.counts, ("ny", "nx"), variable.attributes)
        write_palettes(dataset, product.palettes)


def write_palettes(dataset: netCDF4.Dataset, palettes: Mapping[str, Variable]) -> None:
    """Add (colours, 3) palettes, with dimensions named as NWC/GEO names them."""
    if palettes:
        dataset.createDimension("pal_RGB", 3)
    for number, (name, palette) in enumerate(palettes.items(), 1):
        colours = dataset.createDimension(f"pal{number:02d}_colors", len(palette.counts))
        # 255 is a colour's full strength, so there is no fill value.
        variable = dataset.createVariable(name, "u1", (colours.name, "pal_RGB"), fill_value=False)
        variable[:] = palette.counts
        set_attributes(variable, {k: v for k, v in palette.attributes.items() if k != "_FillValue"})


def _cgms_projection(grid: Grid) -> str:
    """Return the grid in the terms of the CGMS image format, which counts pixels from 1."""
    cfac, lfac = (
        _CGMS_SCALING / np.degrees(step / grid.height_m) for step in (grid.dx_m, grid.dy_m)
    )
    return (
        f"+proj=geos +coff={1 - grid.x0_m / grid.dx_m:.6f} +cfac={cfac:.6f}"
        f" +loff={1 + grid.y0_m / grid.dy_m:.6f} +lfac={lfac:.6f} +spp={grid.longitude_deg:.6f}"
        f" +r_eq={grid.a_m / 1000:.6f} +r_pol={grid.b_m / 1000:.6f}"
        f" +h={(grid.height_m + grid.a_m) / 1000:.6f}"
    )


def _bounds(grid: Grid) -> dict[str, np.float32]:
    """Return the extent from a sample of pixels. Across the date line, west exceeds east."""
    rows, columns = (np.linspace(0, size - 1, _BOUNDS_SAMPLES) for size in grid.shape)
    lat, lon = grid.latlon(rows[:, None], columns)
    if np.isnan(lat).all():
        return {}
    east_of_nadir = (lon - grid.longitude_deg + 180) % 360 - 180
    sides = np.array([np.nanmin(east_of_nadir), np.nanmax(east_of_nadir)])
    west, east = (sides + grid.longitude_deg + 180) % 360 - 180
    return {
        "geospatial_lat_min": np.float32(np.nanmin(lat)),
        "geospatial_lat_max": np.float32(np.nanmax(lat)),
        "geospatial_lon_min": np.float32(west),
        "geospatial_lon_max": np.float32(east),
    }
