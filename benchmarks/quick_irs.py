"""Quick-IRS on 300 dwells at 20 wavenumbers: inspection and the whole job, on one core."""

from __future__ import annotations

import multiprocessing
import resource
import shutil
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from datetime import UTC, datetime
from pathlib import Path

import h5py
import numpy as np

from benchmarks.common import Figure
from nwcd.config.configuration import Config
from nwcd.config.load import make_config
from nwcd.config.quick_irs import QuickIrsSettings
from nwcd.geo.grid import Grid
from nwcd.io.spectra.inspect import inspect_sounder_input
from nwcd.model.spectra import radiance_of
from nwcd.products.contract import Request
from nwcd.products.quick_irs.jobs import combine_spectra
from nwcd.products.registry import make_folders
from nwcd.simulate.irs import BANDS_PER_CM, Components, write_dwell, write_eigenvectors
from nwcd.store.layout import Layout

LONG = True
_NOON = datetime(2025, 7, 1, 12, tzinfo=UTC)
_WAVENUMBERS = 20
_SIDE = 160
_FOOTPRINT_M = 4000
_COMPONENTS = 150  # in each band
_STEP_PER_CM = 0.625
_ROWS, _COLUMNS = 5, 12  # of dwells, all within the region
_VISITS = 5  # each place's file is linked under so many names, to spare the disk
_DWELLS = _ROWS * _COLUMNS * _VISITS


def run() -> list[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        layout = Layout(Path(folder))
        make_folders(layout)
        _write_dwells(layout)
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
            seconds, reading_s, peak_gb = fresh.submit(_measure, layout).result()
    detail = f"{seconds / reading_s:.1f} x the time that h5py takes to read the scores alone"
    return [
        Figure(f"{_DWELLS} dwells", seconds, "CPU s", at_most=120, detail=detail),
        Figure("Peak memory", peak_gb, "GB", at_most=2),
    ]


def _config() -> Config:
    usual = QuickIrsSettings().all_wavenumbers
    wavenumbers = [*usual, *(2000 + 10 * n for n in range(_WAVENUMBERS - len(usual)))]
    table = {"enabled": True, "eigenvectors": "vectors.h5", "wavenumbers": wavenumbers}
    config = make_config({"satellite": "MSG4", "sounder": {"quick_irs": table}})
    assert len(config.sounder.quick_irs.all_wavenumbers) == _WAVENUMBERS
    return config


def _write_dwells(layout: Layout) -> None:
    random = np.random.default_rng(0)
    bands = {}
    scores = {}
    for name, (low, high) in BANDS_PER_CM.items():
        per_cm = np.arange(low, high, _STEP_PER_CM)
        mean = radiance_of(per_cm, 270)
        vectors = 0.01 * mean * random.normal(size=(_COMPONENTS, len(per_cm)))
        bands[name] = Components(per_cm, mean, vectors)
        spread = 1 / np.arange(1, _COMPONENTS + 1)
        scores[name] = spread * random.normal(size=(_SIDE, _SIDE, _COMPONENTS))
    write_eigenvectors(layout.root / "vectors.h5", bands)
    nowhere = np.zeros((_SIDE, _SIDE))
    pattern = layout.root / "pattern.nc"
    write_dwell(
        pattern, bands, scores, lat_deg=nowhere, lon_deg=nowhere, time=_NOON, score_step=1e-3
    )
    disk = Grid.full_disk(_config().platform)
    down, across = np.indices((_SIDE, _SIDE))
    step = _FOOTPRINT_M / disk.dx_m
    for row, column in np.ndindex(_ROWS, _COLUMNS):
        path = layout.sounder_input / f"{row}-{column}.nc"
        shutil.copy(pattern, path)
        lat, lon = disk.latlon(
            disk.rows / 2 + step * (down + _SIDE * (row - _ROWS)),
            disk.columns / 2 + step * (across + _SIDE * (column - _COLUMNS / 2)),
        )
        with h5py.File(path, "a") as file:
            file["data/latitude"][:] = lat
            file["data/longitude"][:] = lon
        for visit in range(1, _VISITS):
            path.with_suffix(f".{visit}.nc").hardlink_to(path)


def _measure(layout: Layout) -> tuple[float, float, float]:
    config = _config()
    paths = sorted(layout.sounder_input.iterdir())
    start = time.process_time()
    files = tuple(inspect_sounder_input(path, config) for path in paths)
    result = combine_spectra(Request(config, layout, config.regions[0], _NOON, files=files))
    seconds = time.process_time() - start
    assert result.outputs
    assert not (result.rejected or result.degraded)
    peak_gb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
    start = time.process_time()
    for path in paths[::_COLUMNS]:
        with h5py.File(path) as file:
            for band in BANDS_PER_CM:
                file[f"data/{band}/compressed/global_pc_scores"][()]
    return seconds, _COLUMNS * (time.process_time() - start), peak_gb
