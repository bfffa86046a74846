"""Writes forecasts: all leads in one file, one lead to a file, and differences."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from pathlib import Path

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
from nwcd.model.channels import Channel
from nwcd.model.forecast import Attributes, Forecast, imagery_variable, link, pack, time_coordinates
from nwcd.store.layout import iso, product_name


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


def write_forecast(
    folder: Path, heading: Heading, forecast: Forecast, *, per_lead: bool
) -> list[Path]:
    """Write all leads to one file, and with ``per_lead`` each but the analysis to its own too."""
    paths = [folder / heading.file_name()]
    attributes = forecast.linked_attributes()
    leads = forecast.leads_minutes
    what = f"forecast of {heading.name}"
    with forecast_file(paths[0], heading, leads, what) as dataset:
        writers = {}
        frames = iter(forecast.frames())
        for index, lead in enumerate(leads):
            frame = next(frames)
            for name, counts in frame.items():
                if name not in writers:
                    writers[name] = add_images(
                        dataset, name, counts.dtype, ("lead", "ny", "nx"), attributes[name]
                    )
                writers[name].put(counts, index)
            if per_lead and lead > 0:
                path = folder / heading.file_name(lead)
                with forecast_file(path, heading, lead, what) as single:
                    for name, counts in frame.items():
                        write_images(single, name, counts, ("ny", "nx"), attributes[name])
                    write_palettes(single, forecast.palettes)
                paths.append(path)
            del frame  # before the next is made: one of a disk's cloud tops takes most of a GB
        write_palettes(dataset, forecast.palettes)
    return paths


def write_difference(
    folder: Path, heading: Heading, lead: int, channel: Channel, difference: Array
) -> Path:
    """Write forecast minus observation for one lead."""
    path = folder / heading.file_name(lead, prefix="D")
    name, attributes = imagery_variable(channel)
    attributes.pop("standard_name", None)
    attributes["long_name"] = f"{channel.name} forecast minus observation"
    attributes["add_offset"] = np.float32(0)
    counts = pack(difference, attributes)
    with forecast_file(path, heading, lead, f"forecast error of {heading.name}") as dataset:
        write_images(dataset, name, counts, ("ny", "nx"), link(attributes, present=set()))
    return path


@contextmanager
def forecast_file(
    path: Path, heading: Heading, leads: Sequence[int] | int, what: str
) -> Iterator[netCDF4.Dataset]:
    """Create a file with its global attributes and coordinates, for several leads or for one."""
    about = {
        "title": f"nwcd {what}",
        "summary": f"The {what}, by extrapolation",
        "product_name": "EXIM",
        "product_algorithm_version": __version__,
        "field": heading.name,
        "forecast_reference_time": iso(heading.slot),
    }
    if isinstance(leads, int):
        about["valid_time"] = iso(heading.slot + timedelta(minutes=leads))
    of_slot = slot_attributes(
        heading.satellite, heading.region, heading.slot, heading.coverage_s, heading.grid
    )
    with create_netcdf(path, heading.operator, spooled=not isinstance(leads, int)) as dataset:
        set_attributes(dataset, {**about, **of_slot, **heading.attributes})
        write_grid(dataset, heading.grid)
        if not isinstance(leads, int):
            dataset.createDimension("lead", len(leads))
        for name, coordinate in time_coordinates(heading.slot, leads).items():
            dimensions = ("lead",) if coordinate.counts.ndim else ()
            variable = dataset.createVariable(name, coordinate.counts.dtype, dimensions)
            variable.setncatts(dict(coordinate.attributes))
            variable[...] = coordinate.counts
        yield dataset
