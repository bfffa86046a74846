"""How long real tracers last, and the winds' ranges beside those of NWC/GEO's own vectors."""

from __future__ import annotations

import tempfile
from pathlib import Path

import numpy as np
import xarray

from benchmarks.common import Figure, copy_case, shared
from benchmarks.daemon import running

LONG = True
WINDS_AN_HOUR = 6
COLUMNS = {"air_pressure": 2, "wind_speed": 3, "wind_from_direction": 4}


def run() -> list[Figure]:
    files = []
    shares = []
    for case in sorted((shared() / "data/cases").glob("goes16-20[12][90]*")):
        with tempfile.TemporaryDirectory() as folder:
            with running(root := copy_case(case.name, Path(folder)), "--once") as daemon:
                daemon.wait("daemon_stopped")
            own = list(map(xarray.load_dataset, sorted(root.glob("export/HRW/S_NWC_HRW_*.nc"))[1:]))
        alive = own[0].wind_id.values
        for winds in own[1:WINDS_AN_HOUR]:
            alive = winds.wind_id.values[np.isin(winds.wind_prev_id, alive)]
        shares.append((len(alive), own[0].wind_id.size))
        files += own
    each = ", ".join(f"{left / first:.0%}" for left, first in shares)
    figures = [
        Figure("Tracers that last an hour", 100 * np.divide(*np.sum(shares, 0)), "%", detail=each)
    ]
    real = np.loadtxt(
        next((shared() / "data/files/nwcgeo").glob("*.csv")), delimiter=",", skiprows=2
    )
    real[:, 3] *= 1852 / 3600  # the file names no unit, but its speeds reach 184: they are knots
    for name, column in COLUMNS.items():
        ours = np.concatenate([winds[name] for winds in files])
        own, theirs = (
            np.percentile(v, [0, 50, 99, 100]).round().tolist() for v in (ours, real[:, column])
        )
        detail = f"least, median, 99th centile and most: {own}; NWC/GEO's: {theirs}"
        figures.append(Figure(f"Median {name}", own[1], "", detail=detail))
    return figures
