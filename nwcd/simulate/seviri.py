"""Writes images as MSG SEVIRI HRIT segments, or as one native file."""

from __future__ import annotations

import struct
from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np
from satpy.readers.core.seviri import CALIB
from satpy.readers.seviri_l1b_native_hdr import (
    get_native_header,
    hrit_epilogue,
    hrit_prologue,
    native_trailer,
)

from nwcd.geo.angles import sun_distance_au
from nwcd.geo.grid import Grid
from nwcd.geo.radiance import planck
from nwcd.model.arrays import Array
from nwcd.model.channels import Channel
from nwcd.model.scene import Image
from nwcd.simulate.counts import as_counts, on_grid, touches, write_bytes, xrit
from nwcd.simulate.observe import Scan

_LINES = 3712
_SEGMENT_LINES = 464
_HRV_COLUMNS = 5568
_LOWER_WINDOW_LINES = 8064
_LOWER_WINDOW_EAST = 2065
_HRV_CENTRE = 5566
_SEGMENTS = 8
_SEGMENTS_BEFORE_RAPID_SCAN = 5
_SPACE_COUNT = 51
_TOP_COUNT = 1023
_DAYS_AT_1970 = 4383  # MSG counts from 1958
# HRIT file types.
_IMAGE = 0
_PROLOGUE = 128
_EPILOGUE = 129
_TIME = [("days", ">u2"), ("ms", ">u4")]


def write_hrit(
    folder: Path, scan: Scan, images: Mapping[str, Image], packed: bool = False
) -> Iterator[Path]:
    satellite = scan.satellite
    rapid = scan.sector == "rapid_scan"
    service = f"{satellite.id}_RSS" if rapid else satellite.id

    def write(kind: int, band: str, part: str, records: dict[int, bytes], data: bytes) -> Path:
        name = f"H-000-{satellite.id}__-{service:_<12}-{band:_<9}-{part:_<9}"
        name += f"-{scan.start:%Y%m%d%H%M}-__"
        return write_bytes(folder / name, xrit(kind, {**records, 4: name.encode()}, data), packed)

    prologue = np.zeros(1, hrit_prologue)
    epilogue = np.zeros(1, hrit_epilogue)
    _fill_header(prologue, scan)
    _fill_trailer(epilogue, scan)
    yield write(_PROLOGUE, "", "PRO", {}, prologue.tobytes())
    for image in images.values():
        channel = image.channel
        counts = _counts(image, scan)
        n = image.channel.fineness
        skipped = _SEGMENTS_BEFORE_RAPID_SCAN if rapid else 0
        planned = (skipped * n + 1, _SEGMENTS * n)
        centre = _centre(channel)
        for segment in range(planned[0], planned[1] + 1):
            south = (segment - 1) * _SEGMENT_LINES + 1
            if not touches(image.grid, _lines_grid(scan, channel, south, _SEGMENT_LINES, 1, 1)):
                continue
            lines, times = _lines(scan, image, counts, south, _SEGMENT_LINES)
            quality = np.ones(
                _SEGMENT_LINES, [("number", ">i4"), ("time", _TIME), ("flags", "u1", 3)]
            )
            quality["number"] = south + np.arange(_SEGMENT_LINES)
            quality["time"] = times
            factor = -13642337 if n == 1 else -40927014
            name = f"GEOS({scan.window.longitude_deg:+06.1f})"
            records = {
                1: struct.pack(">BHHB", 10, lines.shape[1], _SEGMENT_LINES, 0),
                2: struct.pack(
                    ">32s4i", name.encode().ljust(32), factor, factor, centre, centre - south + 1
                ),
                128: struct.pack(">hbHHHb", _number(scan), channel.number, segment, *planned, 0),
                129: quality.tobytes(),
            }
            yield write(_IMAGE, channel.band, f"{segment:06d}", records, _ten_bits(lines).tobytes())
    yield write(_EPILOGUE, "", "EPI", {}, epilogue.tobytes())


def write_native(folder: Path, scan: Scan, images: Mapping[str, Image]) -> Iterator[Path]:
    """The file holds the window alone, as an archive order for a region does."""
    window = scan.window
    header = np.zeros(1, get_native_header(True))
    trailer = np.zeros(1, native_trailer)
    _fill_header(header["15_DATA_HEADER"], scan)
    _fill_trailer(trailer["15TRAILER"], scan)
    south = round(window.y_m[-1] / window.dy_m) + _LINES // 2
    east = _LINES // 2 - round(window.x_m[-1] / window.dx_m)
    columns = -(-window.columns // 4) * 4
    selection = {
        "SelectedBandIDs": "".join("X" if name in images else "-"
            for name in scan.satellite.channel_names),
        "SouthLineSelectedRectangle": south, "NorthLineSelectedRectangle": south + window.rows - 1,
        "EastColumnSelectedRectangle": east, "WestColumnSelectedRectangle": east + columns - 1,
        "NumberLinesVISIR": window.rows, "NumberColumnsVISIR": columns,
        "NumberLinesHRV": 3 * window.rows, "NumberColumnsHRV": 3 * columns,
    }  # fmt: skip
    for key, value in selection.items():
        header["15_SECONDARY_PRODUCT_HEADER"][key]["Value"] = str(value).encode()
    header["15_MAIN_PRODUCT_HEADER"]["FormatName"] = (b"FormatName".ljust(28) + b": ", b"NATIVE")
    records = []
    for image in sorted(images.values(), key=lambda image: image.channel.number):
        n = image.channel.fineness
        grid = _lines_grid(
            scan,
            image.channel,
            n * (south - 1) + 1,
            n * window.rows,
            n * (east - 1) + 1,
            n * columns,
        )
        lines = np.zeros(
            grid.rows,
            [
                ("packet", "V56"),
                ("time", _TIME),
                ("flags", "u1", 3),
                ("data", "u1", grid.columns * 5 // 4),
            ],
        )
        lines["time"] = _times(scan.time_s(grid.y_m[::-1]))
        lines["flags"] = 1
        lines["data"] = _ten_bits(on_grid(_counts(image, scan), image.grid, grid, 0)[::-1, ::-1])
        records.append(lines.view("u1").reshape(window.rows, -1))
    end = scan.start + timedelta(seconds=scan.seconds)
    name = f"{scan.satellite.id}-SEVI-MSG15-0100-NA-{end:%Y%m%d%H%M%S}.000000000Z-NA.nat"
    yield write_bytes(
        folder / name, header.tobytes() + np.hstack(records).tobytes() + trailer.tobytes()
    )


def _number(scan: Scan) -> int:
    return 320 + int(scan.satellite.id[-1])


def _centre(channel: Channel) -> int:
    return _LINES // 2 if channel.fineness == 1 else _HRV_CENTRE


def _radiance(scan: Scan, channel: Channel, values: Array) -> Array:
    known = CALIB[_number(scan)][channel.band]
    if channel.solar:
        return np.asarray(
            values * known["F"] / (100 * np.pi * sun_distance_au(scan.start.timestamp()) ** 2)
        )
    return planck(1e4 / known["VC"], known["ALPHA"] * values + known["BETA"])


def _gain(scan: Scan, channel: Channel) -> float:
    return float(
        _radiance(scan, channel, np.array(120 if channel.solar else 290 if channel.vapour else 335))
    ) / (_TOP_COUNT - _SPACE_COUNT)


def _counts(image: Image, scan: Scan) -> Array:
    return as_counts(
        _radiance(scan, image.channel, image.values),
        _gain(scan, image.channel),
        _TOP_COUNT,
        0,
        _SPACE_COUNT,
    )


def _lines_grid(
    scan: Scan, channel: Channel, south: int, lines: int, east: int, columns: int
) -> Grid:
    step = scan.window.dx_m / channel.fineness
    centre = _centre(channel)
    x0 = (centre - east - columns + 1) * step
    y0 = (south + lines - 1 - centre) * step
    return replace(scan.window, x0_m=x0, y0_m=y0, dx_m=step, dy_m=step, rows=lines, columns=columns)


def _upper_window_east(scan: Scan) -> int:
    middle = _HRV_CENTRE - round(3 * scan.window.x_m.mean() / scan.window.dx_m)
    return int(np.clip(middle - _HRV_COLUMNS // 2, 1, _HRV_COLUMNS + 1))


def _lines(scan: Scan, image: Image, counts: Array, south: int, count: int) -> tuple[Array, Array]:
    """Return lines as they are stored, from the south-east, with their times."""
    hrv = image.channel.fineness > 1
    found = []
    for east in (_LOWER_WINDOW_EAST, _upper_window_east(scan)) if hrv else (1,):
        grid = _lines_grid(scan, image.channel, south, count, east, _HRV_COLUMNS if hrv else _LINES)
        found.append(on_grid(counts, image.grid, grid, 0)[::-1, ::-1])
    lower = (south + np.arange(count) <= _LOWER_WINDOW_LINES)[:, None]
    return np.where(lower, found[0], found[-1]), _times(scan.time_s(grid.y_m[::-1]))


def _times(seconds: Array) -> Array:
    times = np.empty(seconds.shape, _TIME)
    times["days"] = seconds // 86400 + _DAYS_AT_1970
    times["ms"] = seconds % 86400 * 1000
    return times


def _ten_bits(counts: Array) -> Array:
    a, b, c, d = (counts[:, n::4] for n in range(4))
    return (
        np.stack([a >> 2, a << 6 | b >> 4, b << 4 | c >> 6, c << 2 | d >> 8, d], -1)
        .astype("u1")
        .reshape(len(counts), -1)
    )


def _set_time(field: Any, seconds: float) -> None:
    field["Days"], field["Milliseconds"] = _times(np.array(seconds)).item()


def _fill_header(header: Any, scan: Scan) -> None:
    window = scan.window
    start = scan.start.timestamp()
    definition = header["SatelliteStatus"]["SatelliteDefinition"]
    description = header["ImageDescription"]
    definition["SatelliteId"] = _number(scan)
    definition["NominalLongitude"] = window.longitude_deg
    planned = header["ImageAcquisition"]["PlannedAcquisitionTime"]
    _set_time(planned["TrueRepeatCycleStart"], start + 9)
    _set_time(
        planned["PlannedRepeatCycleEnd"], start + (309 if scan.sector == "rapid_scan" else 909)
    )
    description["ProjectionDescription"]["LongitudeOfSSP"] = window.longitude_deg
    for name, n in (("ReferenceGridVIS_IR", 1), ("ReferenceGridHRV", 3)):
        description[name] = (
            n * _LINES,
            n * _LINES,
            window.dy_m / n / 1000,
            window.dx_m / n / 1000,
            2,
        )
    description["Level15ImageProduction"]["ImageProcDirection"] = 1
    description["Level15ImageProduction"]["PlannedChanProcessing"] = 2
    description["PlannedCoverageHRV"] = _hrv_windows(scan)
    header["GeometricProcessing"]["EarthModel"] = (
        2,
        window.a_m / 1000,
        window.b_m / 1000,
        window.b_m / 1000,
    )
    gains = np.array([_gain(scan, c) for c in scan.satellite.channels])
    calibration = header["RadiometricProcessing"]["Level15ImageCalibration"]
    calibration["CalSlope"] = gains
    calibration["CalOffset"] = -_SPACE_COUNT * gains


def _fill_trailer(trailer: Any, scan: Scan) -> None:
    summary = trailer["ImageProductionStats"]["ActualScanningSummary"]
    summary["ReducedScan"] = scan.sector == "rapid_scan"
    _set_time(summary["ForwardScanStart"], scan.start.timestamp())
    _set_time(summary["ForwardScanEnd"], scan.start.timestamp() + scan.seconds)
    trailer["ImageProductionStats"]["ActualL15CoverageHRV"] = _hrv_windows(scan)


def _hrv_windows(scan: Scan) -> tuple[int, ...]:
    """Return the south, north, east and west edges of the lower window, then of the upper."""
    lower = _LOWER_WINDOW_EAST
    upper = _upper_window_east(scan)
    return (
        1,
        _LOWER_WINDOW_LINES,
        lower,
        lower + _HRV_COLUMNS - 1,
        _LOWER_WINDOW_LINES + 1,
        3 * _LINES,
        upper,
        upper + _HRV_COLUMNS - 1,
    )
