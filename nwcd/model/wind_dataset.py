"""Winds and trajectories as xarray opens them from their netCDF files."""

from __future__ import annotations

from datetime import datetime
from typing import TYPE_CHECKING, Any

from nwcd.model.wind_values import Values, packed
from nwcd.model.wind_variables import OBSERVATIONS, TRAJECTORY, VARIABLES, variable_attributes

if TYPE_CHECKING:
    import xarray as xr


def winds_dataset(values: Values, slot: datetime) -> xr.Dataset:
    """Return points from values that are NaN where missing."""
    stored = {name: packed(name, values[name]) for name in VARIABLES if name in values}
    return _decoded(stored, (OBSERVATIONS,), slot, "point")


def trajectories_dataset(stored: Values, slot: datetime) -> xr.Dataset:
    """Return trajectories from what ``packed_trajectories`` gives."""
    return _decoded(stored, (TRAJECTORY, OBSERVATIONS), slot, "trajectory")


def _decoded(
    stored: Values, dimensions: tuple[str, ...], slot: datetime, feature: str
) -> xr.Dataset:
    import xarray as xr

    time = ("time",)
    variables: dict[str, Any] = {
        "time": (time, [slot.timestamp()], variable_attributes("time", time))
    }
    for name, values in stored.items():
        own = dimensions[: values.ndim]
        fill = values.dtype.type(VARIABLES[name].fill)
        variables[name] = (own, values, variable_attributes(name, own) | {"_FillValue": fill})
    dataset = xr.Dataset(variables, attrs={"featureType": feature})
    return xr.decode_cf(dataset, decode_timedelta=False).load()
