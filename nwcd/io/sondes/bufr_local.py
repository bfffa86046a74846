"""Unpacks NWC SAF's own BUFR (HRW ATBD 2.3.5.1), for whose descriptors ecCodes has no table.

A message is a head, and a row of fixed width for each wind.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from nwcd.io.bufr.local import ELEMENTS, Element
from nwcd.io.sondes.bufr_messages import Message
from nwcd.io.sondes.bufr_reports import Reports
from nwcd.model.arrays import Array

_BY_DESCRIPTOR = {element.code: element for element in ELEMENTS.values()}
_FACTOR = ELEMENTS["replications"].code
_MARKS = {ELEMENTS[name].code for name in ("segment_x_pix", "height_assignment_method")}


def is_local(message: Message) -> bool:
    return _MARKS.issubset(message.descriptors)


def local_reports(message: Message) -> Iterator[Reports]:
    """Yield a report for each wind, which repeats the head. Raises ValueError."""
    descriptors = message.descriptors
    if ELEMENTS["trajectory_id"].code in descriptors:
        raise ValueError("it holds trajectories; use the file of winds")
    if message.compressed or descriptors.count(_FACTOR) != 1:
        raise ValueError("it has NWC SAF's descriptors, but not the layout of HRW's winds")
    factor_at = descriptors.index(_FACTOR)
    head = _elements([*descriptors[: factor_at - 1], _FACTOR])
    body = _elements(descriptors[factor_at + 1 :])
    bits = np.unpackbits(np.frombuffer(message.data, np.uint8))
    for _ in range(message.subsets):
        common, bits = _unpack(bits, head, 1)
        count = int(np.nan_to_num(common[0, -1]))
        winds, bits = _unpack(bits, body, count)
        if count:
            values = np.hstack([np.repeat(common, count, axis=0), winds])
            yield Reports(np.array([element.code for element in head + body]), values)


def _elements(descriptors: Sequence[int]) -> list[Element]:
    for descriptor in descriptors:
        if descriptor not in _BY_DESCRIPTOR:
            raise ValueError(f"its descriptor {descriptor:06d} is not among those of HRW's winds")
    return [_BY_DESCRIPTOR[descriptor] for descriptor in descriptors]


def _unpack(bits: Array, elements: Sequence[Element], count: int) -> tuple[Array, Array]:
    """Return the values of so many rows, and the bits that follow them."""
    width = sum(element.bits for element in elements)
    if count * width > len(bits):
        raise ValueError("damaged: it holds fewer winds than it declares")
    rows = bits[: count * width].reshape(count, width)
    values = np.empty((count, len(elements)))
    at = 0
    for column, element in zip(values.T, elements, strict=True):
        stored = rows[:, at : at + element.bits] @ (1 << np.arange(element.bits)[::-1])
        missing = stored == (1 << element.bits) - 1
        column[:] = np.where(missing, np.nan, (stored + element.reference) / 10.0**element.scale)
        at += element.bits
    return values, bits[count * width :]
