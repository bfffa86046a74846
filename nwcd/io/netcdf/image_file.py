"""Reads any product, forecast or ensemble on a satellite's grid, an image at a time."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

import h5py
import netCDF4
import numpy as np

from nwcd.io.guards import check_size, reading
from nwcd.io.netcdf.dataset import FORMAT_VERSION
from nwcd.io.netcdf.deflate import read_image
from nwcd.io.netcdf.product_grid import grid_of
from nwcd.io.netcdf.product_header import MAX_COLOURS, MAX_FILE_BYTES, appended_lead, product_time
from nwcd.io.netcdf.product_reader import plain_attributes, void_invalid
from nwcd.io.packed import unpacked
from nwcd.model.arrays import Array
from nwcd.model.datasets import IMAGE_DIMENSIONS
from nwcd.model.forecast import STATUS
from nwcd.model.instruments import SATELLITES

_PLACES = ("lat", "lon")
_MINUTES_IN = {"minutes": 1, "minute": 1, "min": 1, "hours": 60, "seconds": 1 / 60, "s": 1 / 60}
_MAX_STEPS = 1000  # along any dimension but the image's own
_PLAIN_NAME = re.compile(r"\w{1,80}", re.ASCII)  # it becomes part of a file's name


@dataclass(frozen=True)
class Axis:
    """A field's levels, layers or members."""

    name: str
    values: Array
    attributes: dict[str, Any]
    bounds: Array | None = None


@dataclass(frozen=True)
class Field:
    name: str
    dtype: np.dtype[Any]
    attributes: dict[str, Any]  # always with a ``_FillValue``
    axis: Axis | None
    palette: Array | None  # of classes: the colour of class n is row n

    @property
    def fill(self) -> np.generic:
        fill: np.generic = self.attributes["_FillValue"]
        return fill


class ImageFile:
    def __init__(self, path: Path, dataset: netCDF4.Dataset) -> None:
        self.path = path
        self.stem = path.name.rpartition(".nc")[0] or path.stem
        self._dataset = dataset
        self.attributes = {key: dataset.getncattr(key) for key in dataset.ncattrs()}
        if (version := self.attributes.get("nwcd_format_version", 0)) > FORMAT_VERSION:
            raise ValueError(f"its format is version {version}; a later nwcd is needed")
        images = [variable for variable in dataset.variables.values() if _is_image(variable)]
        if not images:
            raise ValueError(
                "it holds no image on a satellite's grid; winds are exported as geojson or csv"
            )
        rows, columns = images[0].shape[-2:]
        check_size(rows, columns)
        satellite = SATELLITES.get(str(self.attributes.get("satellite_identifier")))
        self.grid = grid_of(self.attributes, (rows, columns), satellite)
        self.slot = product_time(self.attributes.get("nominal_product_time"))
        self._lead_dimension = _lead_dimension(dataset, images)
        self.leads = self._leads()  # in minutes; an analysis has the one lead None
        self.fields = {variable.name: self._field(variable) for variable in images}

    def valid_time(self, lead: int | None) -> datetime:
        return self.slot + timedelta(minutes=lead or 0)

    def read(self, field: Field, lead: int | None) -> Array:
        """Return counts as (levels or members or 1, rows, columns). Raises InputError."""
        with reading(self.path):
            variable = self._dataset[field.name]
            index = tuple(
                self.leads.index(lead) if name == self._lead_dimension else slice(None)
                for name in variable.dimensions
            )
            if self._is_own_forecast(variable):
                with h5py.File(self._dataset.filepath(), "r") as file:
                    stored = read_image(file[field.name], self.leads.index(lead))
            else:
                stored = variable[index]
            counts = np.asarray(stored, field.dtype).reshape(-1, *self.grid.shape)
            void_invalid(counts, field.attributes)
        return counts

    def _is_own_forecast(self, variable: netCDF4.Variable[Any]) -> bool:
        return (
            "nwcd_format_version" in self.attributes
            and self._dataset.data_model == "NETCDF4"
            and variable.dimensions[:-2] == ("lead",)
        )

    def _leads(self) -> list[int | None]:
        variables = self._dataset.variables
        if name := self._lead_dimension or ("lead" if "lead" in variables else ""):
            units = str(getattr(variables.get(name), "units", ""))
            if units in _MINUTES_IN:
                return [round(own * _MINUTES_IN[units]) for own in _coordinate(variables[name])]
            if " since " not in units:
                raise ValueError(f"its dimension {name} does not say which leads it holds")
            steps = _coordinate(variables[name])
            times = netCDF4.num2date(steps, units, only_use_cftime_datetimes=False)
            ahead = (own.replace(tzinfo=UTC) - self.slot for own in np.asarray(times).flat)
            return [round(span / timedelta(minutes=1)) for span in ahead]
        if named := re.search(r"Z(?:_PLAX)?_(\d{3})$", self.stem):
            return [int(named[1])]
        return [appended_lead(self.attributes.get("nominal_product_time"))]

    def _field(self, variable: netCDF4.Variable[Any]) -> Field:
        attributes = plain_attributes(variable)
        dtype = variable.dtype.newbyteorder("=")
        if "_FillValue" not in attributes:
            dtype, attributes["_FillValue"] = _spare_value(dtype, attributes)
        attributes["_FillValue"] = dtype.type(attributes["_FillValue"])
        others = [n for n in variable.dimensions[:-2] if n not in ("time", self._lead_dimension)]
        if len(others) > 1:
            raise ValueError(f"its {variable.name} has too many dimensions")
        axis = self._axis(others[0]) if others else None
        check_size(*self.grid.shape, dtype.itemsize * (len(axis.values) if axis else 1))
        palette = self._palette(variable.name) if "flag_values" in attributes else None
        return Field(variable.name, dtype, attributes, axis, palette)

    def _axis(self, name: str) -> Axis:
        variables = self._dataset.variables
        if name not in variables:
            steps = np.arange(len(self._dataset.dimensions[name]), dtype=np.int32)
            return Axis(name, steps, {"long_name": name})
        attributes = plain_attributes(variables[name])
        edges = variables.get(attributes.pop("bounds", ""))
        bounds = None if edges is None else _coordinate(edges).reshape(-1, 2)
        return Axis(name, _coordinate(variables[name]), attributes, bounds)

    def _palette(self, name: str) -> Array | None:
        palette = self._dataset.variables.get(f"{name}_pal")
        if palette is None or palette.shape[1:] != (3,) or len(palette) > MAX_COLOURS:
            return None
        colours = np.asarray(palette[:], np.uint8)
        meanings = str(getattr(palette, "palette_meanings", "")).split()
        if len(meanings) != len(colours) or not all(map(str.isdigit, meanings)):
            return colours
        classes = np.minimum(list(map(int, meanings)), MAX_COLOURS)
        by_class = np.zeros((classes.max() + 1, 3), np.uint8)
        by_class[classes] = colours
        return by_class


@contextmanager
def open_images(path: Path) -> Iterator[ImageFile]:
    """Raises InputError. What goes wrong within the block is not blamed on the file."""
    with ExitStack() as stack:
        with reading(path):
            plain = stack.enter_context(unpacked(path, MAX_FILE_BYTES))
            try:
                dataset = stack.enter_context(netCDF4.Dataset(plain.absolute()))
            except OSError as error:
                if (error.errno or 0) > 0:  # the library's own codes are negative
                    raise
                raise ValueError("it is not netCDF, or is damaged or cut short") from error
            dataset.set_auto_maskandscale(False)
            file = ImageFile(path, dataset)
        yield file


def _is_image(variable: netCDF4.Variable[Any]) -> bool:
    return (
        variable.dimensions[-2:] == IMAGE_DIMENSIONS
        and variable.name not in _PLACES
        and _PLAIN_NAME.fullmatch(variable.name) is not None
        and isinstance(variable.datatype, np.dtype)
        and variable.datatype.kind in "iuf"
        and all(0 < steps <= _MAX_STEPS for steps in variable.shape[:-2])
    )


def _lead_dimension(dataset: netCDF4.Dataset, images: list[netCDF4.Variable[Any]]) -> str:
    """Name the dimension of a forecast's leads, if any. NWC/GEO's name for it is not known."""
    sizes = {dimension.name: dimension.size for v in images for dimension in v.get_dims()[:-2]}
    if "lead" in sizes:
        return "lead"
    if sizes.pop("time", 1) > 1:
        return "time"
    return next(iter(sizes), "") if STATUS in dataset.variables else ""


def _coordinate(variable: netCDF4.Variable[Any]) -> Array:
    if math.prod(variable.shape) > 2 * _MAX_STEPS:
        raise ValueError(f"its {variable.name} is too long")
    return np.ravel(variable[...])


def _spare_value(dtype: np.dtype[Any], attributes: dict[str, Any]) -> tuple[np.dtype[Any], float]:
    """Return a type that has room for "no data" beside a variable's values, and that value."""
    if dtype.kind == "f":
        return dtype, math.nan
    largest = np.iinfo(dtype).max
    if np.max(attributes.get("flag_values", largest)) < largest and "flag_masks" not in attributes:
        return dtype, largest
    wider = np.promote_types(dtype, np.int8 if dtype.kind == "u" else f"u{dtype.itemsize}")
    return wider, np.iinfo(wider).min if wider.kind == "i" else math.nan
