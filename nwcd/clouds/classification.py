"""The cloud type, in NWC/GEO's classes, from the mask and the fitted tops."""

from __future__ import annotations

from enum import IntEnum
from typing import Protocol

import numpy as np

from nwcd.clouds.background import Background
from nwcd.clouds.top_fit import window_image
from nwcd.clouds.tops import Method, Tops
from nwcd.clouds.tropopause import tropopause_pa
from nwcd.config.cloud_top import TopSettings
from nwcd.model.arrays import Array
from nwcd.model.product import MISSING_CLASS
from nwcd.model.scene import LAND, Scene
from nwcd.runtime.threads import in_blocks


class CloudType(IntEnum):
    CLEAR_LAND = 1
    CLEAR_SEA = 2
    SNOW = 3
    SEA_ICE = 4
    VERY_LOW = 5
    LOW = 6
    MEDIUM = 7
    HIGH = 8
    VERY_HIGH = 9
    FRACTIONAL = 10
    THIN_CIRRUS = 11
    MODERATE_CIRRUS = 12
    THICK_CIRRUS = 13
    CIRRUS_OVER_LOWER = 14
    CIRRUS_OVER_SNOW = 15


class Masked(Protocol):
    """What the type needs of the cloud mask."""

    @property
    def probability(self) -> Array: ...
    @property
    def cloudy(self) -> Array: ...
    @property
    def snow(self) -> Array: ...


# NWC/GEO parts opaque cloud at the model's temperatures on these levels, and very high cloud
# halfway from the last to the tropopause.
_LOW_PA = 82_000.0
_MEDIUM_PA = 70_000.0
_HIGH_PA = 50_000.0
# Effective emissivities.
_FRACTIONAL_BELOW = 0.5
_MODERATE_FROM = 0.3
_THICK_FROM = 0.6
# An even deck at nearly the ground's temperature has no emissivity that the fit could measure, so
# fractional cloud must also lie at an edge, or differ by this from a neighbour in the window.
_UNEVEN_K = 0.7
_BAND_ROWS = 128


def classify(
    scene: Scene, background: Background, mask: Masked, tops: Tops, settings: TopSettings
) -> Array:
    """Return each pixel's `CloudType` as uint8, or `MISSING_CLASS`."""
    top_pa = tropopause_pa(background.pressure_pa, background.temperature_k, background.height_m)
    very_high_nodes_pa = np.sqrt(top_pa * _HIGH_PA)
    uneven = _uneven(window_image(scene).values)
    types = np.empty(mask.cloudy.shape, np.uint8)

    def classify_rows(start: int, stop: int) -> None:
        rows = slice(start, stop)
        y, x = background.locate(scene.geometry.lat_deg[rows], scene.geometry.lon_deg[rows])
        land = scene.geometry.surface[rows] & LAND > 0
        snow = mask.snow[rows]
        cloudy = mask.cloudy[rows]
        pressure_pa = tops.pressure_pa[rows]
        emissivity = tops.emissivity[rows]
        high = pressure_pa < _HIGH_PA
        cirrus = high & (tops.ice_probability[rows] > 0.5)
        cirrus &= emissivity < settings.opaque_emissivity
        layered = tops.method[rows] & np.uint16(Method.MULTILAYER) > 0
        broken = uneven[rows] | (tops.method[rows] & np.uint16(Method.EDGE) > 0)
        first_that_holds = (
            (np.isnan(mask.probability[rows]), MISSING_CLASS),
            (~cloudy & snow & land, CloudType.SNOW),
            (~cloudy & snow, CloudType.SEA_ICE),
            (~cloudy & land, CloudType.CLEAR_LAND),
            (~cloudy, CloudType.CLEAR_SEA),
            (np.isnan(pressure_pa), MISSING_CLASS),
            (layered, CloudType.CIRRUS_OVER_LOWER),
            (cirrus & snow, CloudType.CIRRUS_OVER_SNOW),
            (cirrus & (emissivity < _MODERATE_FROM), CloudType.THIN_CIRRUS),
            (cirrus & (emissivity < _THICK_FROM), CloudType.MODERATE_CIRRUS),
            (cirrus, CloudType.THICK_CIRRUS),
            (broken & (emissivity < _FRACTIONAL_BELOW), CloudType.FRACTIONAL),
            (pressure_pa < background.at(very_high_nodes_pa, y, x), CloudType.VERY_HIGH),
            (high, CloudType.HIGH),
            (pressure_pa < _MEDIUM_PA, CloudType.MEDIUM),
            (pressure_pa < _LOW_PA, CloudType.LOW),
        )
        types[rows] = np.select(
            [holds for holds, _ in first_that_holds],
            [np.uint8(kind) for _, kind in first_that_holds],
            np.uint8(CloudType.VERY_LOW),
        )

    in_blocks(classify_rows, len(types), _BAND_ROWS)
    return types


def _uneven(window_k: Array) -> Array:
    uneven = np.zeros(window_k.shape, bool)
    for image_k, found in ((window_k, uneven), (window_k.T, uneven.T)):
        jumps = np.abs(image_k[1:] - image_k[:-1]) > _UNEVEN_K
        found[1:] |= jumps
        found[:-1] |= jumps
    return uneven
