"""Reads nwcd's forecast files."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from nwcd.io.guards import attribute, member, reading
from nwcd.io.netcdf.deflate import read_image
from nwcd.io.netcdf.product_grid import grid_of
from nwcd.model.arrays import Array
from nwcd.model.forecast import IMAGERY_VARIABLES
from nwcd.model.instruments import SATELLITES
from nwcd.model.product import MAIN_VARIABLES, Variable

CLOUD_PROBABILITY = "cloud_probability"


class _Attributes(Mapping[str, Any]):
    """An open file's attributes, each read when asked for: there are many, and HDF5 is slow."""

    def __init__(self, file: h5py.File) -> None:
        self._file = file

    def __getitem__(self, name: str) -> Any:
        if name not in self._file.attrs:
            raise KeyError(name)
        return attribute(self._file, name)

    def __iter__(self) -> Iterator[str]:
        return iter(self._file.attrs)

    def __len__(self) -> int:
        return len(self._file.attrs)


class ForecastFile:
    def __init__(self, file: h5py.File) -> None:
        self._file = file
        self.attributes: Mapping[str, Any] = _Attributes(file)
        if "field" not in self.attributes or "lead" not in file:
            raise ValueError("it is not a forecast that nwcd made")
        self.field = str(self.attributes["field"]).removeprefix("ENS-")
        self.satellite = str(self.attributes["satellite_identifier"])
        self.region = str(self.attributes["region_id"])
        self.slot = datetime.fromisoformat(self.attributes["forecast_reference_time"])
        self.leads: list[int] = np.atleast_1d(member(file, "lead")[()]).tolist()
        self.members = int(self.attributes.get("members", 0))  # 0 in a single forecast
        self.quantity, self.main = self._main_variable()
        self.grid = grid_of(
            self.attributes, member(file, self.main).shape[-2:], SATELLITES.get(self.satellite)
        )

    def _main_variable(self) -> tuple[str, str]:
        """Name what is forecast, and its image: in an ensemble the mean or the probability."""
        if self.members and CLOUD_PROBABILITY in self._file:
            return "cma", CLOUD_PROBABILITY
        for quantity in MAIN_VARIABLES.get(self.field, IMAGERY_VARIABLES):
            image = f"{quantity}_mean" if self.members else quantity
            if image in self._file:
                return quantity, image
        raise ValueError(f"it holds no image of {self.field}")

    def has(self, name: str) -> bool:
        return name in self._file

    def members_at(self, lead: int, rows: slice) -> Variable:
        variable = member(self._file, self.quantity)
        return Variable(variable[:, self.leads.index(lead), rows], _attributes(variable))

    def at(self, lead: int, name: str = "") -> Variable:
        variable = member(self._file, name or self.main)
        counts = (
            read_image(variable, self.leads.index(lead)) if variable.ndim == 3 else variable[()]
        )
        return Variable(counts, _attributes(variable))

    def palette(self, name: str = "") -> Array | None:
        key = f"{name or self.main}_pal"
        return member(self._file, key)[()] if key in self._file else None


@contextmanager
def open_forecast(path: Path) -> Iterator[ForecastFile]:
    """What the file's contents cause, also within the block, is raised as InputError."""
    with reading(path), h5py.File(path, "r") as file:
        yield ForecastFile(file)


def _attributes(owner: Any) -> dict[str, Any]:
    return {
        name: attribute(owner, name)
        for name in owner.attrs
        if name not in ("DIMENSION_LIST", "_NCProperties")
    }
