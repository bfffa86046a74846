"""Writes forecasts: all leads in one file, one lead to a file, and differences."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from nwcd import __version__
from nwcd.config.configuration import Operator
from nwcd.geo.grid import Grid
from nwcd.io.netcdf.dataset import (
    add_images,
    create_netcdf,
    set_attributes,
    slot_attributes,
    write_grid,
    write_images,
)
from nwcd.io.netcdf.product_writer import write_palettes
from nwcd.model.arrays import Array
from nwcd.model.instruments import Channel
from nwcd.model.product import Variable
from nwcd.store.layout import iso, product_name

Attributes = Mapping[str, Any]
STATUS_ATTRIBUTES = {
    "long_name": "origin of the forecast",
    "units": "1",
    "comment": "0: no forecast; 1 to 254: moved, with the nearest wind this many pixels away, less"
    " one;"
    " 255: filled from other pixels",
}
_SECONDS = {"units": "seconds since 1970-01-01 00:00:00", "calendar": "standard"}
_COORDINATES = "time forecast_reference_time"


@dataclass(frozen=True)
class Heading:
    """What a forecast is of."""

    name: str  # of the channel or product
    satellite: str
    region: str
    tag: str
    slot: datetime
    coverage_s: tuple[float, float]
    grid: Grid
    operator: Operator
    attributes: Attributes = field(default_factory=dict)

    def file_name(self, lead: int | None = None, *, prefix: str = "") -> str:
        ending = ".nc" if lead is None else f"_{lead:03d}.nc"
        return product_name(
            f"EXIM-{prefix}{self.name}", self.satellite, self.region, self.tag, self.slot, ending
        )


def imagery_variable(channel: Channel) -> tuple[str, dict[str, Any]]:
    packing = {"_FillValue": np.int16(-32768), "scale_factor": np.float32(0.01)}
    if channel.solar:
        about = {
            "long_name": f"{channel.name} reflectance, not divided by the cosine of the sun's"
            f" zenith",
            "units": "%",
        }
        return "reflectance", about | packing | {"add_offset": np.float32(0)}
    about = {
        "long_name": f"{channel.name} brightness temperature",
        "standard_name": "toa_brightness_temperature",
        "units": "K",
    }
    return "brightness_temperature", about | packing | {"add_offset": np.float32(250)}


def pack(values: Array, attributes: Attributes) -> Array:
    counts = values - attributes["add_offset"]
    counts /= attributes["scale_factor"]
    return np.fmax(np.rint(counts, out=counts), attributes["_FillValue"], out=counts).astype(
        np.int16
    )


def write_forecast(
    folder: Path,
    heading: Heading,
    leads: Sequence[int],
    frames: Iterable[Mapping[str, Array]],
    described: Mapping[str, Attributes],
    palettes: Mapping[str, Variable],
    *,
    per_lead: bool,
) -> list[Path]:
    """``frames`` give each variable's stored counts at each lead, 0 included, one at a time."""
    paths = [folder / heading.file_name()]
    described = {name: _tidy(own, {*described, *palettes}) for name, own in described.items()}
    with _forecast_file(paths[0], heading, leads, f"forecast of {heading.name}") as dataset:
        writers = {}
        for index, (lead, frame) in enumerate(zip(leads, frames, strict=True)):
            for name, counts in frame.items():
                if name not in writers:
                    writers[name] = add_images(
                        dataset, name, counts.dtype, ("lead", "ny", "nx"), described[name]
                    )
                writers[name].put(counts, index)
            if per_lead and lead:
                paths.append(folder / heading.file_name(lead))
                with _forecast_file(
                    paths[-1], heading, lead, f"forecast of {heading.name}"
                ) as single:
                    for name, counts in frame.items():
                        write_images(single, name, counts, ("ny", "nx"), described[name])
                    write_palettes(single, palettes)
        write_palettes(dataset, palettes)
    return paths


def write_difference(
    folder: Path, heading: Heading, lead: int, channel: Channel, difference: Array
) -> Path:
    path, (name, attributes) = (
        folder / heading.file_name(lead, prefix="D"),
        imagery_variable(channel),
    )
    attributes.pop("standard_name", None)
    attributes |= {
        "long_name": f"{channel.name} forecast minus observation",
        "add_offset": np.float32(0),
    }
    with _forecast_file(path, heading, lead, f"forecast error of {heading.name}") as dataset:
        write_images(
            dataset, name, pack(difference, attributes), ("ny", "nx"), _tidy(attributes, set())
        )
    return path


@contextmanager
def _forecast_file(
    path: Path, heading: Heading, leads: Sequence[int] | int, what: str
) -> Iterator[netCDF4.Dataset]:
    with create_netcdf(path, heading.operator) as dataset:
        about = {
            "title": f"nwcd {what}",
            "summary": f"The {what}, by extrapolation",
            "product_name": "EXIM",
        }
        about |= {
            "product_algorithm_version": __version__,
            "field": heading.name,
            "forecast_reference_time": iso(heading.slot),
        }
        if isinstance(leads, int):
            about["valid_time"] = iso(heading.slot + timedelta(minutes=leads))
        where = slot_attributes(
            heading.satellite, heading.region, heading.slot, heading.coverage_s, heading.grid
        )
        set_attributes(dataset, {**about, **where, **heading.attributes})
        write_grid(dataset, heading.grid)
        along = (
            () if isinstance(leads, int) else (dataset.createDimension("lead", len(leads)).name,)
        )
        start = heading.slot.timestamp()
        coordinates = {
            "lead": (
                "i4",
                along,
                leads,
                {"standard_name": "forecast_period", "long_name": "lead time", "units": "minutes"},
            ),
            "time": (
                "f8",
                along,
                start + 60 * np.asarray(leads),
                {"standard_name": "time", "long_name": "valid time", **_SECONDS},
            ),
            "forecast_reference_time": (
                "f8",
                (),
                start,
                {"standard_name": "forecast_reference_time", **_SECONDS},
            ),
        }
        for name, (kind, dimensions, values, attributes) in coordinates.items():
            variable = dataset.createVariable(name, kind, dimensions)
            variable.setncatts(attributes)
            variable[...] = values
        yield dataset


def _tidy(attributes: Attributes, present: set[str]) -> dict[str, Any]:
    """Point a variable at the times, and only at those companions that the file has."""
    tidied = {**attributes, "coordinates": _COORDINATES}
    companions = [
        name for name in str(tidied.pop("ancillary_variables", "")).split() if name in present
    ]
    return tidied | ({"ancillary_variables": " ".join(companions)} if companions else {})
