"""Reads the sounding data of the Integrated Global Radiosonde Archive, version 2."""

from __future__ import annotations

import re
from collections.abc import Iterator
from datetime import UTC, datetime

import numpy as np

from nwcd.io.sondes.ascent import Ascent, Levels, located
from nwcd.io.sondes.gathering import Gathering, components
from nwcd.model.arrays import Array
from nwcd.model.sonde import References

HEADER = re.compile(rb"^(?:\xef\xbb\xbf)?#[A-Z]{2}\w{9} \d{4} [ \d]\d [ \d]\d ", re.MULTILINE)
# The columns of a header, after its "#".
_STATION = slice(0, 11)
_DATE = (slice(12, 16), slice(17, 19), slice(20, 22))
_NOMINAL_HOUR = slice(23, 25)
_RELEASE_HOUR = slice(26, 28)
_RELEASE_MINUTE = slice(28, 30)
_LEVEL_COUNT = slice(31, 35)
_LATITUDE = slice(54, 61)
_LONGITUDE = slice(62, 70)
# The columns of a level.
_ELAPSED = slice(3, 8)  # MMMSS
_PRESSURE = slice(9, 15)
_HEIGHT = slice(16, 21)
_DIRECTION = slice(40, 45)
_SPEED = slice(46, 51)
_MISSING = (-9999, -8888)
_NO_TIME = 99
_DEG_PER_COUNT = 1e-4
_MS_PER_COUNT = 0.1
_HOUR_S = 3600
_DAY_S = 86_400


def read_igra(contents: bytes, span_s: tuple[float, float] | None = None) -> References:
    """With a span, read only the soundings within a day of it: a file may hold decades."""
    gathering = Gathering()
    for number, sounding in enumerate(_soundings(contents), start=1):
        with gathering.part(f"sounding {number}"):
            header, _, table = sounding.partition(b"\n")
            day_s = _day_s(header)
            if span_s and not span_s[0] - 2 * _DAY_S <= day_s <= span_s[1] + _DAY_S:
                gathering.pass_over()
                continue
            gathering.add_sonde(located(_ascent(header, table, day_s)))
    return gathering.result("IGRA 2")


def _soundings(contents: bytes) -> Iterator[bytes]:
    start = contents.find(b"#", 0)
    while start >= 0:
        end = contents.find(b"#", start + 1)
        yield contents[start + 1 : end if end >= 0 else len(contents)]
        start = end


def _ascent(header: bytes, table: bytes, day_s: float) -> Ascent:
    if len(header.rstrip()) > _LONGITUDE.stop:
        raise ValueError("its header is not that of sounding data; derived parameters are not read")
    rows = [row for row in table.splitlines() if row.strip()]
    declared = _number(header, _LEVEL_COUNT)
    if len(rows) != declared:
        raise ValueError(f"cut short or damaged: it has {len(rows)} of its {declared} levels")
    minutes, seconds = np.divmod(_column(rows, _ELAPSED), 100)
    u, v = components(_column(rows, _DIRECTION), _column(rows, _SPEED) * _MS_PER_COUNT)
    nominal_s, release_s = _times_s(header, day_s)
    elapsed_s = 60 * minutes + seconds
    if release_s is None:
        elapsed_s[:] = 0
    elif nominal_s is not None and not (elapsed_s > 0).any():
        # The balloon takes an hour to pass the winds' levels. Take the nominal time, within that.
        elapsed_s[:] = np.clip(nominal_s - release_s, 0, _HOUR_S)
    launch_s = nominal_s if release_s is None else release_s
    if launch_s is None:
        raise ValueError("it gives no time")
    return Ascent(
        station=header[_STATION].decode("latin-1"),
        launch_time_s=launch_s,
        lat_deg=_number(header, _LATITUDE) * _DEG_PER_COUNT,
        lon_deg=_number(header, _LONGITUDE) * _DEG_PER_COUNT,
        levels=Levels.of(
            len(rows),
            pressure_pa=_column(rows, _PRESSURE),
            height_m=_column(rows, _HEIGHT),
            elapsed_s=elapsed_s,
            u_ms=u,
            v_ms=v,
        ),
    )


def _day_s(header: bytes) -> float:
    year, month, day = (_number(header, columns) for columns in _DATE)
    return datetime(year, month, day, tzinfo=UTC).timestamp()


def _times_s(header: bytes, day_s: float) -> tuple[float | None, float | None]:
    """Return the nominal time and that of the release, which may be on the day before."""
    nominal_hour = _number(header, _NOMINAL_HOUR)
    hour = _number(header, _RELEASE_HOUR)
    minute = _number(header, _RELEASE_MINUTE)
    nominal_s = day_s + nominal_hour * _HOUR_S if 0 <= nominal_hour < 24 else None
    if not 0 <= hour < 24:
        return nominal_s, None
    release_s = day_s + hour * _HOUR_S + (0 if minute == _NO_TIME else 60 * minute)
    if nominal_s is not None:
        release_s -= _DAY_S * round((release_s - nominal_s) / _DAY_S)
    return nominal_s, release_s


def _column(rows: list[bytes], columns: slice) -> Array:
    values = np.array([_number(row, columns) for row in rows], float)
    return np.where(np.isin(values, _MISSING), np.nan, values)


def _number(line: bytes, columns: slice) -> int:
    if len(line) < columns.stop:
        raise ValueError("cut short or damaged: a line ends early")
    try:
        return int(line[columns])
    except ValueError:
        raise ValueError(f"damaged: {line[columns].decode('latin-1')!r} is no number") from None
