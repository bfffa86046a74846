"""Writes an ensemble: its mean and spread or its probability, and its members if it has them."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import netCDF4
import numpy as np

from nwcd.io.netcdf.dataset import add_images
from nwcd.io.netcdf.deflate import ImageWriter
from nwcd.io.netcdf.forecast_writer import Heading, forecast_file
from nwcd.model.ensemble import REALIZATION, Ensemble


def write_ensemble(folder: Path, heading: Heading, ensemble: Ensemble) -> Path:
    """Write all leads to one file."""
    path = folder / heading.file_name(prefix="ENS-")
    heading = replace(
        heading, attributes={**heading.attributes, "members": np.int32(ensemble.members)}
    )
    what = f"ensemble forecast of {heading.name}"
    attributes = ensemble.linked_attributes()
    writers: dict[str, ImageWriter] = {}
    with forecast_file(path, heading, ensemble.leads_minutes, what) as dataset:
        for layer in ensemble.layers():
            name = layer.variable
            if name not in writers:
                if REALIZATION in layer.dimensions:
                    _write_realizations(dataset, ensemble)
                writers[name] = add_images(
                    dataset, name, layer.counts.dtype, layer.dimensions, attributes[name]
                )
            writers[name].put(layer.counts, *layer.place)
    return path


def _write_realizations(dataset: netCDF4.Dataset, ensemble: Ensemble) -> None:
    numbers = ensemble.realizations()
    dataset.createDimension(REALIZATION, ensemble.members)
    variable = dataset.createVariable(REALIZATION, numbers.counts.dtype, (REALIZATION,))
    variable.setncatts(dict(numbers.attributes))
    variable[:] = numbers.counts
