"""What is asked of an exported image. The daemon may import this."""

from __future__ import annotations

import math
from dataclasses import dataclass

from nwcd.model.errors import ConfigError

RASTER_FORMATS = ("geotiff", "netcdf")

Bounds = tuple[float, float, float, float]  # west, south, east, north


@dataclass(frozen=True)
class RasterOptions:
    """Whatever is left out is the product's own. Raises ConfigError."""

    format: str = "geotiff"
    crs: str | None = None
    bounds: Bounds | None = None  # in the units of the CRS
    resolution: float | None = None  # likewise
    variables: tuple[str, ...] = ()
    leads: tuple[int, ...] = ()  # in minutes; of no effect on an analysis
    parallax: bool = False

    def __post_init__(self) -> None:
        if self.format not in RASTER_FORMATS:
            raise ConfigError(f"format: an image is exported as {' or '.join(RASTER_FORMATS)}")
        if self.resolution is not None and not 0 < self.resolution < math.inf:
            raise ConfigError(f"resolution: {self.resolution:g} is not a positive number")
        if self.bounds is not None:
            if len(self.bounds) != 4 or not all(map(math.isfinite, self.bounds)):
                raise ConfigError("bounds: give four finite numbers: west, south, east, north")
            west, south, east, north = self.bounds
            if south >= north or west == east:
                raise ConfigError(
                    "bounds: they hold no area; the order is west, south, east, north"
                )
