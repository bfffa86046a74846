"""The conditions and quality flags that the four products share."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from nwcd.model.arrays import Array
from nwcd.model.channels import Role
from nwcd.model.scene import COAST, LAND, SPACE, Image, Scene

_SPACE = np.uint16(1)  # the conditions of a pixel off the Earth
# The sun's zenith angles that bound twilight in NWC/GEO's conditions.
_DAY_DEG = 80
_NIGHT_DEG = 93
_SUNSET_DEG = 90
_GLINT_DEG = 25  # between the line of sight and the sun's mirror image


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


@dataclass(frozen=True, kw_only=True)
class UsefulChannels:
    """The channels that help a product, besides the window."""

    always: tuple[Role, ...] = ()
    by_day: tuple[Role, ...] = ()

    def absent(self, scene: Scene) -> list[str]:
        """Name those that the imager has and the scene lacks."""
        roles = self.always
        if (scene.sun_zenith_deg < _DAY_DEG).any():
            roles += self.by_day
        return [
            channel.name
            for channel in scene.satellite.channels
            if channel.role in roles and channel.name not in scene.images
        ]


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


class Conditions:
    """The light, surface and inputs of a band of rows."""

    def __init__(
        self, scene: Scene, rows: slice, window: Image, no_nwp: Array, *, estimated_nwp: bool
    ) -> None:
        self._scene = scene
        self._rows = rows
        self._no_window = np.isnan(window.values[rows])
        self._no_nwp = no_nwp
        surface = scene.geometry.surface[rows]
        self._space = surface & SPACE > 0
        land = surface & LAND > 0
        coast = surface & COAST > 0
        sun_deg = scene.sun_zenith_deg[rows]
        self._day = sun_deg < _DAY_DEG
        night = sun_deg > _NIGHT_DEG
        nwp_input = _Input.USEFUL_MISSING if estimated_nwp else _Input.ALL_THERE
        fields = {
            _Condition.ILLUMINATION: choose(
                _Illumination.TWILIGHT, (night, _Illumination.NIGHT), (self._day, _Illumination.DAY)
            ),
            _Condition.SUNGLINT: self._glint() & ~land,
            _Condition.SURFACE: choose(
                _Surface.SEA, (coast, _Surface.COAST), (land, _Surface.LAND)
            ),
            _Condition.NWP_INPUT: choose(nwp_input, (no_nwp, _Input.MANDATORY_MISSING)),
            _Condition.PRODUCT_INPUT: _Input.ALL_THERE,
            _Condition.AUXILIARY_INPUT: _Input.ALL_THERE,
        }
        self._common = sum(np.asarray(own, np.uint16) << bit.value for bit, own in fields.items())

    def flags(
        self, prefix: str, useful: UsefulChannels, made: Array, doubtful: Array
    ) -> dict[str, Array]:
        """Return a product's conditions and quality."""
        lacking = self._lacking(useful.always) | (self._day & self._lacking(useful.by_day))
        channels = choose(
            _Input.ALL_THERE,
            (self._no_window, _Input.MANDATORY_MISSING),
            (lacking, _Input.USEFUL_MISSING),
        )
        conditions = self._common + (channels.astype(np.uint16) << _Condition.SATELLITE_INPUT.value)
        quality = choose(
            Quality.GOOD, (~made, Quality.NO_DATA), (doubtful | self._no_nwp, Quality.QUESTIONABLE)
        )
        return {
            f"{prefix}_conditions": np.where(self._space, _SPACE, conditions),
            f"{prefix}_quality": quality.astype(np.uint16),
        }

    def _lacking(self, roles: Iterable[Role]) -> Array:
        lacking = np.zeros_like(self._space)
        for role in roles:
            image = self._scene.by_role(role)
            if image is None:
                return np.ones_like(self._space)
            lacking |= np.isnan(image.values[self._rows])
        return lacking

    def _glint(self) -> Array:
        scene = self._scene
        sun_deg = scene.sun_zenith_deg[self._rows]
        lit = sun_deg < _SUNSET_DEG
        if not lit.any():
            return lit
        degree = np.float32(np.pi / 180)
        sun = sun_deg * degree
        view = scene.geometry.satellite_zenith_deg[self._rows] * degree
        turn = scene.sun_azimuth_deg[self._rows] - scene.geometry.satellite_azimuth_deg[self._rows]
        mirrored = np.cos(sun) * np.cos(view) - np.sin(sun) * np.sin(view) * np.cos(turn * degree)
        return np.asarray(lit & (mirrored > np.cos(_GLINT_DEG * degree)))
