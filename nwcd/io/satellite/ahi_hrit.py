"""Himawari AHI in JMA's HRIT, whose infrared pixels are 4 km by HimawariCast, 2 km by EUMETCast."""

from __future__ import annotations

import re
import struct
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np

from nwcd.config.aliases import channel_name
from nwcd.geo.grid import Grid
from nwcd.io.guards import check_size
from nwcd.io.satellite import strips
from nwcd.io.satellite.parts import Part
from nwcd.io.satellite.strips import Order, Strip
from nwcd.io.satellite.xrit import Xrit
from nwcd.model.arrays import Array
from nwcd.model.arrival import Arrival
from nwcd.model.channels import Channel
from nwcd.model.instruments import SATELLITES
from nwcd.model.series import HIMAWARI, MSG

NAME = re.compile(r"IMG_DK01(?P<band>VIS|IR[1-4]|B\d\d)_(?P<time>\d{12})")
_CALIBRATION = 3
_SEGMENT = 128
_TIMES = 131
_HIMAWARI_9_FROM = datetime(2022, 12, 13, 5, tzinfo=UTC)
# The bands that HimawariCast sends finer than the rest, by their columns: the visible one, and by
# night band 7. EUMETCast sends all bands alike, so only the rest of a scan can tell its grid.
_FINENESS = {"VIS": {11000: 4}, "B07": {5500: 2}}


def recognises(path: Path) -> bool:
    return bool(NAME.search(path.name) or NAME.search(Xrit.open(path).name))


def inspect(path: Path, expected: str = "") -> Arrival:
    """The files do not name their satellite: it is the one ``expected``, or that of the date."""
    file = Xrit.open(path, check=True)
    named = NAME.search(path.name) or NAME.search(file.name)
    assert named
    start = strips.named_time(named["time"])
    usual = "HIMA09" if start >= _HIMAWARI_9_FROM else "HIMA08"
    is_himawari = any(spacecraft.id == expected for spacecraft in HIMAWARI.spacecraft)
    satellite = SATELLITES[expected if is_himawari else usual]
    channel = satellite.channel(channel_name(named["band"], satellite))
    _table(file, channel)
    strips.check_date(
        start, strips.as_time(_line_times(file)[0]), minutes=satellite.cycle_minutes + 1
    )
    segment, segments = _segment(file)
    lines = file.structure().lines
    grid = _grid(file)
    fineness = _FINENESS.get(named["band"], {}).get(grid.columns, 1)
    rows = (segment - 1) * lines / fineness, segment * lines / fineness
    part = Part(
        grid=_grid(file, fineness),
        rows=rows,
        segment=segment,
        planned=(1, segments),
        family=named["band"],
        own_grid=_segment_grid(file) if named["band"] in _FINENESS else None,
    )
    end = start + timedelta(minutes=satellite.cycle_minutes)
    return Arrival(
        path=path,
        kind="satellite",
        format="ahi_hrit",
        start=start,
        end=end,
        satellite=satellite.id,
        sector="full_disk",
        contents=(channel.name,),
        detail=part.detail(),
    )


def read(arrival: Arrival, order: Order) -> Iterator[Strip]:
    file = Xrit.open(arrival.path)
    yield Strip(_segment_grid(file), file.counts(), _table(file, order.channel), _line_times(file))


def _segment_grid(file: Xrit) -> Grid:
    segment, _ = _segment(file)
    structure = file.structure()
    first_row = (segment - 1) * structure.lines
    return _grid(file).window(first_row, 0, structure.lines, structure.columns)


def _segment(file: Xrit) -> tuple[int, int]:
    segment, segments = struct.unpack_from(">BB", file.records[_SEGMENT])
    if segment > segments:
        raise ValueError(f"its header says segment {segment} of {segments}")
    return (segment, segments) if segment else (1, 1)


def _grid(file: Xrit, coarseness: int = 1) -> Grid:
    """Return the grid of all the segments together, with the CGMS ellipsoid that MSG has too."""
    navigation = file.navigation()
    structure = file.structure()
    _, segments = _segment(file)
    rows = structure.lines * segments // coarseness
    columns = structure.columns // coarseness
    check_size(rows, columns, bytes_each=0)
    step_m = strips.step_m(round(navigation.column_factor / coarseness), MSG.disk.height_m)
    grid = Grid(
        longitude_deg=navigation.longitude_deg,
        height_m=MSG.disk.height_m,
        a_m=MSG.disk.a_m,
        b_m=MSG.disk.b_m,
        sweep="y",
        x0_m=(1 - navigation.column_offset / coarseness) * step_m,
        y0_m=(rows - navigation.line_offset / coarseness) * step_m,
        dx_m=step_m,
        dy_m=step_m,
        rows=rows,
        columns=columns,
    )
    return strips.check_grid(grid)


def _line_times(file: Xrit) -> Array:
    text = file.records[_TIMES].decode("ascii", "replace")
    lines, days = (
        np.array(re.findall(rf"{key}:=([\d.]+)", text), float) for key in ("LINE", "TIME")
    )
    seconds = strips.mjd_seconds(days[[0, -1]])  # those between are swaths' and not monotonic
    return np.asarray(
        np.interp(lines[0] + np.arange(file.structure().lines), lines[[0, -1]], seconds)
    )


def _table(file: Xrit, channel: Channel) -> Array:
    pairs = re.findall(
        r"(?:^|\r)(\d+):=(-?[\d.]+)", file.records[_CALIBRATION].decode("ascii", "replace")
    )
    if not pairs:
        raise ValueError("it has no calibration table")
    table = np.interp(np.arange(2**16), *np.array(pairs, float).T)
    table[-1] = np.nan
    return strips.plausible(table, channel)
