"""What SEVIRI's two formats share. satpy gives the headers' layouts and the calibration."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, timedelta
from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr
from satpy.readers.core.seviri import CALIB, SEVIRICalibrationAlgorithm

from nwcd.geo.grid import Grid
from nwcd.io.satellite import strips
from nwcd.io.satellite.strips import Strip
from nwcd.model.arrays import Array
from nwcd.model.channels import Channel
from nwcd.model.instruments import SATELLITES, Satellite
from nwcd.store.layout import slot_of

LINES = 3712
HRV_CENTRE = 5566
_FIRST_ID = 321
_DAYS_AT_1970 = 4383  # MSG counts from 1958
_DISPLACEMENT_M = 1500.0
_CORRECTED_EARTH_MODEL = 2
_MISSING_LINE = 2
_CORRUPT_LINE = 3
_DO_NOT_USE = 4
_COUNTS = 1024


def satellite_of(number: int) -> Satellite:
    if (satellite := SATELLITES.get(f"MSG{int(number) - _FIRST_ID + 1}")) is None:
        raise ValueError(f"its spacecraft, number {number}, is not an MSG satellite")
    return satellite


def seconds(days: Any, milliseconds: Any) -> Array:
    """Return seconds since 1970; NaN for the zero that stands for no time."""
    days = np.asarray(days, float)
    return np.where(days > 0, (days - _DAYS_AT_1970) * 86400 + milliseconds / 1000, np.nan)


def cycle_start(header: Any) -> datetime:
    """Return the nominal start: the true one is some seconds later."""
    start = header["ImageAcquisition"]["PlannedAcquisitionTime"]["TrueRepeatCycleStart"]
    if np.isnan(time := seconds(start["Days"], start["Milliseconds"])):
        raise ValueError("wrongly dated: its header gives no start time")
    return slot_of(strips.as_time(float(time)) + timedelta(minutes=2.5), 5)


def disk_of(header: Any) -> Grid:
    """Return the full disk, displaced by half a pixel as it was before December 2017."""
    satellite = satellite_of(header["SatelliteStatus"]["SatelliteDefinition"]["SatelliteId"])
    longitude = header["ImageDescription"]["ProjectionDescription"]["LongitudeOfSSP"]
    disk = Grid.full_disk(satellite, round(float(longitude), 3))
    if header["GeometricProcessing"]["EarthModel"]["TypeOfEarthModel"] != _CORRECTED_EARTH_MODEL:
        disk = replace(disk, x0_m=disk.x0_m + _DISPLACEMENT_M, y0_m=disk.y0_m - _DISPLACEMENT_M)
    return strips.check_grid(disk)


def calibration(header: Any, channel: Channel) -> Array:
    number = int(header["SatelliteStatus"]["SatelliteDefinition"]["SatelliteId"])
    band = channel.number - 1
    start = cycle_start(header)
    nominal = header["RadiometricProcessing"]["Level15ImageCalibration"][band]
    kind = header["ImageDescription"]["Level15ImageProduction"]["PlannedChanProcessing"][band]
    return _table(number, start, channel, nominal["CalSlope"], nominal["CalOffset"], int(kind))


@lru_cache(maxsize=1)  # every segment of a channel asks for the same
def _table(
    number: int, start: datetime, channel: Channel, slope: float, offset: float, kind: int
) -> Array:
    method = SEVIRICalibrationAlgorithm(number, start.replace(tzinfo=None))
    counts = xr.DataArray(np.arange(_COUNTS, dtype=float))
    radiance = method.convert_to_radiance(counts, slope, offset)
    with np.errstate(divide="ignore"):
        if channel.solar:
            values = method.vis_calibrate(radiance, CALIB[number][channel.band]["F"])
        else:
            values = method.ir_calibrate(radiance, channel.band, kind)
    table = strips.plausible(values.values, channel)
    table.flags.writeable = False
    return table


def bad_lines(validity: Array, radiometric: Array, geometric: Array) -> Array:
    missing_or_corrupt = (validity == _MISSING_LINE) | (validity == _CORRUPT_LINE)
    return np.asarray(
        missing_or_corrupt & (radiometric == _DO_NOT_USE) & (geometric == _DO_NOT_USE)
    )


def place(
    header: Any, channel: Channel, counts: Array, times: Array, south: int, east: int
) -> Strip:
    """Turn lines north up. ``south`` and ``east`` number their first pixel, as MSG does, from 1."""
    disk = disk_of(header)
    lines, columns = counts.shape
    centre = HRV_CENTRE if channel.fineness > 1 else LINES // 2
    step = disk.dx_m / channel.fineness
    x0 = disk.x_m[LINES // 2] + (centre - east - columns + 1) * step
    y0 = disk.y_m[LINES // 2] + (south + lines - 1 - centre) * step
    grid = replace(disk, x0_m=x0, y0_m=y0, dx_m=step, dy_m=step, rows=lines, columns=columns)
    return Strip(grid, counts[::-1, ::-1], calibration(header, channel), times[::-1])


def place_windows(
    header: Any, coverage: Any, channel: Channel, counts: Array, times: Array, south: int
) -> Iterator[Strip]:
    """Place HRV lines in the lower and upper window. ``coverage`` is the trailer's, or None."""
    planned = header["ImageDescription"]["PlannedCoverageHRV"]
    bounds, kind = (planned, "Planned") if coverage is None else (coverage, "Actual")
    split = int(np.clip(bounds[f"LowerNorthLine{kind}"] - south + 1, 0, len(counts)))
    for window, lines in (("Lower", slice(0, split)), ("Upper", slice(split, len(counts)))):
        if lines.stop > lines.start:
            east = int(bounds[f"{window}EastColumn{kind}"])
            yield place(header, channel, counts[lines], times[lines], south + lines.start, east)
