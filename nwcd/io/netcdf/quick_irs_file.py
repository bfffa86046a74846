"""Quick-IRS's CF netCDF files: images on a region, and lists of footprints."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from nwcd.config.configuration import Operator
from nwcd.geo.grid import Grid
from nwcd.io.guards import reading
from nwcd.io.netcdf.dataset import create_netcdf, set_attributes
from nwcd.io.netcdf.sounding_writer import write_fields
from nwcd.model.arrays import Array
from nwcd.sounder.quick_images import QuickImage, Recipe
from nwcd.sounder.spectra_mosaic import Quality

PRODUCT = "QIRS"
FOOTPRINT = "footprint"
Variable = tuple[str, Array, Mapping[str, Any]]

_NAMES_AND_UNITS = {
    Recipe.TEMPERATURE: ("brightness temperature", "K"),
    Recipe.DIFFERENCE: ("difference", "K"),
    Recipe.CARBON_DIOXIDE: ("normalised carbon dioxide layer", "1"),
    Recipe.WATER_VAPOUR: ("normalised water vapour layer", "1"),
    Recipe.COMPOSITE: ("composite's", "1"),
}
_TIME = {
    "standard_name": "time",
    "long_name": "time of the observation",
    "units": "seconds since 1970-01-01 00:00:00",
}
_QUALITY = {
    "long_name": "quality of the spectrum",
    "flag_values": np.array(list(Quality), "u1"),
    "flag_meanings": " ".join(quality.name.lower() for quality in Quality),
}
_LATITUDE = {"standard_name": "latitude", "units": "degrees_north"}
_LONGITUDE = {"standard_name": "longitude", "units": "degrees_east"}


def variables_of(
    images: Iterable[QuickImage], channels: Mapping[float, float], time_s: Array, quality: Array
) -> Iterator[Variable]:
    """``channels`` gives, by the wavenumber asked for, that of the channel that stood for it."""
    for image in images:
        name, units = _NAMES_AND_UNITS[image.recipe]
        term = " less ".join(f"{wavenumber:g}" for wavenumber in image.wavenumbers)
        about: dict[str, Any] = {
            "long_name": f"{name} {image.colour}".strip() + f", {term} cm-1",
            "units": units,
            "channel_wavenumber": [channels.get(asked, np.nan) for asked in image.wavenumbers],
        }
        if image.recipe == Recipe.TEMPERATURE:
            about["standard_name"] = "toa_brightness_temperature"
        if image.scale_k:
            about["kelvin_at_0_and_1"] = np.array(image.scale_k, float)
        yield image.name, image.values, about
    yield "observation_time", time_s, _TIME
    yield "status_flag", quality, _QUALITY


def write_quick_images(
    path: Path,
    grid: Grid,
    operator: Operator,
    attributes: Mapping[str, Any],
    variables: Iterable[Variable],
) -> None:
    write_fields(path, grid, operator, {"product_name": PRODUCT, **attributes}, variables)


def write_footprints(
    path: Path,
    places_deg: tuple[Array, Array],
    operator: Operator,
    attributes: Mapping[str, Any],
    variables: Iterable[Variable],
) -> None:
    lat_deg, lon_deg = places_deg
    coordinates = ("observation_time", "lat", "lon")
    with create_netcdf(path, operator) as dataset:
        set_attributes(dataset, {"product_name": PRODUCT, "featureType": "point", **attributes})
        dataset.createDimension(FOOTPRINT, len(lat_deg))
        places = (("lat", lat_deg, _LATITUDE), ("lon", lon_deg, _LONGITUDE))
        for name, values, about in (*places, *variables):
            measured = name not in coordinates
            fill = np.nan if measured and values.dtype.kind == "f" else None
            variable = dataset.createVariable(
                name, values.dtype, (FOOTPRINT,), compression="zlib", fill_value=fill
            )
            set_attributes(variable, about)
            if measured:
                variable.coordinates = " ".join(coordinates)
            variable[:] = values


def read_footprints(path: Path) -> tuple[dict[str, Any], dict[str, tuple[Array, dict[str, Any]]]]:
    """Return the file's attributes, and each variable with its own. Raises InputError."""
    with reading(path), netCDF4.Dataset(path.absolute()) as dataset:
        dataset.set_auto_mask(False)
        variables = {name: (own[:], own.__dict__) for name, own in dataset.variables.items()}
        return dataset.__dict__, variables
