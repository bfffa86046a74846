"""Describes a file in the sounder's folder to the daemon: as spectra, or else as profiles."""

from __future__ import annotations

from pathlib import Path

import h5py
import numpy as np

from nwcd.config.configuration import Config
from nwcd.io.guards import reading
from nwcd.io.sounder.inspect import inspect_sounder, patches, time_span
from nwcd.io.spectra.dwell import Dwell
from nwcd.io.spectra.iasi import read_iasi
from nwcd.io.spectra_signs import is_dwell, starts_as_bufr
from nwcd.io.strangers import inspecting
from nwcd.model.arrival import DWELL_FORMAT, IASI_FORMAT, Arrival
from nwcd.model.spectra import Spectra


def inspect_sounder_input(path: Path, config: Config) -> Arrival:
    with inspecting(path, "sounder", config) as plain:
        with reading(plain):
            if starts_as_bufr(plain):
                return _arrival(path, IASI_FORMAT, read_iasi(plain, np.empty(0), 0))
            if is_dwell(plain):
                with h5py.File(plain, "r") as file:
                    return _arrival(path, DWELL_FORMAT, Dwell(file))
        return inspect_sounder(path, config)


def _arrival(path: Path, form: str, found: Spectra | Dwell) -> Arrival:
    start, end = time_span(path, found.time_s)
    located = np.isfinite(found.lat_deg + found.time_s)
    circles = patches(found.lat_deg, found.lon_deg, found.time_s, located)
    detail = {"version": 1, "patches": [list(circle) for circle in circles]}
    return Arrival(path, "spectra", form, start, end, found.platform, detail=detail)
