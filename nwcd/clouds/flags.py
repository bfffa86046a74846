"""The conditions and quality flags that the four products share, and packing into counts."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from nwcd.clouds.view import View
from nwcd.model.arrays import Array
from nwcd.model.instruments import Role

_ALL_THERE, _USEFUL_MISSING, _MANDATORY_MISSING = 1, 2, 3


def bits(*flags: Array | bool) -> Array:
    """Pack flags into uint16, the first as bit 0."""
    return np.asarray(
        sum(np.uint16(1 << n) * np.asarray(flag) for n, flag in enumerate(flags)), np.uint16
    )


def choose(default: int, *cases: tuple[Array, Array | int]) -> Array:
    """Return as uint8 the value of the first case that holds."""
    chosen = np.full(cases[0][0].shape, default, np.uint8)
    for holds, value in reversed(cases):
        chosen += holds * (np.asarray(value, np.uint8) - chosen)
    return chosen


def shared_flags(
    prefix: str,
    view: View,
    made: Array,
    doubtful: Array,
    by_day: Iterable[Role],
    always: Iterable[Role],
) -> dict[str, Array]:
    """``by_day`` and ``always`` are the channels that would help."""
    lacking = np.zeros_like(made)
    for role in always:
        lacking |= np.isnan(view.channel(role))
    for role in by_day:
        lacking |= view.day & np.isnan(view.channel(role))
    estimated = _USEFUL_MISSING if view.nwp.estimated else _ALL_THERE
    fields = {
        1: choose(3, (view.night, 1), (view.day, 2)),
        3: view.glint,
        4: choose(2, (view.coast, 3), (view.land, 1)),
        8: choose(
            _ALL_THERE, (np.isnan(view.window), _MANDATORY_MISSING), (lacking, _USEFUL_MISSING)
        ),
        10: choose(estimated, (np.isnan(view.clear_k) | view.nwp.standard, _MANDATORY_MISSING)),
        12: np.uint8(_ALL_THERE),
        14: np.uint8(_ALL_THERE),
    }
    conditions = sum(np.asarray(value, np.uint16) << shift for shift, value in fields.items())
    quality = choose(8, (~made, 1), (doubtful | view.nwp.standard, 16)).astype(np.uint16)
    return {
        f"{prefix}_conditions": np.where(view.space, np.uint16(1), conditions),
        f"{prefix}_quality": quality,
    }
