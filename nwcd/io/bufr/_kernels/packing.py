"""Packs whole numbers into the data sections of BUFR messages."""

from __future__ import annotations

import numpy as np

from nwcd.model.arrays import Array
from nwcd.runtime.jit import kernel

_BYTE = 0xFF
_LENGTH_BYTES = 3
_MESSAGE_LENGTH_AT = 4  # in section 0
_DATA_HEADER_BYTES = 4
_END_BYTES = 4  # "7777"
_SEVEN = ord("7")


@kernel
def _put_length(out: Array, at: int, length: int) -> None:
    for k in range(_LENGTH_BYTES):
        out[at + _LENGTH_BYTES - 1 - k] = (length >> (8 * k)) & _BYTE


def pack(
    start: Array, heads: Array, head_bits: Array, bodies: Array, body_bits: Array, counts: Array
) -> Array:
    """Return messages that each hold ``start``, a column of ``heads`` and ``counts`` bodies."""
    data_bytes = _DATA_HEADER_BYTES + (head_bits.sum() + body_bits.sum() * counts + 7) // 8
    message_bytes = len(start) + data_bytes + _END_BYTES
    out = np.zeros(message_bytes.sum(), np.uint8)
    _pack(start, heads, head_bits, bodies, body_bits, counts, data_bytes, message_bytes, out)
    return out


@kernel
def _pack(
    start: Array,
    heads: Array,
    head_bits: Array,
    bodies: Array,
    body_bits: Array,
    counts: Array,
    data_bytes: Array,
    message_bytes: Array,
    out: Array,
) -> None:
    at = 0
    row = 0
    for n in range(len(counts)):
        for k in range(len(start)):
            out[at + k] = start[k]
        _put_length(out, at + _MESSAGE_LENGTH_AT, message_bytes[n])
        _put_length(out, at + len(start), data_bytes[n])
        at += len(start) + _DATA_HEADER_BYTES
        held = 0
        waiting = 0  # bits that are held and not yet written
        for repeat in range(counts[n] + 1):
            table = bodies if repeat else heads
            widths = body_bits if repeat else head_bits
            line = row + repeat - 1 if repeat else n
            for k in range(len(widths)):
                held = ((held & _BYTE) << widths[k]) | table[k, line]
                waiting += widths[k]
                while waiting >= 8:
                    waiting -= 8
                    out[at] = (held >> waiting) & _BYTE
                    at += 1
        if waiting:
            out[at] = (held << (8 - waiting)) & _BYTE
            at += 1
        out[at : at + _END_BYTES] = _SEVEN
        at += _END_BYTES
        row += counts[n]
