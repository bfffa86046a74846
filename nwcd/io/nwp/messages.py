"""Finds the messages of a GRIB file, and hides ecCodes behind one small class."""

from __future__ import annotations

import os
import struct
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import eccodes
import numpy as np

from nwcd.io.packed import unpacked
from nwcd.model.arrays import Array

# A whole run of a global model on all its levels is about 40 GB in 60,000 messages.
MAX_FILE_BYTES = 256 << 30
MAX_MESSAGES = 200_000
MAX_POINTS = 60_000_000
_LONGEST_GAP = 1 << 16  # between messages, for padding or a bulletin's heading
_MISSING = 1e20

# The layout of a message (WMO Manual on Codes, FM 92), in bytes.
_START = b"GRIB"
_END = b"7777"
_EDITION_AT = 7
_GRIB1_LENGTH_AT = 4
_GRIB1_INDICATOR = 8
_GRIB1_FLAGS_AT = 15
_GRIB1_HAS_GRID = 0x80
_GRIB1_HAS_BITMAP = 0x40
_GRIB1_LONG = 0x800000  # ECMWF's mark on a length that is counted in units
_GRIB1_LONG_UNIT = 120
_GRIB2_LENGTH_AT = 8
_GRIB2_INDICATOR = 16
_SHORTEST_MESSAGE = _GRIB2_INDICATOR + len(_END)
_SECTION_HEADER = struct.Struct(">IB")  # length and number
_BITMAP_SECTION = 6
_DATA_SECTION = 7
_SAME_BITMAP = 254


class Field:
    """One field of a message."""

    def __init__(self, handle: Any) -> None:
        self._handle = handle

    def text(self, key: str, default: str | None = None) -> str:
        if default is not None and not eccodes.codes_is_defined(self._handle, key):
            return default
        return str(eccodes.codes_get_string(self._handle, key))

    def number(self, key: str, default: float | None = None) -> float:
        if default is not None and not eccodes.codes_is_defined(self._handle, key):
            return default
        return float(eccodes.codes_get_double(self._handle, key))

    def whole(self, key: str, default: int | None = None) -> int:
        if default is not None and not eccodes.codes_is_defined(self._handle, key):
            return default
        return int(eccodes.codes_get_long(self._handle, key))

    def array(self, key: str) -> Array:
        return np.asarray(eccodes.codes_get_double_array(self._handle, key))

    def time(self, kind: str) -> datetime:
        """Return the ``data`` (run) or ``validity`` time.

        A field that is no forecast, such as an image or a nudging analysis, has only the first.
        """
        try:
            date = self.whole(f"{kind}Date")
        except eccodes.CodesInternalError:
            has_level = eccodes.codes_is_defined(self._handle, "typeOfLevel")
            if kind == "data" or (has_level and self.text("stepType", "") == "instant"):
                raise
            return self.time("data")
        year, month_and_day = divmod(date, 10000)
        month, day = divmod(month_and_day, 100)
        hour, minute = divmod(self.whole(f"{kind}Time"), 100)
        return datetime(year, month, day, hour, minute, tzinfo=UTC)

    def points(self) -> int:
        counts = [self.whole("numberOfDataPoints")]
        if self.whole("edition") == 2:
            counts.append(self.whole("numberOfValues"))
        if max(counts) > MAX_POINTS:
            raise ValueError(
                f"a field declares {max(counts)} points, past the limit of {MAX_POINTS}"
            )
        return counts[0]

    def values(self) -> Array:
        """Return the values, NaN where missing."""
        self.points()
        eccodes.codes_set(self._handle, "missingValue", _MISSING)
        values = self.array("values")
        values[values == _MISSING] = np.nan
        return values


class _Contents:
    """An open file, to be sliced. A memory map would kill the process if the file shrank."""

    def __init__(self, descriptor: int) -> None:
        self._descriptor = descriptor
        self._opened = os.fstat(descriptor)

    def __len__(self) -> int:
        return self._opened.st_size

    def __getitem__(self, part: slice) -> bytes:
        start, stop, _ = part.indices(len(self))
        return os.pread(self._descriptor, max(stop - start, 0), start)

    def rewritten(self) -> bool:
        now = os.fstat(self._descriptor)
        return (now.st_size, now.st_mtime_ns) != (len(self), self._opened.st_mtime_ns)


def fields(path: Path, offsets: Iterable[int] | None = None) -> Iterator[tuple[int, Field]]:
    """Yield each field with its message's offset. It is valid only until the next is asked for.

    In a packed file, offsets are those of the plain contents.
    """
    with _opened(path) as data:
        for offset in list(_offsets(data)) if offsets is None else offsets:
            try:
                message = data[offset : offset + _length(data, offset)]
            except ValueError as error:
                raise changed(offset) from error
            if not message.startswith(_START) or (offsets is not None and data.rewritten()):
                raise changed(offset)
            for single in _singles(message):
                handle = eccodes.codes_new_from_message(single)
                try:
                    yield offset, Field(handle)
                finally:
                    eccodes.codes_release(handle)


def changed(offset: int) -> ValueError:
    """Return the error for a file whose messages are not where they were."""
    return ValueError(f"changed since it was inspected: the message at byte {offset} is gone")


def is_grib(path: Path) -> bool:
    with _opened(path) as data:
        return _next(data, 0) >= 0


@contextmanager
def _opened(path: Path) -> Iterator[_Contents]:
    with unpacked(path, MAX_FILE_BYTES) as plain, plain.open("rb") as file:
        yield _Contents(file.fileno())


def _edition(data: _Contents | bytes, offset: int) -> int | None:
    """Return None if the file ends first."""
    at = offset + _EDITION_AT
    return next(iter(data[at : at + 1]), None)


def _next(data: _Contents, start: int) -> int:
    """Return where the next message starts, or -1."""
    for reach in (len(_START), _LONGEST_GAP):  # most follow at once
        gap = data[start : start + reach]
        at = gap.find(_START)
        while at >= 0:
            if _edition(data, start + at) in (1, 2, None):
                return start + at
            at = gap.find(_START, at + len(_START))
    return -1


def _offsets(data: _Contents) -> Iterator[int]:
    offset = _next(data, 0)
    count = 0
    if offset < 0:
        raise ValueError("it is not GRIB")
    while offset >= 0:
        count += 1
        if count > MAX_MESSAGES:
            raise ValueError(f"it has more messages than the limit of {MAX_MESSAGES}")
        yield offset
        offset = _next(data, offset + _length(data, offset))


def _length(data: _Contents, offset: int) -> int:
    if _edition(data, offset) == 2:
        length = int.from_bytes(data[offset + _GRIB2_LENGTH_AT : offset + _GRIB2_INDICATOR])
    else:
        length = _grib1_length(data, offset)
    if length < _SHORTEST_MESSAGE or offset + length > len(data):
        raise ValueError(f"cut short: the message at byte {offset} is not complete")
    if not _ends_at(data, offset + length):
        raise ValueError(f"damaged: the message at byte {offset} does not end as GRIB does")
    return length


def _ends_at(data: _Contents, end: int) -> bool:
    return data[end - len(_END) : end] == _END


def _grib1_length(data: _Contents, offset: int) -> int:
    def length_at(at: int) -> int:
        return int.from_bytes(data[at : at + 3])

    length = length_at(offset + _GRIB1_LENGTH_AT)
    if not length & _GRIB1_LONG or _ends_at(data, offset + length):
        return length
    # A long message keeps what its units overshoot in place of the data section's length.
    section = offset + _GRIB1_INDICATOR
    section += length_at(section)
    flags = int.from_bytes(data[offset + _GRIB1_FLAGS_AT : offset + _GRIB1_FLAGS_AT + 1])
    for flag in (_GRIB1_HAS_GRID, _GRIB1_HAS_BITMAP):
        if flags & flag:
            section += length_at(section)
    return (length - _GRIB1_LONG) * _GRIB1_LONG_UNIT - length_at(section) + len(_END)


def _singles(message: bytes) -> Iterator[bytes]:
    """Split a GRIB 2 message that holds several fields, such as u and v.

    ecCodes has a mode for these, but it keeps state between files and mixes fields up.
    """
    if _edition(message, 0) != 2:
        yield message
        return
    sections: dict[int, memoryview] = {}
    view = memoryview(message)
    at = _GRIB2_INDICATOR
    while at < len(message) - len(_END):
        length, number = _SECTION_HEADER.unpack_from(message, at)
        if length < _SECTION_HEADER.size or not 1 <= number <= _DATA_SECTION:
            raise ValueError("damaged: a message has a section that GRIB 2 does not define")
        if number != _BITMAP_SECTION or message[at + _SECTION_HEADER.size] != _SAME_BITMAP:
            sections[number] = view[at : at + length]
        at += length
        if number == _DATA_SECTION:
            body = [sections[n] for n in sorted(sections)]
            total = _SHORTEST_MESSAGE + sum(map(len, body))
            yield b"".join([message[:_GRIB2_LENGTH_AT], struct.pack(">Q", total), *body, _END])
