"""Writes a field as a cloud-optimised GeoTIFF."""

from __future__ import annotations

from collections.abc import Mapping
from functools import lru_cache
from io import BytesIO
from pathlib import Path
from xml.sax.saxutils import escape, quoteattr

import numpy as np
import pyproj
import rasterio
from PIL import TiffImagePlugin
from rasterio.io import MemoryFile
from rasterio.transform import Affine

from nwcd.geo.map_grid import MapGrid
from nwcd.io.gis.tiff import Tag, Tags, write_tiff
from nwcd.io.netcdf.image_file import Axis, Field
from nwcd.model.arrays import Array
from nwcd.model.errors import ConfigError
from nwcd.model.product import Variable
from nwcd.runtime.atomic import atomic

_PACKING = ("scale_factor", "add_offset")
_KEPT = ("long_name", "standard_name", "units", "comment", "flag_meanings")
_FLAGS = ("flag_values", "flag_masks", "flag_mask")
_BYTE_CLASSES = 256
_SAME_PLACE_PIXELS = 0.01
_COLOUR_SCALE = 257  # from 8 bits to 16
_DATE_TIME = "TIFFTAG_DATETIME"
# GeoTIFF's tags, with their types: pixel scale, tie point, transformation, keys and their numbers.
_PLACE_NUMBERS = {33550: "<f8", 33922: "<f8", 34264: "<f8", 34735: "<u2", 34736: "<f8"}
_PLACE_TEXT = 34737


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
    about = {**_field_tags(field), **tags}
    tiff_tags = {**_place_tags(grid), Tag.GDAL_NO_DATA: str(no_data.item())}
    if _DATE_TIME in about:
        tiff_tags[Tag.DATE_TIME] = about.pop(_DATE_TIME)
    tiff_tags[Tag.GDAL_METADATA] = _metadata(field, about)
    if field.palette is not None and len(bands) == 1 and bands.dtype == np.uint8:
        tiff_tags[Tag.COLOUR_MAP] = _colour_map(field.palette)
    with atomic(path) as partial, partial.open("wb") as file:
        write_tiff(file, bands, tiff_tags)


@lru_cache(maxsize=16)
def _place_tags(grid: MapGrid) -> Tags:
    """Return the tags in which GDAL states the grid, having tried that they give its CRS back."""
    asked = pyproj.CRS(grid.crs)
    # Without side files, what GDAL cannot put into the file itself is lost, and so noticed.
    with rasterio.Env(GDAL_PAM_ENABLED="NO"), MemoryFile() as memory:
        memory.open(
            driver="GTiff",
            width=1,
            height=1,
            count=1,
            dtype="uint8",
            crs=rasterio.CRS.from_wkt(asked.to_wkt()),
            transform=Affine(grid.dx, 0, grid.west, 0, -grid.dy, grid.north),
        ).close()
        with memory.open() as trial:
            found = trial.crs
        one_pixel = bytes(memory.getbuffer())
    if not (found and _same_places(asked, pyproj.CRS(found.to_wkt()), grid)):
        raise ConfigError("crs: a GeoTIFF cannot state this CRS; export as netcdf")
    with TiffImagePlugin.TiffImageFile(BytesIO(one_pixel)) as image:
        stated = dict(image.tag_v2)
    tags: dict[int, Array | str] = {
        tag: np.array(stated[tag], dtype, ndmin=1)
        for tag, dtype in _PLACE_NUMBERS.items()
        if tag in stated
    }
    if _PLACE_TEXT in stated:
        tags[_PLACE_TEXT] = stated[_PLACE_TEXT].encode("latin-1").decode()  # it is UTF-8
    return tags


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


def _field_tags(field: Field) -> dict[str, str]:
    kept = {key: field.attributes[key] for key in (*_KEPT, *_FLAGS) if key in field.attributes}
    tags = {key: " ".join(map(str, np.ravel(value))) for key, value in kept.items()}
    return {"variable": field.name, **tags}


def _metadata(field: Field, about: Mapping[str, str]) -> str:
    """Return the file's and its bands' descriptions, in GDAL's XML."""
    items = [_item(value, name=name) for name, value in about.items()]
    units = str(field.attributes.get("units", ""))
    for band, step in enumerate(_band_names(field.axis) if field.axis else [""]):
        sample = str(band)
        items += [_item(own, name=name, sample=sample) for name, own in _field_tags(field).items()]
        description = f"{field.name} {step}".strip()
        items.append(_item(description, name="DESCRIPTION", sample=sample, role="description"))
        if units:
            items.append(_item(units, name="UNITTYPE", sample=sample, role="unittype"))
    return f"<GDALMetadata>{''.join(items)}</GDALMetadata>"


def _item(text: str, **attributes: str) -> str:
    named = " ".join(f"{key}={quoteattr(value)}" for key, value in attributes.items())
    return f"<Item {named}>{escape(escape(text))}</Item>"  # GDAL undoes it twice


def _colour_map(palette: Array) -> Array:
    """Return every class's red, then green, then blue."""
    colours = palette[:_BYTE_CLASSES, :3]
    table = np.zeros((3, _BYTE_CLASSES), "<u2")
    table[:, : len(colours)] = colours.T
    table *= _COLOUR_SCALE
    return table


def _band_names(axis: Axis) -> list[str]:
    units = axis.attributes.get("units", "1")
    steps = axis.values[:, None] if axis.bounds is None else axis.bounds
    spans = (" to ".join(f"{value:g}" for value in step) for step in steps)
    return [f"{axis.name} {span}" if units == "1" else f"{span} {units}" for span in spans]
