"""Shortens what ecCodes decodes of an IASI message, where only times and places are wanted."""

from __future__ import annotations

import numpy as np

from nwcd.io.sondes.bufr_messages import Message

_SEQUENCES = (340001, 340007, 340008)
# The descriptors with which all three begin, up to the footprint's number in its scan.
_HEAD = (
    1007, 1031, 2019, 2020, 4001, 4002, 4003, 4004, 4005, 202131, 201138, 4006, 201000, 202000,
    5001, 6001, 7024, 5021, 7025, 5022, 5043,
)  # fmt: skip
_LENGTH_BYTES = 3
_DESCRIPTORS_AT = 7  # within section 3
_LENGTH_AT = 4  # within the message


def head_of(message: Message) -> bytes:
    """Return the message with only its first elements declared, which decodes 100 times as fast.

    That can be done if it is compressed, since each element then has all its values together.
    """
    if not (message.compressed and message.descriptors[0] in _SEQUENCES):
        return message.whole
    start, end = message.description_at
    head = np.array(_HEAD)
    packed = (head // 100_000 << 14 | head // 1000 % 100 << 8 | head % 1000).astype(">u2")
    body = message.whole[start + _LENGTH_BYTES : start + _DESCRIPTORS_AT] + packed.tobytes() + b"\0"
    section = (_LENGTH_BYTES + len(body)).to_bytes(_LENGTH_BYTES) + body
    whole = bytearray(message.whole[:start] + section + message.whole[end:])
    whole[_LENGTH_AT : _LENGTH_AT + _LENGTH_BYTES] = len(whole).to_bytes(_LENGTH_BYTES)
    return bytes(whole)
