"""An ensemble of forecasts of one field, with the variables and packing of its netCDF file."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from nwcd.geo.grid import Grid
from nwcd.model.arrays import Array
from nwcd.model.datasets import Described, grid_dataset
from nwcd.model.forecast import Attributes, link, time_coordinates
from nwcd.model.product import Variable

if TYPE_CHECKING:
    import xarray

REALIZATION = "realization"
CLOUD_PROBABILITY = "cloud_probability"
CLOUD_PROBABILITY_ATTRIBUTES = {
    "long_name": "probability of cloud: the share of the members that are cloudy",
    "units": "1",
    "_FillValue": np.int16(-32768),
    "scale_factor": np.float32(2**-13),  # a power of two, so that 1 unpacks to exactly 1
    "add_offset": np.float32(0),
}
_REALIZATION_ATTRIBUTES = {"standard_name": REALIZATION, "long_name": "member", "units": "1"}


class Layer(NamedTuple):
    """One image of a variable, as stored."""

    variable: str
    place: tuple[int, ...]  # (lead,), or (realization, lead) for a member
    counts: Array

    @property
    def dimensions(self) -> tuple[str, ...]:
        return (*(REALIZATION, "lead")[-len(self.place) :], "ny", "nx")


@dataclass(frozen=True)
class Ensemble:
    """The ensemble of a channel or of CMA, as `nwcd.exim.forecast_ensemble` returns it.

    ``field`` names the channel or CMA, ``slot`` is the time of the analysis, ``leads_minutes``
    starts with 0, the analysis, and ``members`` is their count. The values are computed by
    `to_xarray`.
    """

    field: str
    slot: datetime
    grid: Grid
    leads_minutes: Sequence[int]
    members: int
    variable_attributes: Mapping[str, Attributes]
    layers: Callable[[], Iterator[Layer]]  # one at a time, so that memory does not grow

    def to_xarray(self) -> xarray.Dataset:
        """Return the variables as xarray reads them from the product.

        Mean, spread and probability are on ``(lead, ny, nx)``. The members, if they were asked
        for, are on ``(realization, lead, ny, nx)``.
        """
        sizes = {REALIZATION: self.members, "lead": len(self.leads_minutes)}
        attributes = self.linked_attributes()
        stacks: dict[str, Array] = {}
        variables: dict[str, Described] = {}
        for layer in self.layers():
            name = layer.variable
            if name not in stacks:
                leading = [sizes[dimension] for dimension in layer.dimensions[:-2]]
                stacks[name] = np.empty((*leading, *self.grid.shape), layer.counts.dtype)
                variables[name] = (layer.dimensions, stacks[name], attributes[name])
            if REALIZATION in layer.dimensions:
                numbers = self.realizations()
                variables[REALIZATION] = ((REALIZATION,), numbers.counts, numbers.attributes)
            stacks[name][layer.place] = layer.counts
        for name, coordinate in time_coordinates(self.slot, self.leads_minutes).items():
            along = ("lead",) if coordinate.counts.ndim else ()
            variables[name] = (along, coordinate.counts, coordinate.attributes)
        return grid_dataset(self.grid, variables, {"field": self.field, "members": self.members})

    def realizations(self) -> Variable:
        """Return the coordinate that numbers the members."""
        return Variable(np.arange(self.members, dtype=np.int32), _REALIZATION_ATTRIBUTES)

    def linked_attributes(self) -> dict[str, dict[str, Any]]:
        """Return each variable's attributes as the file has them."""
        present = set(self.variable_attributes)
        return {name: link(own, present) for name, own in self.variable_attributes.items()}


def mean_attributes(member: Attributes) -> dict[str, Any]:
    return {**member, "long_name": f"ensemble mean of {member['long_name']}"}


def spread_attributes(member: Attributes) -> dict[str, Any]:
    kept = {key: value for key, value in member.items() if key != "standard_name"}
    long_name = f"ensemble standard deviation of {member['long_name']}"
    return kept | {"long_name": long_name, "add_offset": np.float32(0)}
