"""Finds the messages of a GRIB file, and hides ecCodes behind one small class."""

from __future__ import annotations

import mmap
import struct
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import eccodes
import numpy as np

from nwcd.model.arrays import Array

# A whole run of a global model on all its levels is about 40 GB in 60,000 messages.
MAX_FILE_BYTES = 256 << 30
MAX_MESSAGES = 200_000
MAX_POINTS = 60_000_000
_LONGEST_GAP = 1 << 16  # between messages, for padding or a bulletin's heading


class Field:
    """One field of a message."""

    def __init__(self, handle: Any) -> None:
        self._handle = handle

    def text(self, key: str) -> str:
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
        """Return the ``data`` (run) or ``validity`` time."""
        day, time = self.whole(f"{kind}Date"), self.whole(f"{kind}Time")
        return datetime(
            day // 10000, day // 100 % 100, day % 100, time // 100, time % 100, tzinfo=UTC
        )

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
        eccodes.codes_set(self._handle, "missingValue", 1e20)
        values = self.array("values")
        values[values == 1e20] = np.nan
        return values


def fields(path: Path, offsets: Iterable[int] | None = None) -> Iterator[tuple[int, Field]]:
    """Yield each field with its message's offset. It is valid only until the next is asked for."""
    with _mapped(path) as data:
        for offset in list(_offsets(data)) if offsets is None else offsets:
            for single in _singles(data[offset : offset + _length(data, offset)]):
                handle = eccodes.codes_new_from_message(single)
                try:
                    yield offset, Field(handle)
                finally:
                    eccodes.codes_release(handle)


def is_grib(path: Path) -> bool:
    with _mapped(path) as data:
        return _next(data, 0) >= 0


@contextmanager
def _mapped(path: Path) -> Iterator[mmap.mmap]:
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        yield data


def _next(data: mmap.mmap, start: int) -> int:
    offset = data.find(b"GRIB", start, start + _LONGEST_GAP)
    while offset >= 0 and data[offset + 7 : offset + 8] not in (b"\1", b"\2", b""):
        offset = data.find(b"GRIB", offset + 4, start + _LONGEST_GAP)
    return offset


def _offsets(data: mmap.mmap) -> Iterator[int]:
    offset, count = _next(data, 0), 0
    if offset < 0:
        raise ValueError("it is not GRIB")
    while offset >= 0:
        if (count := count + 1) > MAX_MESSAGES:
            raise ValueError(f"it has more messages than the limit of {MAX_MESSAGES}")
        yield offset
        offset = _next(data, offset + _length(data, offset))


def _length(data: mmap.mmap, offset: int) -> int:
    def three_bytes(at: int) -> int:
        return int.from_bytes(data[at : at + 3])

    if data[offset + 7 : offset + 8] == b"\2":
        length = int.from_bytes(data[offset + 8 : offset + 16])
    elif (length := three_bytes(offset + 4)) & 0x800000 and data[
        offset + length - 4 : offset + length
    ] != b"7777":
        # ECMWF's long GRIB 1 messages count in units of 120 bytes, less the data section's length.
        section = offset + 8 + three_bytes(offset + 8)
        for flag in (0x80, 0x40):
            section += three_bytes(section) if data[offset + 15] & flag else 0
        length = (length & 0x7FFFFF) * 120 - three_bytes(section) + 4
    if length < 20 or offset + length > len(data):
        raise ValueError(f"cut short: the message at byte {offset} is not complete")
    if data[offset + length - 4 : offset + length] != b"7777":
        raise ValueError(f"damaged: the message at byte {offset} does not end as GRIB does")
    return length


def _singles(message: bytes) -> Iterator[bytes]:
    """Split a GRIB 2 message that holds several fields, such as u and v.

    ecCodes has a mode for these, but it keeps state between files and mixes fields up.
    """
    if message[7] != 2:
        yield message
        return
    sections: dict[int, memoryview] = {}
    view, at = memoryview(message), 16
    while at < len(message) - 4:
        length, number = struct.unpack_from(">IB", message, at)
        if length < 5 or not 1 <= number <= 7:
            raise ValueError("damaged: a message has a section that GRIB 2 does not define")
        if not (number == 6 and message[at + 5] == 254):  # 254 repeats the last bitmap
            sections[number] = view[at : at + length]
        at += length
        if number == 7:
            body = [sections[n] for n in sorted(sections)]
            yield b"".join([message[:8], (20 + sum(map(len, body))).to_bytes(8), *body, b"7777"])
