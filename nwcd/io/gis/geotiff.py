"""Writes a field as a cloud-optimised GeoTIFF."""

from __future__ import annotations

from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
import rasterio
import rasterio.shutil
from rasterio.enums import Resampling
from rasterio.io import MemoryFile
from rasterio.transform import Affine

from nwcd.geo.map_grid import MapGrid
from nwcd.io.netcdf.image_file import Axis, Field
from nwcd.model.arrays import Array
from nwcd.model.errors import ConfigError
from nwcd.model.product import Variable
from nwcd.runtime.atomic import atomic

_TILE = 512
_LAYOUT = {"blocksize": _TILE, "compress": "DEFLATE", "level": 1, "bigtiff": "IF_SAFER"}
_PACKING = ("scale_factor", "add_offset")
_KEPT = ("long_name", "standard_name", "units", "comment", "flag_meanings")
_FLAGS = ("flag_values", "flag_masks", "flag_mask")
_BYTE_CLASSES = 256
_SAME_PLACE_PIXELS = 0.01


def physical(counts: Array, field: Field) -> tuple[Array, np.generic]:
    """Return what a GeoTIFF holds, and its no-data value.

    Many map servers ignore a scale and an offset, so packed values are unpacked.
    """
    flags = any(key in field.attributes for key in _FLAGS)
    if flags or not any(key in field.attributes for key in _PACKING):
        return counts, field.fill
    return Variable(counts, field.attributes).values(), np.float32(np.nan)


def write_geotiff(
    path: Path,
    grid: MapGrid,
    field: Field,
    bands: Array,
    no_data: np.generic,
    tags: Mapping[str, str],
) -> None:
    """Write (bands, rows, columns). Raises ConfigError if GeoTIFF cannot state the CRS."""
    # Without side files, what GDAL cannot put into the file itself is lost, and so noticed.
    with rasterio.Env(GDAL_PAM_ENABLED="NO"), MemoryFile() as memory:
        profile = _profile(grid, _stated_crs(grid))
        with rasterio.open(
            "", "w+", "MEM", count=len(bands), dtype=bands.dtype, nodata=no_data.item(), **profile
        ) as image:
            image.write(bands)
            image.update_tags(**{**_field_tags(field), **tags})
            _describe_bands(image, field)
            if factors := _overview_factors(grid):
                image.build_overviews(factors, Resampling.nearest)
            rasterio.shutil.copy(image, memory.name, driver="COG", **_LAYOUT)
        with atomic(path) as partial:
            partial.write_bytes(memory.getbuffer())


def _profile(grid: MapGrid, crs: rasterio.CRS) -> dict[str, Any]:
    transform = Affine(grid.dx, 0, grid.west, 0, -grid.dy, grid.north)
    return {"width": grid.columns, "height": grid.rows, "crs": crs, "transform": transform}


@lru_cache(maxsize=16)
def _stated_crs(grid: MapGrid) -> rasterio.CRS:
    """Return the CRS for GDAL, having tried that a GeoTIFF gives it back."""
    asked = pyproj.CRS(grid.crs)
    crs = rasterio.CRS.from_wkt(asked.to_wkt())
    with MemoryFile() as memory:
        one_pixel = _profile(grid, crs) | {"width": 1, "height": 1}
        memory.open(driver="GTiff", count=1, dtype="uint8", **one_pixel).close()
        with memory.open() as trial:
            found = trial.crs
    if not (found and _same_places(asked, pyproj.CRS(found.to_wkt()), grid)):
        raise ConfigError("crs: a GeoTIFF cannot state this CRS; export as netcdf")
    return crs


def _same_places(asked: pyproj.CRS, found: pyproj.CRS, grid: MapGrid) -> bool:
    if not (found.is_projected or found.is_geographic):
        return False
    x, y = np.meshgrid(np.quantile(grid.x, [0.2, 0.5, 0.8]), np.quantile(grid.y, [0.2, 0.5, 0.8]))
    new_x, new_y = pyproj.Transformer.from_crs(asked, found, always_xy=True).transform(x, y)
    with np.errstate(invalid="ignore"):
        # A map's x may come back a whole turn of the Earth away, so only small shifts count.
        across = np.where(np.abs(new_x - x) < np.abs(x), new_x - x, 0)
        apart = np.hypot(across / grid.dx, (new_y - y) / grid.dy)
    return not (apart[np.isfinite(apart)] > _SAME_PLACE_PIXELS).any()


def _overview_factors(grid: MapGrid) -> list[int]:
    """Halve the image until it fits one tile."""
    factors = [1]
    while max(grid.shape) > _TILE * factors[-1]:
        factors.append(2 * factors[-1])
    return factors[1:]


def _field_tags(field: Field) -> dict[str, str]:
    kept = {key: field.attributes[key] for key in (*_KEPT, *_FLAGS) if key in field.attributes}
    tags = {key: " ".join(map(str, np.ravel(value))) for key, value in kept.items()}
    return {"variable": field.name, **tags}


def _describe_bands(image: Any, field: Field) -> None:
    names = _band_names(field.axis) if field.axis else [""]
    for band, name in enumerate(names, 1):
        image.set_band_description(band, f"{field.name} {name}".strip())
        image.set_band_unit(band, str(field.attributes.get("units", "")))
        image.update_tags(band, **_field_tags(field))
    if field.palette is not None and image.dtypes == ("uint8",):
        colours = field.palette[:_BYTE_CLASSES].tolist()
        image.write_colormap(1, dict(enumerate(map(tuple, colours))))


def _band_names(axis: Axis) -> list[str]:
    units = axis.attributes.get("units", "1")
    steps = axis.values[:, None] if axis.bounds is None else axis.bounds
    spans = (" to ".join(f"{value:g}" for value in step) for step in steps)
    return [f"{axis.name} {span}" if units == "1" else f"{span} {units}" for span in spans]
