"""Reads the model for one region and time, and writes PGE00's files from it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from nwcd.config.pge00 import RTTOV_LEVELS_HPA
from nwcd.geo.land import LandMask
from nwcd.io.netcdf.dataset import slot_attributes
from nwcd.io.netcdf.model_writer import write_model_grid, write_model_places
from nwcd.io.nwp.extras import read_extras
from nwcd.io.nwp.model_files import UsableNwp
from nwcd.model.arrays import Array
from nwcd.model.errors import InputError
from nwcd.model.nwp_extras import NwpExtras
from nwcd.model.scene import LAND, Geometry
from nwcd.products.contract import Request
from nwcd.sounder.model_places import ModelState
from nwcd.sounder.on_grid import Status
from nwcd.store.layout import iso, product_name


def on_own_levels(request: Request) -> Request:
    """Return the request with PGE00's levels as the sounder's."""
    config = request.config
    if not config.sounder.pge00.rttov_levels:
        return request
    sounder = config.sounder.model_copy(update={"levels_hpa": RTTOV_LEVELS_HPA})
    return replace(request, config=config.model_copy(update={"sounder": sounder}))


@dataclass(frozen=True)
class ModelFiles:
    request: Request
    boxes: Geometry
    coverage_s: tuple[float, float]
    state: ModelState
    lacks: tuple[str, ...]

    @classmethod
    def of(
        cls, request: Request, found: UsableNwp, boxes: Geometry, coverage_s: tuple[float, float]
    ) -> ModelFiles:
        config = request.config
        time = request.slot
        bracket, *others = found.brackets
        lacks = found.lacks
        try:
            extras = read_extras(bracket, time, found.nwp, request.layout.cache)
        except InputError as error:  # the file is not set aside: the imager may still use it
            extras = NwpExtras()
            lacks.append(f"no cloud or 2 m fields: {error}")
        steps = [step for each in (bracket, *others) for step in (each.before, each.after)]
        top_pa = max(step.contents(winds=False).temperature.top_pa for step in steps)
        state = ModelState(
            time, found.nwp, extras, top_pa, config.platform, boxes.grid, config.sounder
        )
        return cls(request, boxes, coverage_s, state, tuple(lacks))

    def write_grid(
        self, name: str, withheld: Array | None = None, more: Iterable[tuple[str, Array]] = ()
    ) -> Path:
        """Write every box that is not ``withheld`` as cloudy."""
        boxes = self.boxes
        if withheld is None:
            withheld = np.zeros(boxes.grid.shape, bool)
        wanted = self.state.covers(boxes.lat_deg, boxes.lon_deg) & ~withheld
        status = np.select([withheld, wanted], [Status.CLOUDY, Status.PROFILE], Status.NO_PROFILE)
        fields = self._fields(boxes.lat_deg, boxes.lon_deg, boxes.surface & LAND > 0, wanted)
        config = self.request.config
        path = self._path(name)
        write_model_grid(
            path,
            boxes,
            config.operator,
            self._attributes(name),
            chain(fields, more),
            status,
            config.sounder.levels_hpa,
        )
        return path

    def write_places(self, name: str) -> Path:
        config = self.request.config
        places = config.sounder.pge00.places
        lat = np.array([place.lat for place in places])
        lon = np.array([place.lon for place in places])
        wanted = self.state.covers(lat, lon)
        land = LandMask(lat.min(), lat.max()).at(lat, lon)
        path = self._path(name)
        write_model_places(
            path,
            places,
            config.operator,
            self._attributes(name),
            self._fields(lat, lon, land, wanted),
            np.where(wanted, Status.PROFILE, Status.NO_PROFILE),
            config.sounder.levels_hpa,
        )
        return path

    def places_missed(self) -> tuple[str, ...]:
        """Name the places without a profile, unless another region may have them."""
        config = self.request.config
        missed = [
            place.name
            for place in config.sounder.pge00.places
            if not self.state.covers(np.array(place.lat), np.array(place.lon))
        ]
        if not missed or len(config.regions) > 1:
            return ()
        return (f"outside the region or the model: {', '.join(missed)}",)

    def _fields(
        self, lat_deg: Array, lon_deg: Array, land: Array, wanted: Array
    ) -> Iterator[tuple[str, Array]]:
        for name, values in self.state.fields(lat_deg[wanted], lon_deg[wanted], land[wanted]):
            everywhere = np.full((*values.shape[:-1], *wanted.shape), np.nan, np.float32)
            everywhere[..., wanted] = values
            yield name, everywhere

    def _path(self, name: str) -> Path:
        request = self.request
        config = request.config
        tag = config.platform.resolution_tag
        file = product_name(name, config.satellite, request.region.id, tag, request.slot)
        return request.layout.export("sSHAI") / file

    def _attributes(self, name: str) -> dict[str, Any]:
        request = self.request
        nwp = self.state.nwp
        satellite = request.config.satellite
        slot = request.slot
        attributes = {
            "product_name": name,
            "title": "nwcd PGE00: the model's profiles and indices",
            "nwp_run": iso(nwp.run or slot),
            **slot_attributes(satellite, request.region.id, slot, self.coverage_s, self.boxes.grid),
        }
        if nwp.estimated:
            attributes["nwp_estimated"] = ", ".join(sorted(nwp.estimated))
        if self.lacks:
            attributes["nwp_lacks"] = "; ".join(self.lacks)
        return attributes
