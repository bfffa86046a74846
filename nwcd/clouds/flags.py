"""The conditions and quality flags that the four products share, and packing into counts."""

from __future__ import annotations

from collections.abc import Iterable
from enum import IntEnum

import numpy as np

from nwcd.clouds.view import View
from nwcd.model.arrays import Array
from nwcd.model.channels import Role

_SPACE = np.uint16(1)  # the conditions of a pixel off the Earth


class Quality(IntEnum):
    NO_DATA = 1
    GOOD = 8
    QUESTIONABLE = 16


class _Condition(IntEnum):
    """The lowest bit of each field of the conditions."""

    ILLUMINATION = 1
    SUNGLINT = 3
    SURFACE = 4
    SATELLITE_INPUT = 8
    NWP_INPUT = 10
    PRODUCT_INPUT = 12
    AUXILIARY_INPUT = 14


class _Illumination(IntEnum):
    NIGHT = 1
    DAY = 2
    TWILIGHT = 3


class _Surface(IntEnum):
    LAND = 1
    SEA = 2
    COAST = 3


class _Input(IntEnum):
    ALL_THERE = 1
    USEFUL_MISSING = 2
    MANDATORY_MISSING = 3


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
    nwp_input = _Input.USEFUL_MISSING if view.nwp.estimated else _Input.ALL_THERE
    no_nwp = np.isnan(view.clear_k) | view.nwp.standard
    fields = {
        _Condition.ILLUMINATION: choose(
            _Illumination.TWILIGHT, (view.night, _Illumination.NIGHT), (view.day, _Illumination.DAY)
        ),
        _Condition.SUNGLINT: view.glint,
        _Condition.SURFACE: choose(
            _Surface.SEA, (view.coast, _Surface.COAST), (view.land, _Surface.LAND)
        ),
        _Condition.SATELLITE_INPUT: choose(
            _Input.ALL_THERE,
            (np.isnan(view.window), _Input.MANDATORY_MISSING),
            (lacking, _Input.USEFUL_MISSING),
        ),
        _Condition.NWP_INPUT: choose(nwp_input, (no_nwp, _Input.MANDATORY_MISSING)),
        _Condition.PRODUCT_INPUT: _Input.ALL_THERE,
        _Condition.AUXILIARY_INPUT: _Input.ALL_THERE,
    }
    conditions = sum(np.asarray(value, np.uint16) << bit.value for bit, value in fields.items())
    questionable = doubtful | view.nwp.standard
    quality = choose(Quality.GOOD, (~made, Quality.NO_DATA), (questionable, Quality.QUESTIONABLE))
    return {
        f"{prefix}_conditions": np.where(view.space, _SPACE, conditions),
        f"{prefix}_quality": quality.astype(np.uint16),
    }
