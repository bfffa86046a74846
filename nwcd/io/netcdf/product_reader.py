"""Reads cloud and rain products in NWC/GEO's layout, v2016 to v2025, and nwcd's own."""

from __future__ import annotations

from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from nwcd.config.configuration import Config
from nwcd.geo.grid import Grid
from nwcd.io.netcdf.product_grid import locate
from nwcd.io.netcdf.product_header import MAX_FILE_BYTES, Header, open_product, read_header
from nwcd.io.strangers import inspecting
from nwcd.model.arrays import Array
from nwcd.model.arrival import Arrival
from nwcd.model.errors import InputError
from nwcd.model.instruments import SATELLITES
from nwcd.model.product import MAIN_VARIABLES, TITLES, Product, Variable
from nwcd.store.layout import iso

# These name variables, or describe storage, that a product leaves behind in its file.
_DROPPED = ("coordinates", "grid_mapping")
_NUMBERS = ("scale_factor", "add_offset", "_FillValue")
_LONGEST_ATTRIBUTE = 4096
_USED_BY_WINDS = {
    "CTTH": ("ctth_pres", "ctth_tempe"),
    "CMIC": ("cmic_phase", "cmic_lwp", "cmic_iwp"),
}


class WrongGridError(InputError):
    """A sound product that does not hold the pixels asked for."""


def read_product(path: Path, grid: Grid | None = None) -> Product:
    """Return a product's images and palettes, cut to ``grid`` if given. Raises InputError.

    Counts are as stored, but for those outside ``valid_range``, which become the fill value. Of a
    file with several leads, the first is read.
    """
    with open_product(path) as (dataset, header):
        grid = grid or header.grid
        try:
            corner = locate(grid, header.grid, SATELLITES.get(header.satellite))
        except ValueError as error:
            raise WrongGridError(path, f"on another grid: {error}") from error
        images = {name: _image(dataset[name], corner, grid.shape) for name in header.images}
        palettes = {
            name: Variable(dataset[name][:].astype(np.uint8), plain_attributes(dataset[name]))
            for name in header.palettes
        }
    return Product(header.name, header.satellite, header.slot, grid, images, palettes, path.name)


def inspect_product(path: Path, config: Config) -> Arrival:
    """Describe a file in the external products' folder. Raises InputError."""
    with inspecting(path, "product", config, MAX_FILE_BYTES) as plain:
        header = read_header(plain)
    if header.forecast:
        raise InputError(path, f"it is an EXIM forecast of {header.name}, not an analysis")
    if header.satellite != config.satellite:
        raise InputError(path, f"it is from {header.satellite}, not from {config.satellite}")
    # Winds and forecasts need clouds where the image shows them, so no slot asks for this name.
    name = f"{header.name}_PLAX" if header.parallax_corrected else header.name
    return Arrival(
        path,
        "product",
        "nwcgeo",
        header.slot,
        max(header.slot, datetime.fromtimestamp(header.coverage_s[1], UTC)),
        header.satellite,
        contents=(name,),
        detail={"region": header.region},
    )


def describe_product(path: Path) -> list[str]:
    """Decode a product, and say what it is and what it lacks. Raises InputError."""
    header = read_header(path)
    product = read_product(path)
    grid = header.grid
    lines = [
        f"{header.name} ({TITLES[header.name]}) from {header.satellite}, slot {iso(header.slot)},"
        f" made by {header.software or 'unnamed software'}",
        f"region {header.region}: {grid.rows} x {grid.columns} pixels of {grid.dx_m:.0f} m,"
        f" seen from longitude {grid.longitude_deg:g}",
        f"variables: {', '.join(header.images)}",
    ]
    main = (name for name in MAIN_VARIABLES[header.name] if name in product.variables)
    return [*lines, *(_summary(name, product.variables[name]) for name in main), *_lacks(header)]


def _summary(name: str, variable: Variable) -> str:
    values = variable.values()
    values = values[np.isfinite(values)]
    if not values.size:
        return f"{name}: no valid pixel"
    share = 100 * values.size / variable.counts.size
    return f"{name}: {values.min():g} to {values.max():g}, at {share:.0f}% of the pixels"


def _lacks(header: Header) -> list[str]:
    if header.forecast:
        lead = f" at +{header.lead_minutes} minutes" if header.lead_minutes is not None else ""
        return [f"an EXIM forecast{lead}: the chain takes analyses only"]
    if header.parallax_corrected:
        return ["parallax-corrected: the chain takes the uncorrected product only"]
    absent = [name for name in _USED_BY_WINDS.get(header.name, ()) if name not in header.images]
    return [f"lacks {', '.join(absent)}, which the winds' heights use"] if absent else []


def _image(
    variable: netCDF4.Variable[Any], corner: tuple[int, int], shape: tuple[int, int]
) -> Variable:
    attributes = plain_attributes(variable)
    stored = variable.dtype.newbyteorder("=")
    fill = attributes.setdefault(
        "_FillValue", stored.type(netCDF4.default_fillvals[stored.str[1:]])
    )
    in_file = []
    in_region = []
    for start, size, available in zip(corner, shape, variable.shape[-2:], strict=True):
        first, last = np.clip([start, start + size], 0, available)
        in_file.append(slice(first, last))
        in_region.append(slice(first - start, last - start))
    counts = np.full(shape, fill, stored)
    if all(part.stop > part.start for part in in_file):
        counts[tuple(in_region)] = variable[(0,) * (variable.ndim - 2) + tuple(in_file)]
    void_invalid(counts, attributes)
    return Variable(counts, attributes)


def void_invalid(counts: Array, attributes: dict[str, Any]) -> None:
    limits = np.asarray(attributes.get("valid_range", ()))
    # Real files give bit fields a range that their own values exceed.
    bit_field = "flag_mask" in attributes or "flag_masks" in attributes
    if limits.shape == (2,) and limits.dtype.kind in "iuf" and not bit_field:
        low, high = limits
        fill = attributes["_FillValue"]
        counts[((counts < low) | (counts > high)) & (counts != fill)] = fill


def plain_attributes(variable: netCDF4.Variable[Any]) -> dict[str, Any]:
    """Return the attributes as text or numbers, which is all that products carry."""
    found = {}
    for key in variable.ncattrs():
        if key in _DROPPED or (key.startswith("_") and key != "_FillValue"):
            continue
        value = variable.getncattr(key)
        value = " ".join(value) if isinstance(value, list) else value
        numeric = np.asarray(value).dtype.kind in "iuf"
        if key in _NUMBERS and not (numeric and np.ndim(value) == 0):
            raise ValueError(f"the {key} of {variable.name} is not a number")
        if isinstance(value, str):
            found[key] = value[:_LONGEST_ATTRIBUTE]
        elif numeric and np.size(value) <= _LONGEST_ATTRIBUTE:
            found[key] = value
    return found
