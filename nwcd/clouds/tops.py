"""What the fit of cloud tops gives."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntFlag

from nwcd.model.arrays import Array


class Method(IntFlag):
    """The bits of `ctth_method`."""

    CLOUD_FREE = 1 << 0
    OPAQUE = 1 << 1
    VAPOUR_INTERCEPT = 1 << 2  # semitransparent, with a vapour channel in the fit
    ASSUMED_EMISSIVITY = 1 << 3  # no channel could tell the emissivity from the height
    LIMITED_BY_TROPOPAUSE = 1 << 4
    UNDER_INVERSION = 1 << 5
    FITTED = 1 << 6  # to more than the window channel
    OVERSHOOTING = 1 << 7
    MULTILAYER = 1 << 8
    EDGE = 1 << 9  # a neighbour is cloud-free
    POOR_FIT = 1 << 10


METHODS = tuple(str(method.name).lower() for method in Method)


@dataclass(frozen=True)
class Tops:
    """Images of the highest cloud layer: float32, and NaN where there is no cloud."""

    pressure_pa: Array
    temperature_k: Array
    height_m: Array  # above sea level
    pressure_error_pa: Array  # one standard deviation
    emissivity: Array  # in the window channel, times the share of the pixel that is covered
    ice_probability: Array
    lower_pressure_pa: Array  # of the layer beneath; NaN unless multilayer
    method: Array  # uint16, the bits of `Method`; 0 for a cloudy pixel that has no top
