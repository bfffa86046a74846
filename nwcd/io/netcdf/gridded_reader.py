"""Reads the fields of any netCDF file that lies on a geostationary grid as NWC/GEO's do."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
from numpy.typing import DTypeLike

from nwcd.io.guards import check_size
from nwcd.io.netcdf.product_grid import grid_of
from nwcd.io.packed import reading_unpacked
from nwcd.model.arrays import Array
from nwcd.model.instruments import SATELLITES


class Gridded:
    def __init__(self, dataset: netCDF4.Dataset) -> None:
        self._dataset = dataset
        self.attributes = {key: dataset.getncattr(key) for key in dataset.ncattrs()}
        self.names = [
            name
            for name, v in dataset.variables.items()
            if v.dimensions[-2:] == ("ny", "nx") and v.ndim <= 3
        ]
        if not self.names:
            raise ValueError("it has no image on the dimensions ny and nx")
        satellite = SATELLITES.get(str(self.attributes.get("satellite_identifier")))
        self.grid = grid_of(self.attributes, dataset[self.names[0]].shape[-2:], satellite)
        self.levels_hpa: list[float] = (
            dataset["level"][:].tolist() if "level" in dataset.variables else []
        )

    def stored_type(self, name: str) -> np.dtype[Any]:
        return np.dtype(self._variable(name).dtype)

    def _variable(self, name: str) -> Any:
        if name not in self.names:
            raise ValueError(f"it has no variable {name}; choose from {', '.join(self.names)}")
        return self._dataset[name]

    def read(self, name: str, dtype: DTypeLike = np.float32) -> tuple[Array, dict[str, Any]]:
        """Return floating values, NaN where missing, and the variable's attributes."""
        variable = self._variable(name)
        rows, columns = variable.shape[-2:]
        layers = variable.shape[0] if variable.ndim == 3 else 1
        check_size(rows, columns, layers * np.dtype(dtype).itemsize)
        values = np.ma.filled(np.ma.asarray(variable[...]).astype(dtype), np.nan)
        if layers == 1:
            values = values.reshape(rows, columns)
        return values, {key: variable.getncattr(key) for key in variable.ncattrs()}


@contextmanager
def open_gridded(path: Path) -> Iterator[Gridded]:
    """What the file's contents cause, also within the block, is raised as InputError."""
    with reading_unpacked(path) as plain, netCDF4.Dataset(plain.absolute()) as dataset:
        yield Gridded(dataset)
