"""Compressed BUFR messages of a sequence in WMO's tables.

ecCodes takes an element of a message at a time, which is slow. So it lays out the sequence and
encodes the sections before the data, and the data are packed here.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import eccodes
import numpy as np

from nwcd.io.bufr._kernels.compression import WIDTH_BITS, compress
from nwcd.io.bufr.common import stored_integers
from nwcd.model.arrays import Array

_LETTER_BITS = 8
_LENGTH_BYTES = 3
_RESERVED = b"\0"
_START = b"BUFR"
_END = b"7777"
_SUBSETS_AT = 4  # in section 3
_SUBSETS_BYTES = 2
_REPLICATION = "delayedDescriptorReplicationFactor"


class Template:
    """A sequence with its replications: the sections before the data, and the elements in order."""

    def __init__(
        self, header: Mapping[str, int], sequence: int, replications: Sequence[int]
    ) -> None:
        self._constants = {f"#{n}#{_REPLICATION}": own for n, own in enumerate(replications, 1)}
        handle = eccodes.codes_bufr_new_from_samples("BUFR4")
        try:
            for key, number in {**header, "numberOfSubsets": 1, "compressedData": 1}.items():
                eccodes.codes_set(handle, key, number)
            eccodes.codes_set_array(handle, "inputDelayedDescriptorReplicationFactor", replications)
            eccodes.codes_set(handle, "unexpandedDescriptors", sequence)
            message = bytes(eccodes.codes_get_message(handle))
            self._head = message[: eccodes.codes_get(handle, "offsetSection4")]
            self._subsets_at = eccodes.codes_get(handle, "offsetSection3") + _SUBSETS_AT
            self._elements = {key: _coding(handle, key) for key in _data_keys(handle)}
        finally:
            eccodes.codes_release(handle)

    def messages(self, values: Mapping[str, Any], subsets: int, most: int) -> Iterator[bytes]:
        """Yield messages of at most ``most`` subsets.

        ``values`` has, by ecCodes' ranked keys, a text, a number, or a number for each subset.
        What is left out, NaN or out of range is missing.
        """
        if unknown := values.keys() - self._elements.keys():
            raise KeyError(f"the sequence has no {', '.join(sorted(unknown))}")
        rows, widths, flags = zip(*self._rows({**values, **self._constants}), strict=True)
        table = np.empty((len(rows), subsets), np.uint32)
        for target, row in zip(table, rows, strict=True):
            target[:] = row
        bits = np.array(widths, np.int64)
        continues = np.array(flags)
        greatest_bytes = int((bits * (most + 1) + WIDTH_BITS).sum()) // 8 + 1
        for first in range(0, subsets, most):
            part = table[:, first : first + most].astype(np.int64)
            data = np.zeros(greatest_bytes, np.uint8)
            used = compress(part, bits, continues, data)
            yield self._message(data[:used].tobytes(), part.shape[1])

    def _rows(self, values: Mapping[str, Any]) -> Iterator[tuple[Array | int, int, bool]]:
        """Yield what is stored, its width, and whether the same element goes on."""
        for key, (scale, reference, bits) in self._elements.items():
            value = values.get(key, np.nan)
            if isinstance(value, str):
                length = bits // _LETTER_BITS
                for n, letter in enumerate(value.encode()[:length].ljust(length), 1):
                    yield letter, _LETTER_BITS, n < length
            else:
                yield stored_integers(np.asarray(value, float), scale, reference, bits), bits, False

    def _message(self, data: bytes, subsets: int) -> bytes:
        data_length = _LENGTH_BYTES + len(_RESERVED) + len(data)
        length = len(self._head) + data_length + len(_END)
        head = bytearray(self._head)
        head[len(_START) : len(_START) + _LENGTH_BYTES] = length.to_bytes(_LENGTH_BYTES)
        head[self._subsets_at : self._subsets_at + _SUBSETS_BYTES] = subsets.to_bytes(
            _SUBSETS_BYTES
        )
        return b"".join([head, data_length.to_bytes(_LENGTH_BYTES), _RESERVED, data, _END])


def _data_keys(handle: Any) -> list[str]:
    keys = []
    iterator = eccodes.codes_bufr_keys_iterator_new(handle)
    try:
        while eccodes.codes_bufr_keys_iterator_next(iterator):
            keys.append(eccodes.codes_bufr_keys_iterator_get_name(iterator))
    finally:
        eccodes.codes_bufr_keys_iterator_delete(iterator)
    return [key for key in keys if key.startswith("#") and "->" not in key]


def _coding(handle: Any, key: str) -> list[int]:
    terms = "scale", "reference", "width"
    return [eccodes.codes_get_long(handle, f"{key}->{term}") for term in terms]


def load_kernel() -> None:
    compress(
        np.zeros((0, 0), np.int64), np.zeros(0, np.int64), np.zeros(0, bool), np.zeros(0, "u1")
    )
