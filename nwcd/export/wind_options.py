"""Which winds to export, and as what."""

from __future__ import annotations

import math
from dataclasses import dataclass

from nwcd.model.errors import ConfigError

WIND_FORMATS = ("geojson", "csv")
WIND_LAYERS = ("high", "medium", "low")


@dataclass(frozen=True)
class WindOptions:
    """Raises ConfigError. A trajectory is judged by its newest sector."""

    format: str = "geojson"
    min_quality: float = 0  # the index with the forecast's test, else without it, in per cent
    layers: tuple[str, ...] = ()  # none: all
    channels: tuple[str, ...] = ()
    bounds: tuple[float, float, float, float] | None = None  # west, south, east, north in degrees
    spacing_km: float = 0  # the least distance between two that are kept

    def __post_init__(self) -> None:
        if self.format not in WIND_FORMATS:
            raise ConfigError(f"format: winds go to geojson or csv, not to {self.format!r}")
        if not 0 <= self.min_quality <= 100:
            raise ConfigError(f"quality: {self.min_quality:g} is not from 0 to 100 per cent")
        if not 0 <= self.spacing_km < math.inf:
            raise ConfigError(f"spacing: {self.spacing_km:g} is no distance in kilometres")
        for layer in self.layers:
            if layer not in WIND_LAYERS:
                raise ConfigError(f"layer: {layer!r} is none of {', '.join(WIND_LAYERS)}")
        if self.bounds is not None:
            west, south, east, north = self.bounds
            longitudes_valid = -360 <= west <= 360 and -360 <= east <= 360 and west != east
            if not (longitudes_valid and -90 <= south < north <= 90):
                raise ConfigError(
                    f"bounds: {west:g},{south:g},{east:g},{north:g} is not west, south, east and"
                    " north in degrees"
                )
