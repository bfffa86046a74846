"""Checks what a caller gives the forward model, and puts it in the order that the model needs."""

from __future__ import annotations

import sys
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from nwcd.model.arrays import Array
from nwcd.radiative.names import ArgumentError


class _Range(NamedTuple):
    least: float
    most: float
    units: str


# Wide enough for any weather, and narrow enough to tell the wrong units.
_RANGES = {
    "pressure": _Range(0, 120_000, "Pa"),
    "temperature": _Range(100, 400, "K"),
    "specific_humidity": _Range(-0.001, 0.1, "kg/kg"),  # models undershoot a little
    "ozone": _Range(-1e-6, 1e-4, "kg/kg"),
    "surface_pressure": _Range(20_000, 120_000, "Pa"),
    "skin_temperature": _Range(100, 400, "K"),
    "zenith": _Range(0, 180, "degrees"),
    "emissivity": _Range(0, 1, "parts of 1"),
}
_MOST_HECTOPASCALS = 1200


@dataclass(frozen=True)
class Arguments:
    """Arrays by argument, NaN where missing: (..., level) with the top first, and (...)."""

    values: dict[str, Array]
    order: Array  # the caller's index of each level
    template: Any  # a DataArray on the caller's (..., level); None if the caller gave none

    @classmethod
    def of(cls, profiles: Mapping[str, Any], surfaces: Mapping[str, Any]) -> Arguments:
        """Take the arguments with and without levels. Those that are None are left out."""
        profiles = {name: given for name, given in profiles.items() if given is not None}
        surfaces = {name: given for name, given in surfaces.items() if given is not None}
        template = _template(profiles, surfaces)
        values = {name: _plain(name, given, template) for name, given in profiles.items()}
        places = None if template is None else template.isel({template.dims[-1]: 0}, drop=True)
        values |= {name: _plain(name, given, places) for name, given in surfaces.items()}
        shape = _common_shape(values, profiles)
        order = np.argsort(values["pressure"], axis=-1, kind="stable")
        for name in profiles:
            values[name] = take_levels(np.broadcast_to(values[name], shape), order)
        _check_pressure(values["pressure"])
        _fill_surface(values)
        _check_ranges(values, profiles)
        return cls(values, order, template)

    def labelled(self, result: Array, name: str, units: str, *, levels: bool) -> Any:
        """Return a result as the caller gave the arguments: its levels' order, and its labels."""
        if levels:
            result = take_levels(result, np.argsort(self.order, axis=-1))
        if self.template is None:
            return result[()]
        like = self.template
        if not levels:
            like = like.isel({like.dims[-1]: 0}, drop=True)
            like = like.drop_vars(set(like.coords) & _level_coordinates(self.template))
        # Plain arrays may have brought leading axes that no DataArray names.
        unnamed = tuple(f"dim_{axis}" for axis in range(result.ndim - like.ndim))
        return type(like)(result, like.coords, (*unnamed, *like.dims), name, {"units": units})


def take_levels(values: Array, order: Array) -> Array:
    """Reorder the last axis, by one order for all profiles or one for each."""
    if order.ndim == 1:
        return values[..., order]
    return np.take_along_axis(values, np.broadcast_to(order, values.shape), axis=-1)


def _is_labelled(given: Any) -> bool:
    xarray = sys.modules.get("xarray")  # slow to import, and loaded by whoever has a DataArray
    return xarray is not None and isinstance(given, xarray.DataArray)


def _level_coordinates(template: Any) -> set[str]:
    return {name for name, values in template.coords.items() if template.dims[-1] in values.dims}


def _template(profiles: Mapping[str, Any], surfaces: Mapping[str, Any]) -> Any:
    """Return an empty DataArray with the dimensions and coordinates of all that have any."""
    columns = [given for given in profiles.values() if _is_labelled(given) and given.ndim]
    planes = [given for given in surfaces.values() if _is_labelled(given)]
    if not columns and not planes:
        return None
    import xarray

    levels = {column.dims[-1] for column in columns} or {"level"}
    if len(levels) > 1:
        raise ArgumentError(
            f"the level must be each profile's last dimension, but these are {levels}"
        )
    if any(levels & set(plane.dims) for plane in planes):
        raise ArgumentError(
            f"the level must be the last dimension, but a surface field has {levels}"
        )
    if not columns:
        count = np.shape(profiles["pressure"])[-1:] or (1,)
        columns = [xarray.DataArray(np.empty(count), dims="level")]
    try:
        aligned = xarray.align(
            *sorted(columns, key=lambda c: -c.ndim), *planes, join="exact", copy=False
        )
    except ValueError as error:
        raise ArgumentError(f"the arguments' coordinates differ: {error}") from error
    sizes = {name: size for given in aligned for name, size in given.sizes.items()}
    dimensions = sorted(sizes, key=lambda name: name in levels)
    coordinates = {name: c.variable for given in aligned[::-1] for name, c in given.coords.items()}
    empty = np.broadcast_to(np.float32(0), [sizes[name] for name in dimensions])
    return xarray.DataArray(empty, coordinates, dimensions)


def _plain(name: str, given: Any, template: Any) -> Array:
    if _is_labelled(given):
        absent = [dimension for dimension in template.dims if dimension not in given.dims]
        given = given.variable.set_dims([*absent, *given.dims]).transpose(*template.dims).values
    try:
        return np.ma.filled(np.ma.asarray(given, np.float32), np.nan)
    except (TypeError, ValueError) as error:
        raise ArgumentError(f"{name} must be numbers in {_RANGES[name].units}: {error}") from error


def _common_shape(values: Mapping[str, Array], profiles: Mapping[str, Any]) -> tuple[int, ...]:
    if values["pressure"].shape[-1:] < (2,):
        raise ArgumentError("pressure needs two levels or more, along its last axis")
    shapes = [v.shape if name in profiles else (*v.shape, 1) for name, v in values.items()]
    try:
        return np.broadcast_shapes(*shapes)
    except ValueError:
        listed = ", ".join(f"{name} {v.shape}" for name, v in values.items())
        raise ArgumentError(
            f"the shapes do not broadcast, with the level as the profiles' last axis: {listed}"
        ) from None


def _check_pressure(pressure_pa: Array) -> None:
    highest = np.fmax.reduce(pressure_pa, axis=None, initial=-np.inf)
    if -np.inf < highest < _MOST_HECTOPASCALS:
        raise ArgumentError(f"pressure must be in Pa, not hPa, but its highest is {highest:g}")


def _fill_surface(values: dict[str, Array]) -> None:
    """Where the caller gave no ground, take the lowest level that has values; for the skin too."""
    pressure = values["pressure"]
    if "surface_pressure" not in values:
        whole = np.isfinite(values["temperature"] + values["specific_humidity"])
        values["surface_pressure"] = np.fmax.reduce(np.where(whole, pressure, np.nan), axis=-1)
    if "skin_temperature" not in values:
        above = pressure <= values["surface_pressure"][..., None]
        lowest = np.maximum(above.sum(axis=-1, keepdims=True) - 1, 0)
        values["skin_temperature"] = np.take_along_axis(values["temperature"], lowest, -1)[..., 0]


def _check_ranges(values: Mapping[str, Array], profiles: Mapping[str, Any]) -> None:
    above = values["pressure"] <= values["surface_pressure"][..., None]
    for name, given in values.items():
        least, most, units = _RANGES[name]
        wrong = (given < least) | (given > most)
        if name in profiles:
            wrong &= above
        if wrong.any():
            raise ArgumentError(
                f"{name} must be in {units}, from {least:g} to {most:g}, but has"
                f" {np.asarray(given)[wrong][0]:g}: convert it, or mask the values that are missing"
            )
