"""The quantities and kinds of level that nwcd takes from a model.

The journal stores these values, so they must not change.
"""

from __future__ import annotations

from enum import StrEnum


class Quantity(StrEnum):
    TEMPERATURE = "temperature"
    SKIN_TEMPERATURE = "skin"
    SCREEN_TEMPERATURE = "screen"
    DEW_POINT = "dew_point"
    SPECIFIC_HUMIDITY = "specific_humidity"
    RELATIVE_HUMIDITY = "relative_humidity"
    MIXING_RATIO = "mixing_ratio"
    U = "u"
    V = "v"
    PRESSURE = "pressure"
    LOG_PRESSURE = "log_pressure"
    GEOPOTENTIAL = "geopotential"
    HEIGHT = "height"
    OZONE = "ozone"


class Vertical(StrEnum):
    PRESSURE = "pressure"
    HYBRID = "hybrid"  # coefficients give each level's pressure from the surface's
    MODEL = "model"  # each level has a field of pressure
    SURFACE = "surface"


VERTICALS = (Vertical.PRESSURE, Vertical.HYBRID, Vertical.MODEL)  # of profiles, preferred first
HUMIDITIES = (
    Quantity.SPECIFIC_HUMIDITY,
    Quantity.MIXING_RATIO,
    Quantity.RELATIVE_HUMIDITY,
    Quantity.DEW_POINT,
)
HEIGHTS = (Quantity.HEIGHT, Quantity.GEOPOTENTIAL)
