"""What the satellite saw of one region in one slot."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime

from nwcd.geo.grid import Grid
from nwcd.model.arrays import Array
from nwcd.model.instruments import Channel, Role, Satellite

LAND, COAST, SPACE = 1, 2, 4


@dataclass(frozen=True)
class Geometry:
    """What does not change between slots. Arrays are float32 (rows, columns), NaN in space."""

    grid: Grid
    lat_deg: Array
    lon_deg: Array
    satellite_zenith_deg: Array
    satellite_azimuth_deg: Array  # towards the satellite, clockwise from north
    surface: Array  # uint8, the bits LAND, COAST and SPACE; 0 is open sea


@dataclass(frozen=True)
class Image:
    """One channel.

    ``values`` is float32 (rows, columns), NaN where missing: brightness temperature in K, or
    reflectance in %, corrected for the sun's distance but not divided by the cosine of its zenith.
    """

    channel: Channel
    grid: Grid
    values: Array
    line_time_s: Array  # float64 (rows,): seconds since 1970, always finite


@dataclass(frozen=True)
class Scene:
    satellite: Satellite
    slot: datetime
    geometry: Geometry
    sun_zenith_deg: Array
    sun_azimuth_deg: Array
    images: Mapping[str, Image]  # by channel name, on the region's grid; absent if not received
    fine_images: Mapping[str, Image]  # the channels that also exist on ``grid.refined(n)``

    @property
    def grid(self) -> Grid:
        return self.geometry.grid

    def by_role(self, role: Role) -> Image | None:
        return next((image for image in self.images.values() if image.channel.role == role), None)

    def finest(self, name: str) -> Image:
        return self.fine_images.get(name) or self.images[name]

    @property
    def coverage_s(self) -> tuple[float, float]:
        """When the region's first and last lines were scanned, in seconds since 1970."""
        times = [image.line_time_s for image in self.images.values()]
        if not times:
            return self.slot.timestamp(), self.slot.timestamp()
        return min(float(t.min()) for t in times), max(float(t.max()) for t in times)
