"""A forecast of one channel or product, with the variables and packing of its netCDF file."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING, Any

import numpy as np

from nwcd.geo.grid import Grid
from nwcd.model.arrays import Array
from nwcd.model.channels import Channel
from nwcd.model.datasets import Described, grid_dataset
from nwcd.model.product import Variable

if TYPE_CHECKING:
    import xarray

Attributes = Mapping[str, Any]
Frame = dict[str, Array]  # the stored counts of every variable at one lead

STATUS = "exim_status_flag"
STATUS_ATTRIBUTES = {
    "long_name": "origin of the forecast",
    "units": "1",
    "comment": (
        "0: no forecast; 1 to 254: moved, with the nearest wind this many pixels away, less one;"
        " 255: filled from other pixels"
    ),
}
CLOUD_FREE = "exim_cloud_free"  # only in forecasts that give no value for a clear sky
CLOUD_FREE_ATTRIBUTES = {
    "long_name": "where the sky is forecast to be clear",
    "units": "1",
    "flag_values": np.array([0, 1], np.uint8),
    "flag_meanings": "cloudy_or_no_forecast cloud_free",
    "comment": "A pixel without a value is clear if this is 1, and has no forecast if it is 0",
}
RADIANCE = "radiance"
RADIANCE_ATTRIBUTES = {
    "long_name": "radiance at the channel's central wavelength",
    "standard_name": "toa_outgoing_radiance_per_unit_wavenumber",
    "units": "mW m-2 sr-1 cm",
    "_FillValue": np.float32(np.nan),
}
BRIGHTNESS_TEMPERATURE = "brightness_temperature"
REFLECTANCE = "reflectance"
IMAGERY_VARIABLES = (BRIGHTNESS_TEMPERATURE, REFLECTANCE)

LEAD_ATTRIBUTES = {"standard_name": "forecast_period", "long_name": "lead time", "units": "minutes"}

_SECONDS = {"units": "seconds since 1970-01-01 00:00:00", "calendar": "standard"}
_PACKING = {"_FillValue": np.int16(-32768), "scale_factor": np.float32(0.01)}
_OFFSET_K = np.float32(250)


@dataclass(frozen=True)
class Forecast:
    """One channel or product at each lead, as `nwcd.exim.forecast` returns it.

    ``field`` names the channel or product, ``slot`` is the time of the analysis, and
    ``leads_minutes`` starts with 0, the analysis. The values are computed by `to_xarray`.
    """

    field: str
    slot: datetime
    grid: Grid
    leads_minutes: Sequence[int]
    variable_attributes: Mapping[str, Attributes]
    palettes: Mapping[str, Variable]
    frames: Callable[[], Iterator[Frame]]  # one lead at a time, so that a full disk fits in memory

    def to_xarray(self) -> xarray.Dataset:
        """Return the variables on ``(lead, ny, nx)``, as xarray reads them from the product."""
        frames = list(self.frames())
        variables: dict[str, Described] = {}
        for name, attributes in self.linked_attributes().items():
            counts = np.stack([frame[name] for frame in frames])
            variables[name] = (("lead", "ny", "nx"), counts, attributes)
        for name, coordinate in time_coordinates(self.slot, self.leads_minutes).items():
            along = ("lead",) if coordinate.counts.ndim else ()
            variables[name] = (along, coordinate.counts, coordinate.attributes)
        for number, (name, palette) in enumerate(self.palettes.items(), 1):
            about = {key: own for key, own in palette.attributes.items() if key != "_FillValue"}
            variables[name] = ((f"pal{number:02d}_colors", "pal_RGB"), palette.counts, about)
        return grid_dataset(self.grid, variables, {"field": self.field})

    def linked_attributes(self) -> dict[str, dict[str, Any]]:
        """Return each variable's attributes as the file has them."""
        present = {*self.variable_attributes, *self.palettes}
        return {name: link(own, present) for name, own in self.variable_attributes.items()}


def time_coordinates(slot: datetime, leads_minutes: Sequence[int] | int) -> dict[str, Variable]:
    """Return the lead, the valid time and the reference time, for several leads or for one."""
    leads = np.asarray(leads_minutes, np.int32)
    start_s = slot.timestamp()
    return {
        "lead": Variable(leads, LEAD_ATTRIBUTES),
        "time": Variable(
            np.asarray(start_s + 60 * leads),
            {"standard_name": "time", "long_name": "valid time", **_SECONDS},
        ),
        "forecast_reference_time": Variable(
            np.asarray(start_s), {"standard_name": "forecast_reference_time", **_SECONDS}
        ),
    }


def link(attributes: Attributes, present: set[str]) -> dict[str, Any]:
    """Point a variable at the times, and only at those companions that are ``present``."""
    linked = {**attributes, "coordinates": "time forecast_reference_time"}
    named = str(linked.pop("ancillary_variables", "")).split()
    companions = [name for name in named if name in present]
    if companions:
        linked["ancillary_variables"] = " ".join(companions)
    return linked


def imagery_variable(channel: Channel) -> tuple[str, dict[str, Any]]:
    """Return the name and the attributes of a channel's variable."""
    if channel.solar:
        return REFLECTANCE, {
            "long_name": (
                f"{channel.name} reflectance, not divided by the cosine of the sun's zenith"
            ),
            "units": "%",
            **_PACKING,
            "add_offset": np.float32(0),
        }
    return BRIGHTNESS_TEMPERATURE, {
        "long_name": f"{channel.name} brightness temperature",
        "standard_name": "toa_brightness_temperature",
        "units": "K",
        **_PACKING,
        "add_offset": _OFFSET_K,
    }


def pack(values: Array, attributes: Attributes) -> Array:
    """Return imagery as int16 counts."""
    counts = values - attributes["add_offset"]
    counts /= attributes["scale_factor"]
    np.rint(counts, out=counts)
    np.fmax(counts, attributes["_FillValue"], out=counts)  # turns NaN into the fill value
    return counts.astype(np.int16)
