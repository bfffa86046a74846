"""Himawari Standard Data, plain or bz2. Only the lines that a region needs are kept."""

from __future__ import annotations

import re
import struct
from collections.abc import Iterator
from datetime import datetime, timedelta
from enum import IntEnum
from io import BufferedIOBase
from pathlib import Path

import numpy as np

from nwcd.geo.grid import Grid
from nwcd.io.guards import check_size
from nwcd.io.satellite import strips
from nwcd.io.satellite.parts import Part
from nwcd.io.satellite.strips import Order, Strip
from nwcd.model.arrays import Array
from nwcd.model.arrival import Arrival
from nwcd.model.channels import Channel
from nwcd.model.instruments import SATELLITES
from nwcd.store.layout import slot_of

_NAME = re.compile(r"HS_H\d\d_(\d{8}_\d{4})_")
_SECTORS = {"FL": "full_disk", "JP": "japan", "R3": "target"}
_REPEAT = timedelta(seconds=150)  # of the two small areas
_LONGEST_HEADER = 1 << 20
_BASIC_BYTES = 78  # of block 1, up to the header's length


class _Block(IntEnum):
    BASIC = 1
    DATA = 2
    PROJECTION = 3
    NAVIGATION = 4
    CALIBRATION = 5
    INTERCALIBRATION = 6
    SEGMENT = 7
    NAVIGATION_CORRECTION = 8
    TIMES = 9


class _Header:
    """The first nine blocks, numbered as in JMA's user's guide."""

    def __init__(self, file: BufferedIOBase) -> None:
        basic = strips.read_exactly(file, _BASIC_BYTES)
        order, platform, area, timeline, start, end, self.length = struct.unpack(
            "<5xB16s16x4s2xHdd8xI4x", basic
        )
        if order or not _BASIC_BYTES < self.length <= _LONGEST_HEADER:
            raise ValueError("damaged: its header's byte order or length is wrong")
        rest = basic + strips.read_exactly(file, self.length - _BASIC_BYTES)
        self.blocks = {}
        for number in _Block:
            found, size = struct.unpack_from("<BH", rest)
            if found != number:
                raise ValueError(f"damaged: header block {number} is missing")
            self.blocks[number] = rest[3:size]
            rest = rest[size:]
        name = platform.strip(b"\0 ").decode()
        self.area = area.decode()
        known = {satellite.platform: satellite for satellite in SATELLITES.values()}
        if name not in known or self.area[:2] not in _SECTORS:
            raise ValueError(f"nwcd does not read area {self.area!r} of {name!r}")
        self.satellite = known[name]
        self.begun, self.end = (
            strips.as_time(float(strips.mjd_seconds(day))) for day in (start, end)
        )
        self.start = self._nominal_start(timeline)
        self.columns, self.lines, packed = struct.unpack_from("<2xHHB", self.blocks[_Block.DATA])
        check_size(self.lines, self.columns)
        if packed:
            raise ValueError("its data block is compressed, which nwcd does not read")
        self.segments, self.segment = struct.unpack_from("<BB", self.blocks[_Block.SEGMENT])
        band = struct.unpack_from("<H", self.blocks[_Block.CALIBRATION])[0]
        if not (1 <= self.segment <= self.segments and 1 <= band <= len(self.satellite.channels)):
            raise ValueError(
                f"its header says band {band}, segment {self.segment} of {self.segments}"
            )
        self.channel = self.satellite.channels[band - 1]
        self.first_row = (self.segment - 1) * self.lines

    def _nominal_start(self, timeline: int) -> datetime:
        """Return the scan's start by its timeline, hhmm; if that is no time, by its first line."""
        into_cycle = timedelta()
        if _SECTORS[self.area[:2]] != "full_disk":
            into_cycle = (int(self.area[2:]) - 1) * _REPEAT
        hour, minute = divmod(timeline, 100)
        try:
            cycle = self.begun.replace(hour=hour, minute=minute, second=0, microsecond=0)
        except ValueError:
            return slot_of(self.begun - into_cycle, self.satellite.cycle_minutes) + into_cycle
        days = round((self.begun - cycle) / timedelta(days=1))
        return cycle + timedelta(days=days) + into_cycle

    def grid(self) -> Grid:
        """Return the grid of all the segments together."""
        longitude, factor, _, coff, loff, orbit, a, b = struct.unpack_from(
            "<dIIffddd", self.blocks[_Block.PROJECTION]
        )
        height = (orbit - a) * 1000
        step = strips.step_m(factor, height)
        shape = (self.lines * self.segments, self.columns)
        check_size(*shape, 0)
        corner = (1 - coff) * step, (loff - 1) * step
        return strips.check_grid(
            Grid(longitude, height, a * 1000, b * 1000, "y", *corner, step, step, *shape)
        )

    def line_times(self) -> Array:
        count = struct.unpack_from("<H", self.blocks[_Block.TIMES])[0]
        pairs = np.frombuffer(
            self.blocks[_Block.TIMES], [("line", "<u2"), ("day", "<f8")], count, 2
        )
        if count < 2:
            return np.linspace(self.begun.timestamp(), self.end.timestamp(), self.lines)
        first = struct.unpack_from("<2xH", self.blocks[_Block.SEGMENT])[0]
        return np.asarray(
            np.interp(
                first + np.arange(self.lines), pairs["line"], strips.mjd_seconds(pairs["day"])
            )
        )

    def table(self, channel: Channel) -> Array:
        wavelength_um, error, outside, gain, offset, *terms = struct.unpack_from(
            "<2xd2xHH11d", self.blocks[_Block.CALIBRATION]
        )
        if channel.solar:
            to_albedo, _, updated_gain, updated_offset = terms[:4]
            if updated_gain or updated_offset:
                gain = updated_gain
                offset = updated_offset
        radiance = np.arange(2**16) * gain + offset
        radiance[[error, outside]] = np.nan
        if channel.solar:
            return strips.plausible(np.maximum(100 * to_albedo * radiance, 0), channel)
        c0, c1, c2, _, _, _, c, h, k = terms  # the band correction, and physical constants
        metres = wavelength_um * 1e-6
        with np.errstate(invalid="ignore", divide="ignore"):
            effective = (
                h * c / (k * metres) / np.log1p(2 * h * c * c / (radiance * 1e6 * metres**5))
            )
        return strips.plausible(np.polyval([c2, c1, c0], effective), channel)


def recognises(path: Path) -> bool:
    return True  # no other format has its signature


def inspect(path: Path) -> Arrival:
    with strips.open_bytes(path) as file:
        header = _Header(file)
        strips.check_length(file, header.length + 2 * header.lines * header.columns)
    if named := _NAME.search(path.name):
        strips.check_date(
            strips.named_time(named[1], "%Y%m%d_%H%M"),
            header.begun,
            minutes=header.satellite.cycle_minutes + 1,
        )
    header.table(header.channel)
    grid = header.grid()
    sector = _SECTORS[header.area[:2]]
    fineness = max(round(header.satellite.pixel_m / grid.dx_m), 1)
    rows = header.first_row / fineness, (header.first_row + header.lines) / fineness
    part = Part(
        grid=grid.coarsened(fineness),
        rows=rows,
        segment=header.segment,
        planned=(1, header.segments),
    )
    return Arrival(
        path=path,
        kind="satellite",
        format="ahi_hsd",
        start=header.start,
        end=header.end,
        satellite=header.satellite.id,
        sector=sector,
        contents=(header.channel.name,),
        detail=part.detail(),
    )


def read(arrival: Arrival, order: Order) -> Iterator[Strip]:
    with strips.open_bytes(arrival.path) as file:
        header = _Header(file)
        grid = header.grid().window(header.first_row, 0, header.lines, header.columns)
        rows, columns = strips.within(grid, order.region)
        file.seek(header.length + 2 * rows.start * header.columns)
        data = strips.read_exactly(file, 2 * (rows.stop - rows.start) * header.columns)
    counts = np.frombuffer(data, "<u2").reshape(-1, header.columns)[:, columns]
    yield Strip(
        strips.part_of(grid, rows, columns),
        counts,
        header.table(order.channel),
        header.line_times()[rows],
    )
