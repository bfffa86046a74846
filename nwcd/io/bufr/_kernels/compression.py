"""Packs whole numbers into the data section of a compressed BUFR message (regulation 94.6.3)."""

from __future__ import annotations

from nwcd.model.arrays import Array
from nwcd.runtime.jit import kernel

_BYTE = 0xFF
WIDTH_BITS = 6  # of the number that says how wide an element's increments are


@kernel
def _put(out: Array, at_bit: int, value: int, bits: int) -> int:
    """Add a number to bytes that are still 0, and return the bit after it."""
    end_bit = at_bit + bits
    value <<= -end_bit & 7
    for byte in range((end_bit - 1) >> 3, (at_bit >> 3) - 1, -1):
        out[byte] |= value & _BYTE
        value >>= 8
    return end_bit


@kernel
def compress(table: Array, bits: Array, continues: Array, out: Array) -> int:
    """Write each row as its least value and increments; return the bytes used of ``out``.

    All ones is missing. A row that ``continues`` is a letter of a constant text, but not its last.
    """
    at_bit = 0
    for k in range(len(table)):
        missing = (1 << bits[k]) - 1
        least = missing
        most = 0
        varies = False
        for value in table[k]:
            least = min(least, value)
            most = max(most, 0 if value == missing else value)
            varies |= value != table[k, 0]
        at_bit = _put(out, at_bit, least, bits[k])
        if continues[k]:
            continue
        width = 0
        while varies and (most - least + 1) >> width:
            width += 1
        at_bit = _put(out, at_bit, width, WIDTH_BITS)
        if varies:
            for value in table[k]:
                increment = (1 << width) - 1 if value == missing else value - least
                at_bit = _put(out, at_bit, increment, width)
    return (at_bit + 7) >> 3
