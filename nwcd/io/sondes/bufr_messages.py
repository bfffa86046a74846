"""Finds the messages of a BUFR file, and their sections (WMO tables, FM 94)."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np

START = re.compile(rb"BUFR...[\x02-\x04]", re.DOTALL)  # the length, then the edition
_END = b"7777"
_INDICATOR_BYTES = 8
_LENGTH_BYTES = 3
# Places within section 1, by edition.
_FLAGS_AT = {2: 7, 3: 7, 4: 9}
_CATEGORY_AT = {2: 8, 3: 8, 4: 10}
_YEAR = slice(15, 17)  # in edition 4; the earlier ones give no century
_MONTH_TO_SECOND = slice(17, 22)
_SHORTEST_IDENTIFICATION = 17
_HAS_LOCAL_SECTION = 0x80
# Places within section 3.
_SUBSETS = slice(4, 6)
_COMPRESSION_AT = 6
_DESCRIPTORS_AT = 7
_COMPRESSED = 0x40
_DATA_AT = 4  # within section 4


@dataclass(frozen=True)
class Message:
    whole: bytes
    category: int  # BUFR's table A
    subsets: int
    compressed: bool
    descriptors: list[int]  # each as the number FXXYYY
    data: bytes
    typical_time_s: float  # of the whole message, or NaN
    description_at: tuple[int, int]  # where section 3 starts and ends


def find_messages(contents: bytes) -> Iterator[bytes | None]:
    """Yield each message, or None for one that does not end where it says.

    Whatever lies between messages, such as a bulletin's heading, is passed over.
    """
    position = 0
    while found := START.search(contents, position):
        start = found.start()
        end = start + int.from_bytes(found[0][4:7])
        if end > found.end() and contents[end - len(_END) : end] == _END:
            yield contents[start:end]
            position = end
        else:
            yield None
            position = found.end()
    if b"BUFR" in contents[max(position, len(contents) - _INDICATOR_BYTES) :]:
        yield None


def split_message(whole: bytes) -> Message:
    """Raise ValueError if the sections do not fit the message."""
    edition = whole[_INDICATOR_BYTES - 1]
    rest = whole[_INDICATOR_BYTES : -len(_END)]
    identification, rest = _section(rest, 1, _SHORTEST_IDENTIFICATION)
    if identification[_FLAGS_AT[edition]] & _HAS_LOCAL_SECTION:
        _, rest = _section(rest, 2, _LENGTH_BYTES)
    start = len(whole) - len(_END) - len(rest)
    description, rest = _section(rest, 3, _DESCRIPTORS_AT + 2)
    data, _ = _section(rest, 4, _DATA_AT)
    count = (len(description) - _DESCRIPTORS_AT) // 2
    packed = np.frombuffer(description, ">u2", count, _DESCRIPTORS_AT).astype(int)
    descriptors = (packed >> 14) * 100_000 + (packed >> 8 & 0x3F) * 1000 + (packed & 0xFF)
    subsets = int.from_bytes(description[_SUBSETS])
    if subsets == 0:
        raise ValueError("it holds no report")
    return Message(
        whole=whole,
        category=identification[_CATEGORY_AT[edition]],
        subsets=subsets,
        compressed=bool(description[_COMPRESSION_AT] & _COMPRESSED),
        descriptors=descriptors.tolist(),
        data=data[_DATA_AT:],
        typical_time_s=_typical_time_s(identification) if edition == 4 else np.nan,
        description_at=(start, start + len(description)),
    )


def _typical_time_s(identification: bytes) -> float:
    try:
        year = int.from_bytes(identification[_YEAR])
        month, day, hour, minute, second = identification[_MONTH_TO_SECOND]
        return datetime(year, month, day, hour, minute, second, tzinfo=UTC).timestamp()
    except ValueError:
        return np.nan


def _section(rest: bytes, number: int, shortest: int) -> tuple[bytes, bytes]:
    length = int.from_bytes(rest[:_LENGTH_BYTES])
    if not shortest <= length <= len(rest):
        raise ValueError(f"damaged: the length of its section {number} is impossible")
    return rest[:length], rest[length:]
