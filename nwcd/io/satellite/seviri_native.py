"""MSG SEVIRI in the native format: one file for all channels, with or without archive header."""

from __future__ import annotations

import re
from collections.abc import Iterator
from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np
from satpy.readers.seviri_l1b_native_hdr import get_native_header, native_trailer

from nwcd.io.guards import check_size
from nwcd.io.satellite import seviri, strips
from nwcd.io.satellite.parts import Part
from nwcd.io.satellite.strips import Order, Strip
from nwcd.model.arrays import Array
from nwcd.model.arrival import Arrival
from nwcd.model.series import NATIVE_SIGNATURE

_NAME = re.compile(r"MSG15-\d{4}-NA-(\d{14})")
_LINE_HEADER = [
    ("packet", "V56"), ("days", ">u2"), ("ms", ">u4"), ("validity", "u1"), ("radiometric", "u1"),
    ("geometric", "u1"),
]  # fmt: skip


class _Native:
    """The file's layout. Each line has a record for each channel, and three for HRV."""

    def __init__(self, path: Path) -> None:
        with strips.open_bytes(path) as file:
            archived = file.read(len(NATIVE_SIGNATURE)) == NATIVE_SIGNATURE
            layout = get_native_header(archived)
            file.seek(0)
            whole = np.frombuffer(strips.read_exactly(file, layout.itemsize), layout)[0]
            self.path = path
            self.start = layout.itemsize
            self.header = whole["15_DATA_HEADER"]

            def selected(key: str, default: Any) -> Any:
                if not archived:
                    return default
                return type(default)(
                    whole["15_SECONDARY_PRODUCT_HEADER"][key]["Value"].decode().strip("\0 \n")
                )

            self.satellite = seviri.satellite_of(
                self.header["SatelliteStatus"]["SatelliteDefinition"]["SatelliteId"]
            )
            marks = zip(
                self.satellite.channels, selected("SelectedBandIDs", "X" * 12), strict=False
            )
            self.channels = [channel for channel, mark in marks if mark == "X"]
            self.south = selected("SouthLineSelectedRectangle", 1)
            self.east = selected("EastColumnSelectedRectangle", 1)
            self.lines = selected("NumberLinesVISIR", seviri.LINES)
            self.columns = selected("WestColumnSelectedRectangle", seviri.LINES) - self.east + 1
            hrv_columns = selected("NumberColumnsHRV", 3 * seviri.LINES)
            if self.columns == seviri.LINES:
                hrv_columns //= 2  # the full disk holds a window of half its width
            check_size(self.lines, max(self.columns, hrv_columns))
            records = []
            for channel in self.channels:
                columns = hrv_columns if channel.fineness > 1 else self.columns
                data_bytes = (columns + 3) // 4 * 5  # four counts fill five bytes
                record = [*_LINE_HEADER, ("data", "u1", data_bytes)]
                records.append((channel.name, record, (channel.fineness,)))
            self.line = np.dtype(records)
            end = self.start + self.lines * self.line.itemsize
            strips.check_length(file, end + native_trailer.itemsize)
            file.seek(end)
            trailer = np.frombuffer(
                strips.read_exactly(file, native_trailer.itemsize), native_trailer
            )
        self.statistics = trailer[0]["15TRAILER"]["ImageProductionStats"]

    def records(self, channel: str, first: int, count: int) -> Array:
        with strips.open_bytes(self.path) as file:
            file.seek(self.start + first * self.line.itemsize)
            return np.frombuffer(strips.read_exactly(file, count * self.line.itemsize), self.line)[
                channel
            ].ravel()


def recognises(path: Path) -> bool:
    return True  # no other format has its signature or suffix


def inspect(path: Path) -> Arrival:
    file = _Native(path)
    start = seviri.cycle_start(file.header)
    disk = seviri.disk_of(file.header)
    if named := _NAME.search(path.name):  # the name gives the scan's end
        strips.check_date(
            strips.named_time(named[1], "%Y%m%d%H%M%S") - timedelta(minutes=15), start, 16
        )
    rapid = bool(file.statistics["ActualScanningSummary"]["ReducedScan"])
    top = seviri.LINES + 1 - file.south - file.lines
    left = seviri.LINES + 1 - file.east - file.columns
    part = Part(grid=disk.window(top, left, file.lines, file.columns), rows=(0, file.lines))
    sector = file.satellite.traits.sector("rapid_scan" if rapid else "full_disk")
    end = start + timedelta(minutes=sector.cadence_minutes)
    contents = tuple(channel.name for channel in file.channels)
    return Arrival(
        path=path,
        kind="satellite",
        format="seviri_native",
        start=start,
        end=end,
        satellite=file.satellite.id,
        sector=sector.name,
        contents=contents,
        detail=part.detail(),
    )


def read(arrival: Arrival, order: Order) -> Iterator[Strip]:
    file = _Native(arrival.path)
    channel = order.channel
    sector = Part.of(arrival).grid
    assert sector
    rows, _ = strips.within(sector, order.region)
    first = file.lines - rows.stop
    records = file.records(channel.name, first, rows.stop - rows.start)
    counts = strips.unpack_ten_bits(records["data"])
    times = seviri.seconds(records["days"], records["ms"])
    counts[seviri.bad_lines(records["validity"], records["radiometric"], records["geometric"])] = 0
    south, east = (
        channel.fineness * (number - 1) + 1 for number in (file.south + first, file.east)
    )
    if channel.fineness > 1 and file.columns == seviri.LINES:
        coverage = file.statistics["ActualL15CoverageHRV"]
        yield from seviri.place_windows(file.header, coverage, channel, counts, times, south)
    else:
        yield seviri.place(file.header, channel, counts, times, south, east)
