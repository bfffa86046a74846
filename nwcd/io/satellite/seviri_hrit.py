"""MSG SEVIRI in HRIT segments: plain, wavelet-compressed or bz2."""

from __future__ import annotations

import re
import struct
from collections.abc import Iterator
from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np
from satpy.readers.seviri_l1b_native_hdr import hrit_epilogue, hrit_prologue

from nwcd.geo.grid import Grid
from nwcd.io.guards import reading
from nwcd.io.satellite import seviri, strips
from nwcd.io.satellite.parts import Part
from nwcd.io.satellite.strips import Order, Strip
from nwcd.io.satellite.xrit import Xrit
from nwcd.model.arrays import Array
from nwcd.model.arrival import Arrival
from nwcd.model.instruments import SATELLITES
from nwcd.model.traits import FileRole

NAME = re.compile(
    r"H-000-MSG\d__-(?P<satellite>MSG[1-4])(?P<service>\w{8})-\w{9}-\w{9}-(?P<time>\d{12})-"
)
_IMAGE = 0
_PROLOGUE = 128
_EPILOGUE = 129
_SEGMENT = 128
_LINE_QUALITY = 129
_MOST_SEGMENTS = 24  # of HRV
_LINES = np.dtype(
    [
        ("number", ">i4"),
        ("days", ">u2"),
        ("ms", ">u4"),
        ("validity", "u1"),
        ("radiometric", "u1"),
        ("geometric", "u1"),
    ]
)


def recognises(path: Path) -> bool:
    return True  # tried after the other HRIT formats; `inspect` says what a stranger is


def inspect(path: Path) -> Arrival:
    file = Xrit.open(path, check=True)
    if not (named := NAME.search(path.name) or NAME.search(file.name)):
        raise ValueError("it is HRIT, but not of MSG's SEVIRI or Himawari's AHI")
    satellite = SATELLITES[named["satellite"]]
    start = strips.named_time(named["time"])
    rapid = "RSS" in named["service"]
    contents: tuple[str, ...] = ()
    if file.file_type == _PROLOGUE:
        header = _record(file, hrit_prologue)
        strips.check_date(start, seviri.cycle_start(header), minutes=1)
        part = Part(role=FileRole.PROLOGUE, grid=seviri.disk_of(header))
    elif file.file_type == _EPILOGUE:
        _record(file, hrit_epilogue)
        part = Part(role=FileRole.EPILOGUE)
    elif file.file_type == _IMAGE:
        spacecraft, number, segment, first, last = struct.unpack_from(
            ">hbHHH", file.records[_SEGMENT]
        )
        if seviri.satellite_of(spacecraft) != satellite or not 1 <= number <= len(
            satellite.channels
        ):
            raise ValueError(f"its header gives spacecraft {spacecraft} and channel {number}")
        channel = satellite.channels[number - 1]
        lines = file.structure().lines
        if np.isfinite(times := _line_times(file)).any():
            strips.check_date(
                start, strips.as_time(np.nanmedian(times)), minutes=satellite.cycle_minutes
            )
        bottom = seviri.LINES - (segment - 1) * lines / channel.fineness
        rows = bottom - lines / channel.fineness, bottom
        if not (first <= segment <= last <= _MOST_SEGMENTS and rows[0] > -1):
            raise ValueError(f"its header says segment {segment} of {first} to {last}")
        disk = Grid.full_disk(satellite, file.navigation().longitude_deg)
        part = Part(grid=disk, rows=rows, segment=segment, planned=(first, last), northward=True)
        contents = (channel.name,)
    else:
        raise ValueError(f"it is an HRIT file of type {file.file_type}, not an image")
    sector = satellite.traits.sector("rapid_scan" if rapid else "full_disk")
    end = start + timedelta(minutes=sector.cadence_minutes)
    return Arrival(
        path=path,
        kind="satellite",
        format="seviri_hrit",
        start=start,
        end=end,
        satellite=satellite.id,
        sector=sector.name,
        contents=contents,
        detail=part.detail(),
    )


def read(arrival: Arrival, order: Order) -> Iterator[Strip]:
    with reading(path := order.headers[FileRole.PROLOGUE]):
        header = _record(Xrit.open(path), hrit_prologue)
        seviri.calibration(header, order.channel)
    file = Xrit.open(arrival.path)
    counts = file.counts()
    lines = _lines(file)
    counts[seviri.bad_lines(lines["validity"], lines["radiometric"], lines["geometric"])] = 0
    navigation = file.navigation()
    if order.channel.fineness == 1:
        south = seviri.LINES // 2 + 1 - navigation.line_offset
        east = seviri.LINES // 2 + 1 - navigation.column_offset
        yield seviri.place(header, order.channel, counts, _line_times(file), south, east)
        return
    coverage = None
    south = seviri.HRV_CENTRE + 1 - navigation.line_offset
    if FileRole.EPILOGUE in order.headers:
        with reading(path := order.headers[FileRole.EPILOGUE]):
            coverage = _record(Xrit.open(path), hrit_epilogue)["ImageProductionStats"][
                "ActualL15CoverageHRV"
            ]
    yield from seviri.place_windows(
        header, coverage, order.channel, counts, _line_times(file), south
    )


def _record(file: Xrit, layout: np.dtype[Any]) -> Any:
    if file.data_bytes < layout.itemsize:
        raise ValueError(f"cut short: it has {file.data_bytes} of {layout.itemsize} bytes")
    return np.frombuffer(file.data(), layout, 1)[0]


def _lines(file: Xrit) -> Array:
    return np.frombuffer(file.records[_LINE_QUALITY], _LINES, file.structure().lines)


def _line_times(file: Xrit) -> Array:
    lines = _lines(file)
    return seviri.seconds(lines["days"], lines["ms"])
