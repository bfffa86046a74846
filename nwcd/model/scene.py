"""What the satellite saw of one region in one slot."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING, Any

import numpy as np

from nwcd.geo.grid import Grid
from nwcd.model.arrays import Array
from nwcd.model.channels import Channel, Role
from nwcd.model.datasets import IMAGE_DIMENSIONS, Described, grid_dataset
from nwcd.model.instruments import Satellite

if TYPE_CHECKING:
    import xarray as xr

# The bits of `Geometry.surface`.
LAND = 1
COAST = 2
SPACE = 4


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
    """One scan of one region, north up, from `nwcd.open_scene` or `Scene.from_satpy`.

    ``images[name].values`` is a channel at infrared resolution: brightness temperature in K, or
    reflectance in %, NaN where missing. ``slot`` is the nominal time in UTC. Angles are in degrees.
    """

    satellite: Satellite
    slot: datetime
    geometry: Geometry
    sun_zenith_deg: Array
    sun_azimuth_deg: Array
    images: Mapping[str, Image]  # by channel name, on the region's grid; absent if not received
    fine_images: Mapping[str, Image]  # the channels that also exist on ``grid.refined(n)``

    @classmethod
    def from_satpy(cls, satpy_scene: Any, *, cadence_minutes: float | None = None) -> Scene:
        """Take the loaded channels of a satpy scene on its satellite's geostationary grid.

        The scene may be cropped, either way up, and of mixed resolutions. Channels must be
        brightness temperatures or reflectances, without modifiers; composites are passed over.
        Where satpy gives no time for each line, the usual scan's times are taken.
        ``cadence_minutes`` is as for `nwcd.open_scene`. Raises ConfigError for any other scene.
        """
        from nwcd.model.from_satpy import scene_from_satpy  # which imports this module

        return scene_from_satpy(satpy_scene, cadence_minutes)

    def to_xarray(self) -> xr.Dataset:
        """Return the channels at infrared resolution, their lines' times, and the angles.

        The dimensions ``ny`` and ``nx`` and the grid mapping are those of the netCDF products.
        """
        geometry = self.geometry
        fields = {
            "lat": (geometry.lat_deg, "latitude", "degrees_north"),
            "lon": (geometry.lon_deg, "longitude", "degrees_east"),
            "sun_zenith": (self.sun_zenith_deg, "solar_zenith_angle", "degree"),
            "sun_azimuth": (self.sun_azimuth_deg, "solar_azimuth_angle", "degree"),
            "satellite_zenith": (geometry.satellite_zenith_deg, "sensor_zenith_angle", "degree"),
            "satellite_azimuth": (geometry.satellite_azimuth_deg, "sensor_azimuth_angle", "degree"),
        }
        variables: dict[str, Described] = {}
        for name, image in self.images.items():
            if image.channel.solar:
                fields[name] = (image.values, "toa_bidirectional_reflectance", "%")
            else:
                fields[name] = (image.values, "toa_brightness_temperature", "K")
            times = np.rint(image.line_time_s * 1000).astype("datetime64[ms]")
            variables[f"{name}_time"] = (("ny",), times, {"long_name": "time of the line's scan"})
        for name, (values, standard_name, units) in fields.items():
            described = {"standard_name": standard_name, "units": units}
            variables[name] = (IMAGE_DIMENSIONS, values, described)
        attributes = {
            "satellite_identifier": self.satellite.id,
            "nominal_product_time": f"{self.slot:%Y-%m-%dT%H:%M:%SZ}",
        }
        return grid_dataset(self.grid, variables, attributes).set_coords(["lat", "lon"])

    @property
    def grid(self) -> Grid:
        """The region's grid, at infrared resolution."""
        return self.geometry.grid

    def by_role(self, role: Role) -> Image | None:
        """Return the channel that serves a purpose, such as ``window``, if the scene has it."""
        return next((image for image in self.images.values() if image.channel.role == role), None)

    def finest(self, name: str) -> Image:
        """Return a channel at the finest resolution that the scene has."""
        return self.fine_images.get(name) or self.images[name]

    @property
    def coverage_s(self) -> tuple[float, float]:
        """When the region's first and last lines were scanned, in seconds since 1970."""
        times = [image.line_time_s for image in self.images.values()]
        if not times:
            return self.slot.timestamp(), self.slot.timestamp()
        return min(float(t.min()) for t in times), max(float(t.max()) for t in times)
