"""Exports the images of a product, forecast or ensemble."""

from __future__ import annotations

import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path

import numpy as np

from nwcd.export.cloud_tops import altitude_m, open_tops
from nwcd.export.crs import parse_crs, unit_of
from nwcd.export.mapping import NOWHERE, apply_mapping, mapping_of
from nwcd.export.parallax import parallax_mapping
from nwcd.export.raster_options import RasterOptions
from nwcd.export.target import bounds_text, region_bounds, target_grid
from nwcd.geo.map_grid import MapGrid
from nwcd.io.gis.cf_netcdf import write_cf_netcdf
from nwcd.io.gis.geotiff import physical, write_geotiff
from nwcd.io.netcdf.image_file import Field, ImageFile, open_images
from nwcd.model.arrays import Array
from nwcd.model.errors import ConfigError, InputError, OutsideError
from nwcd.runtime.threads import thread_map
from nwcd.store.layout import iso

# The source's global attributes that still hold on another grid.
_CARRIED = (
    "title", "comment", "source", "institution", "creator_name", "naming_authority", "contact",
    "creator_email", "creator_url", "license", "product_name", "field", "members", "motion",
    "satellite_identifier", "region_id", "time_coverage_start", "time_coverage_end",
    "inputs_lacking",
)  # fmt: skip
_CORRECTED = "_PLAX"

Mappings = Iterator[tuple[int | None, Array | None]]  # by lead; None if no pixel moves


def export_rasters(
    path: Path, folder: Path, options: RasterOptions, cache: Path | None = None
) -> list[Path]:
    """Write a file's images into ``folder``. Raises InputError or ConfigError.

    ``cache`` is a folder that keeps each grid's mapping for other processes.
    """
    if options.crs is not None:
        parse_crs(options.crs)
    with ExitStack() as stack:
        file = stack.enter_context(open_images(path))
        fields = _chosen_fields(file, options.variables)
        leads = _chosen_leads(file, options.leads)
        bounds = options.bounds and (*options.bounds,)
        grid = target_grid(file.grid, options.crs, bounds, options.resolution)
        mapping = mapping_of(file.grid, grid, cache)
        if mapping.max() == NOWHERE:
            raise _outside(file, grid, options)
        corrected = _CORRECTED in file.stem
        tops = stack.enter_context(open_tops(file)) if options.parallax and not corrected else None
        mappings = _by_lead(mapping, file, tops, leads)
        about = _attributes(file, corrected or options.parallax)
        if options.format == "geotiff":
            return list(_geotiffs(file, fields, mappings, grid, folder, about))
        written = folder / f"{file.stem}_cf.nc"
        images = (
            (lead, field, _on_map(own, file.read(field, lead), field.fill))
            for lead, own in mappings
            for field in fields
        )
        write_cf_netcdf(written, grid, file, leads, images, about)
        return [written]


def check_choices(paths: Sequence[Path], options: RasterOptions) -> None:
    """Raise ConfigError for a variable or a lead that none of the files has: it is a slip."""
    if not (options.variables or options.leads):
        return
    names: set[str] = set()
    leads: set[int] = set()
    for path in paths:
        with suppress(InputError), open_images(path) as file:  # its export will say why
            names.update(file.fields)
            leads.update(lead for lead in file.leads if lead is not None)
    for key, asked, present in (
        ("variable", options.variables, names),
        ("lead", options.leads, leads),
    ):
        absent = [own for own in asked if own not in present]
        if absent and present:
            choice = ", ".join(map(str, sorted(present)))
            raise ConfigError(f"{key}: no file has {absent[0]}; choose from {choice}")


def _chosen_fields(file: ImageFile, names: Sequence[str]) -> list[Field]:
    """One list of names may serve several products, so a file need not have them all."""
    fields = [field for field in file.fields.values() if not names or field.name in names]
    if not fields:
        raise InputError(
            file.path, f"it has no {', '.join(names)}; choose from {', '.join(file.fields)}"
        )
    return fields


def _chosen_leads(file: ImageFile, asked: Sequence[int]) -> list[int | None]:
    leads = [lead for lead in file.leads if not asked or lead is None or lead in asked]
    if not leads:
        wanted, present = (", ".join(map(str, own)) for own in (asked, file.leads))
        raise InputError(file.path, f"it has no lead of {wanted} minutes; choose from {present}")
    return leads


def _outside(file: ImageFile, grid: MapGrid, options: RasterOptions) -> OutsideError:
    region = bounds_text(region_bounds(file.grid, options.crs))
    return OutsideError(
        f"bounds: they lie outside the region of {file.path.name}, whose west, south, east and"
        f" north are {region} in the units of the CRS, {unit_of(parse_crs(grid.crs))}"
    )


def _by_lead(
    mapping: Array, file: ImageFile, tops: ImageFile | None, leads: Sequence[int | None]
) -> Mappings:
    unmoved = mapping.shape == file.grid.shape and np.array_equal(
        mapping.ravel(), np.arange(mapping.size, dtype=mapping.dtype)
    )
    for lead in leads:
        if tops is None:
            yield lead, None if unmoved else mapping
        else:
            moved = parallax_mapping(file.grid, altitude_m(tops, file, lead))
            yield lead, apply_mapping(mapping, moved, np.int32(NOWHERE))


def _on_map(mapping: Array | None, bands: Array, fill: np.generic) -> Array:
    if mapping is None:
        return bands
    return np.stack([apply_mapping(mapping, band, fill) for band in bands])


def _attributes(file: ImageFile, corrected: bool) -> dict[str, str]:
    carried = {key: str(file.attributes[key]) for key in _CARRIED if key in file.attributes}
    return carried | {
        "source_file": file.path.name,
        "nominal_product_time": iso(file.slot),
        "parallax_correction": "from the cloud top" if corrected else "none",
    }


def _geotiffs(
    file: ImageFile,
    fields: Sequence[Field],
    mappings: Mappings,
    grid: MapGrid,
    folder: Path,
    about: dict[str, str],
) -> Iterator[Path]:
    one_reader = threading.Lock()  # as the netCDF library demands

    def write(lead: int | None, mapping: Array | None, field: Field) -> Path:
        with one_reader:
            counts = file.read(field, lead)
        valid = file.valid_time(lead)
        tags = about | {"valid_time": iso(valid), "TIFFTAG_DATETIME": f"{valid:%Y:%m:%d %H:%M:%S}"}
        if lead is not None:
            tags |= {"forecast_reference_time": iso(file.slot), "lead_minutes": str(lead)}
        ending = ".tif" if lead is None else f"_{lead:03d}.tif"
        path = folder / f"{file.stem}_{field.name}{ending}"
        values, no_data = physical(counts, field)
        write_geotiff(path, grid, field, _on_map(mapping, values, no_data), no_data, tags)
        return path

    for lead, mapping in mappings:
        yield from thread_map(partial(write, lead, mapping), fields)
