"""Extrapolates existing product files, outside the daemon."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from datetime import datetime
from itertools import pairwise
from pathlib import Path

import numpy as np

from nwcd.config.configuration import Operator
from nwcd.exim.forecasting import extrapolate_product
from nwcd.exim.guides import product_guide
from nwcd.exim.motion import Motion, NoMotionError, Plan, from_images, from_winds
from nwcd.exim.timing import delays_minutes
from nwcd.geo.geometry import make_geometry
from nwcd.geo.grid import Grid
from nwcd.geo.thermo import standard_height_m
from nwcd.io.netcdf.forecast_writer import Heading, write_forecast
from nwcd.io.netcdf.product_header import Header, read_header
from nwcd.io.netcdf.product_reader import read_product
from nwcd.io.netcdf.wind_reader import WindFile
from nwcd.model.errors import InputError
from nwcd.model.product import Product
from nwcd.model.winds import Winds
from nwcd.store.layout import iso

Refuse = Callable[[InputError], None]
_LONGEST_GAP_MINUTES = 60
_WIND_MARGIN_PIXELS = 100  # winds this far outside the grid still count


def extrapolate_files(
    paths: Sequence[Path],
    winds: WindFile | None,
    leads: Sequence[int],
    folder: Path,
    operator: Operator,
    refuse: Refuse,
    *,
    amv: bool,
    per_lead: bool,
) -> Iterator[Path]:
    """Forecast each product from its newest file. ``refuse`` is told of the files left out."""
    groups: dict[str, list[tuple[Header, Path]]] = defaultdict(list)
    for path in dict.fromkeys(paths):
        try:
            if (header := read_header(path)).forecast:
                raise InputError(path, "it is a forecast already")
            groups[header.name].append((header, path))
        except InputError as error:
            refuse(error)
    for files in groups.values():
        if not (series := _series(files, refuse)):
            continue
        header, path, product = series[0]
        if winds and abs(winds.slot - product.slot).total_seconds() > 60 * _LONGEST_GAP_MINUTES:
            refuse(
                InputError(
                    path, f"it is of {iso(product.slot)}, but the winds are of {iso(winds.slot)}"
                )
            )
            continue
        try:
            motion = _motion(series, winds, leads, amv=amv)
        except NoMotionError:
            advice = "add the file of the slot before, or --winds for its region"
            refuse(InputError(path, f"nothing gives its motion; {advice}"))
            continue
        heading = Heading(
            name=product.name,
            satellite=product.satellite,
            region=header.region,
            tag=header.tag,
            slot=product.slot,
            coverage_s=header.coverage_s,
            grid=product.grid,
            operator=operator,
            attributes={"motion": "amv" if amv else "dense", "input_product": path.name},
        )
        forecast = extrapolate_product(product, motion, make_geometry(product.grid))
        yield from write_forecast(folder, heading, forecast, per_lead=per_lead)


def _motion(
    series: Sequence[tuple[Header, Path, Product]],
    file: WindFile | None,
    leads: Sequence[int],
    *,
    amv: bool,
) -> Motion:
    """Return the motion of the first product, from the earlier ones that follow and the winds."""
    products = [product for _, _, product in series]
    newest = products[0]
    winds = Winds.of(0)
    if file and file.satellite == newest.satellite:
        winds = _winds_on(file, newest.grid)
    delay_s = file.delay_s if file and file.slot == newest.slot else 0.0
    lags_minutes = [(newest.slot - earlier.slot).total_seconds() / 60 for earlier in products[1:]]
    if lags_minutes:
        interval = lags_minutes[0]
    elif len(winds):
        interval = (float(np.median(winds.end_time_s - winds.start_time_s)) - delay_s) / 60
    else:
        raise NoMotionError
    percent = np.where(np.isnan(winds.qi_forecast), winds.qi_no_forecast, winds.qi_forecast)
    quality = np.nan_to_num(percent, nan=100) / 100
    delays = delays_minutes(_scan_times_s([header for header, _, _ in series]), interval)
    if not lags_minutes:
        delays = {newest.slot: max(delay_s, 0) / 60}
    plan = Plan(newest.grid, winds, quality, interval, leads, newest.slot, delays)
    if amv:
        return from_winds(plan)
    guides = [product_guide(product) for product in products]
    return from_images(plan, guides, [plan.age(earlier.slot) for earlier in products[1:]])


def _scan_times_s(headers: Sequence[Header]) -> dict[datetime, float]:
    """Return when each scan began; nothing if the files do not all say, or contradict the slots."""
    if any(header.coverage_s == (header.slot.timestamp(),) * 2 for header in headers):
        return {}
    times = {header.slot: header.coverage_s[0] for header in headers}
    in_order = all(later > earlier for later, earlier in pairwise(times.values()))
    near = all(abs(t - slot.timestamp()) < 60 * _LONGEST_GAP_MINUTES for slot, t in times.items())
    return times if in_order and near else {}


def _series(files: list[tuple[Header, Path]], refuse: Refuse) -> list[tuple[Header, Path, Product]]:
    """Return up to three readable slots on the commonest grid, the newest first."""
    files = sorted(files, key=lambda pair: pair[0].slot, reverse=True)
    usual = max(
        (header.grid for header, _ in files),
        key=lambda grid: sum(grid.matches(h.grid) for h, _ in files),
    )
    series: list[tuple[Header, Path, Product]] = []
    for header, path in files:
        try:
            if not header.grid.matches(usual):
                raise InputError(path, f"on another grid than the other {header.name} files")
            if not series or (
                len(series) < 3
                and 0
                < (series[-1][0].slot - header.slot).total_seconds()
                <= 60 * _LONGEST_GAP_MINUTES
            ):
                series.append((header, path, read_product(path)))
        except InputError as error:
            refuse(error)
    return series


def _winds_on(file: WindFile, grid: Grid) -> Winds:
    """Return the winds with their pixels as the satellite sees them, parallax included."""
    winds = file.winds
    height = np.maximum(standard_height_m(winds.pressure_pa), 0) * file.parallax_corrected
    (row, col), (end_row, end_col) = (
        grid.pixel(*place, height)
        for place in ((winds.lat_deg, winds.lon_deg), (winds.end_lat_deg, winds.end_lon_deg))
    )
    near = (np.abs(end_row - grid.rows / 2) < grid.rows / 2 + _WIND_MARGIN_PIXELS) & (
        np.abs(end_col - grid.columns / 2) < grid.columns / 2 + _WIND_MARGIN_PIXELS
    )
    return winds.with_columns(row=row, col=col, end_row=end_row, end_col=end_col).take(
        near & np.isfinite(row) & (winds.image_jump != 1)
    )
