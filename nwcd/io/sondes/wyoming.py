"""Reads the University of Wyoming's soundings as text lists, bare or within a web page.

A list gives only the nominal time and the station's place, so every level has those. A sounding
that lacks either is left out: a file's name is no safe guide to them.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from datetime import UTC, datetime

import numpy as np

from nwcd.io.sondes.gathering import Gathering, Sonde, components
from nwcd.model.arrays import Array
from nwcd.model.sonde import References, ReferenceWinds

HEADING = re.compile(r"^[ \t]*PRES[ \t]+HGHT\b.*$", re.MULTILINE)
_TAG = re.compile(r"<[^<>\n]*>")
_TITLE = re.compile(
    r"Observations (?:for Station (?P<station>\S+) )?at (?P<hour>\d\d) ?(?:Z|UTC)"
    r" (?P<day>\d\d?) (?P<month>[A-Za-z]{3}) (?P<year>\d{4})"
)
_TIME = re.compile(r"Observation time: *(\d{6}/\d{4})")
_LATITUDE = re.compile(r"latitude: *(-?\d+\.?\d*)", re.IGNORECASE)
_LONGITUDE = re.compile(r"longitude: *(-?\d+\.?\d*)", re.IGNORECASE)
_STATIONS = (re.compile(r"Station number: *(\w+)"), re.compile(r"Station identifier: *(\w+)"))
_ROW = re.compile(r" *\d+\.\d(\s|$)")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_SPEED_UNITS_MS = {"SKNT": 1852 / 3600, "SPED": 1.0}
_PA_PER_HPA = 100.0


def read_wyoming(text: str) -> References:
    gathering = Gathering()
    for number, sounding in enumerate(_soundings(without_tags(text)), start=1):
        with gathering.part(f"sounding {number}"):
            gathering.add_sonde(_sonde(sounding))
    return gathering.result("Wyoming text")


def without_tags(text: str) -> str:
    return _TAG.sub("", text)


def _soundings(text: str) -> Iterator[str]:
    """Cut the text at each title, and at each table that has none."""
    lines: list[str] = []
    has_table = False
    for line in text.splitlines():
        is_heading = bool(HEADING.match(line))
        is_title = bool(_TITLE.search(line))
        if has_table and (is_heading or is_title):
            yield "\n".join(lines)
            lines = []
            has_table = False
        elif is_title:
            lines = []
        lines.append(line)
        has_table |= is_heading
    yield "\n".join(lines)


def _sonde(text: str) -> Sonde:
    columns = _columns(text)
    speed = next((name for name in _SPEED_UNITS_MS if name in columns), None)
    if speed is None or "DRCT" not in columns:
        raise ValueError("its table has no columns of wind")
    latitude = _LATITUDE.search(text)
    longitude = _LONGITUDE.search(text)
    if not (latitude and longitude):
        raise ValueError(
            "it gives no position: keep or add the lines 'Station latitude: DEGREES' and"
            " 'Station longitude: DEGREES' below its table"
        )
    time_s = _time(text).timestamp()
    u, v = components(columns["DRCT"], columns[speed] * _SPEED_UNITS_MS[speed])
    levels = ReferenceWinds.of(
        len(u),
        time_s=time_s,
        lat_deg=float(latitude[1]),
        lon_deg=float(longitude[1]),
        pressure_pa=columns["PRES"] * _PA_PER_HPA,
        u_ms=u,
        v_ms=v,
    )
    return Sonde(_station(text), time_s, levels)


def _columns(text: str) -> dict[str, Array]:
    """Read the table. Cells may be blank, and each ends where its column's name ends."""
    heading = HEADING.search(text)
    if heading is None:
        raise ValueError("it has no table")
    rows = [line for line in text[heading.end() :].splitlines() if _ROW.match(line)]
    columns = {}
    start = 0
    for name in re.finditer(r"\S+", heading[0]):
        columns[name[0]] = np.array([_cell(row, start, name.end()) for row in rows], float)
        start = name.end()
    return columns


def _cell(row: str, start: int, end: int) -> float:
    """Return NaN for a cell that is blank, cut short, out of line or no number."""
    cell = row[start:end]
    if len(row) < end or cell.endswith(" "):
        return np.nan
    try:
        return float(cell)
    except ValueError:
        return np.nan


def _time(text: str) -> datetime:
    title = _TITLE.search(text)
    if title and title["month"].lower() in _MONTHS:  # unlike the other, it has the century
        month = _MONTHS.index(title["month"].lower()) + 1
        return datetime(
            int(title["year"]), month, int(title["day"]), int(title["hour"]), tzinfo=UTC
        )
    if stated := _TIME.search(text):
        return datetime.strptime(stated[1], "%y%m%d/%H%M").replace(tzinfo=UTC)
    raise ValueError(
        "it gives no time: keep or add the line 'Observation time: YYMMDD/HHMM' below its table"
    )


def _station(text: str) -> str:
    for pattern in _STATIONS:
        if found := pattern.search(text):
            return found[1]
    for line in text.splitlines():
        if title := _TITLE.search(line):
            return title["station"] or line.split()[0]
    return ""
