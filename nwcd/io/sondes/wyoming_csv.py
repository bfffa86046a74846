"""Reads a sounding of the University of Wyoming as CSV, which has each level's time and place."""

from __future__ import annotations

import csv
import re
from datetime import UTC, datetime

import numpy as np

from nwcd.io.sondes.gathering import Gathering, Sonde, components
from nwcd.model.sonde import References, ReferenceWinds

HEADING = re.compile(r"^\ufeff?time,longitude,latitude,pressure_hPa,.*$", re.MULTILINE)
_COLUMNS = ("longitude", "latitude", "pressure_hPa", "wind direction_degree", "wind speed_m/s")
_PA_PER_HPA = 100.0


def read_wyoming_csv(text: str) -> References:
    gathering = Gathering()
    starts = [heading.start() for heading in HEADING.finditer(text)]
    for number, (start, end) in enumerate(zip(starts, [*starts[1:], None], strict=True), start=1):
        with gathering.part(f"sounding {number}"):
            gathering.add_sonde(_sonde(text[start:end]))
    return gathering.result("Wyoming CSV")


def _sonde(text: str) -> Sonde:
    heading, *rows = (row for row in csv.reader(text.splitlines()) if row)
    names = [name.strip() for name in heading]
    if lacking := [name for name in _COLUMNS if name not in names]:
        raise ValueError(f"it lacks the column '{lacking[0]}'")
    if not rows or any(len(row) != len(names) for row in rows):
        raise ValueError("cut short or damaged: a line lacks some of its columns")
    lon_deg, lat_deg, pressure_hpa, direction_deg, speed_ms = (
        np.array([row[names.index(name)].strip() or "nan" for row in rows], float)
        for name in _COLUMNS
    )
    time_s = [datetime.fromisoformat(row[0]).replace(tzinfo=UTC).timestamp() for row in rows]
    u, v = components(direction_deg, speed_ms)
    levels = ReferenceWinds.of(
        len(rows),
        time_s=time_s,
        lat_deg=lat_deg,
        lon_deg=lon_deg,
        pressure_pa=pressure_hpa * _PA_PER_HPA,
        u_ms=u,
        v_ms=v,
    )
    return Sonde(f"{lat_deg[0]:.2f},{lon_deg[0]:.2f}", min(time_s), levels)  # it names no station
