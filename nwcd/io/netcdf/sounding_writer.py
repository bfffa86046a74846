"""CF netCDF files of the sounder service, of PGE00 and of `nwcd remap`."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from nwcd.config.configuration import Operator
from nwcd.geo.grid import Grid
from nwcd.io.netcdf.dataset import create_netcdf, set_attributes, write_grid, write_images
from nwcd.model.arrays import Array
from nwcd.sounder.on_grid import EMISSIVITY, FIRST_GUESS, NORMALISED, Status

_WATER = "mass_content_of_water_vapor_in_atmosphere_layer"
# The long name, the units and the standard name.
_FIELDS = {
    "temperature": ("air temperature", "K", "air_temperature"),
    "specific_humidity": ("specific humidity", "kg kg-1", "specific_humidity"),
    "relative_humidity": ("relative humidity over water", "%", "relative_humidity"),
    "dew_point": ("dew point", "K", "dew_point_temperature"),
    "theta_e": (
        "equivalent potential temperature",
        "K",
        "air_pseudo_equivalent_potential_temperature",
    ),
    "ozone": ("ozone mass mixing ratio", "kg kg-1", "mass_fraction_of_ozone_in_air"),
    "tpw": ("total precipitable water", "kg m-2", "atmosphere_mass_content_of_water_vapor"),
    "bl": ("precipitable water below 850 hPa", "kg m-2", _WATER),
    "ml": ("precipitable water from 850 to 500 hPa", "kg m-2", _WATER),
    "hl": ("precipitable water above 500 hPa", "kg m-2", _WATER),
    "li": ("lifted index", "K", ""),
    "ki": ("K index, in degrees Celsius", "1", ""),
    "shw": ("Showalter index", "K", ""),
    "toz": ("total ozone", "DU", ""),
    "surface_pressure": ("surface pressure", "Pa", "surface_air_pressure"),
    "skin_temperature": ("skin temperature", "K", "surface_temperature"),
    "orography": ("height of the ground", "m", "surface_altitude"),
    "infrared": (
        "the imager's brightness temperature, where there is no clear profile",
        "K",
        "toa_brightness_temperature",
    ),
    "observation_time": ("time of the observation", "seconds since 1970-01-01 00:00:00", ""),
    "lat": ("latitude", "degrees_north", "latitude"),
    "lon": ("longitude", "degrees_east", "longitude"),
}
STATUS_ATTRIBUTES = {
    "long_name": "origin of the pixel's values",
    "flag_values": np.array(list(Status), "u1"),
    "flag_meanings": " ".join(status.name.lower() for status in Status),
}
_LEVEL = {
    "standard_name": "air_pressure",
    "long_name": "pressure",
    "units": "hPa",
    "positive": "down",
    "axis": "Z",
}


class Field(NamedTuple):
    name: str
    values: Array
    minus_model: bool = False


def describe(name: str, minus_model: bool = False) -> dict[str, Any]:
    """Return the CF attributes of a field."""
    if name.startswith(FIRST_GUESS):
        whole = describe(name.removeprefix(FIRST_GUESS))
        return whole | {"long_name": f"first guess: {whole['long_name']}"}
    if name.endswith(NORMALISED):
        quantity = describe(name.removesuffix(NORMALISED))["long_name"]
        return {"long_name": f"{quantity}: standard deviations from the level's mean", "units": "1"}
    if name.startswith(EMISSIVITY):
        wavelength_um = int(name.removeprefix(EMISSIVITY)) / 10
        return {"long_name": f"surface emissivity at {wavelength_um:g} um", "units": "1"}
    long_name, units, standard_name = _FIELDS[name]
    if minus_model:
        return {"long_name": f"sounder minus model: {long_name}", "units": units}
    attributes = {"long_name": long_name, "units": units}
    if standard_name:
        attributes["standard_name"] = standard_name
    return attributes


def as_classes(
    name: str, values: Array, about: Mapping[str, Any]
) -> tuple[str, Array, dict[str, Any]]:
    """Turn classes, NaN where missing, into integers with a fill value, if they are whole."""
    known = values[np.isfinite(values)]
    codes = {key: np.asarray(about[key]) for key in ("flag_values", "flag_masks") if key in about}
    numbers = np.concatenate([known, *codes.values()])
    if (numbers % 1).any():
        return name, values, {**about, **{key: v.astype(values.dtype) for key, v in codes.items()}}
    kind = np.int32 if np.abs(numbers).max(initial=0) <= np.iinfo(np.int32).max else np.int64
    fill = np.iinfo(kind).min
    typed = {key: np.asarray(own, kind) for key, own in (codes | {"_FillValue": fill}).items()}
    return name, np.where(np.isfinite(values), values, fill).astype(kind), {**about, **typed}


def write_soundings(
    path: Path,
    grid: Grid,
    operator: Operator,
    attributes: Mapping[str, Any],
    fields: Iterable[Field],
    status: Array,
    levels_hpa: Sequence[float],
) -> None:
    """Write an sSHAI or PGE00 product, taking the fields one at a time."""
    lat, lon = grid.latlon(np.arange(grid.rows)[:, None], np.arange(grid.columns))
    places = [
        ("lat", lat.astype(np.float32), describe("lat")),
        ("lon", lon.astype(np.float32), describe("lon")),
    ]
    placed = {"coordinates": "lat lon"}
    described = (
        (f"diff_{name}" if minus_model else name, values, describe(name, minus_model) | placed)
        for name, values, minus_model in fields
    )
    flags = np.where(np.isnan(lat), Status.SPACE, status).astype(np.uint8)
    variables = chain(places, described, [("status_flag", flags, STATUS_ATTRIBUTES | placed)])
    write_fields(path, grid, operator, attributes, variables, levels_hpa)


def write_fields(
    path: Path,
    grid: Grid,
    operator: Operator,
    attributes: Mapping[str, Any],
    fields: Iterable[tuple[str, Array, Mapping[str, Any]]],
    levels_hpa: Sequence[float] = (),
) -> None:
    """Write (rows, columns) and (levels, rows, columns) fields, taking them one at a time."""
    with create_netcdf(path, operator) as dataset:
        set_attributes(dataset, attributes)
        write_grid(dataset, grid)
        if levels_hpa:
            dataset.createDimension("level", len(levels_hpa))
            level = dataset.createVariable("level", "f8", ("level",))
            level.setncatts(_LEVEL)
            level[:] = levels_hpa
        for name, values, about in fields:
            above = _level_dimension(dataset, values, "level" if levels_hpa else "")
            fill = {"_FillValue": values.dtype.type(np.nan)} if values.dtype.kind == "f" else {}
            write_images(
                dataset, name, values, (*above, "ny", "nx"), {"long_name": name, **about, **fill}
            )


def write_swath(
    path: Path,
    operator: Operator,
    title: str,
    lat_deg: Array,
    lon_deg: Array,
    fields: Iterable[tuple[str, Array, Mapping[str, Any]]],
) -> None:
    with create_netcdf(path, operator) as dataset:
        set_attributes(dataset, {"title": title})
        plane = [
            dataset.createDimension(name, size).name
            for name, size in zip(("line", "footprint"), lat_deg.shape, strict=True)
        ]
        for name, values, about in (
            ("lat", lat_deg.astype(np.float32), describe("lat")),
            ("lon", lon_deg.astype(np.float32), describe("lon")),
            *fields,
        ):
            above = _level_dimension(dataset, values)
            described = {"long_name": name, **about}
            if name not in ("lat", "lon"):
                described["coordinates"] = "lat lon"
            variable = dataset.createVariable(
                name,
                values.dtype,
                (*above, *plane),
                compression="zlib",
                complevel=1,
                fill_value=described.pop("_FillValue", np.nan),
            )
            set_attributes(variable, described)
            variable[...] = values


def _level_dimension(dataset: Any, values: Array, name: str = "") -> tuple[str, ...]:
    """Return the dimension that a field has before the plane's two, if any; make it if new."""
    if values.ndim == 2:
        return ()
    name = name or f"level{len(values)}"
    if name not in dataset.dimensions:
        dataset.createDimension(name, len(values))
    return (name,)
