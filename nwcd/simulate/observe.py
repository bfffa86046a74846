"""What an imager sees of the simulated weather, and the truth behind it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache

import numpy as np

from nwcd.geo.grid import Grid
from nwcd.geo.land import LandMask
from nwcd.model.arrays import Array
from nwcd.model.channels import Channel
from nwcd.model.instruments import Satellite
from nwcd.model.scene import Image
from nwcd.runtime.threads import in_blocks
from nwcd.simulate.sky import Sky, look
from nwcd.simulate.solar import reflectance_percent
from nwcd.simulate.thermal import brightness_k
from nwcd.simulate.weather import Weather

_BLOCK_PIXELS = 1 << 17
_GOES_SECONDS = {"conus": 157.0, "mesoscale_1": 5.7, "mesoscale_2": 5.7}
# The share of the sweep before the first segment that the writers make.
_FIRST_OF_RAPID_SCAN = {"MSG": 5 / 8, "MTG": 0.7}


@dataclass(frozen=True)
class Scan:
    """One look at a window of the disk. Files leave the rest of their segments blank."""

    satellite: Satellite
    window: Grid  # at infrared resolution
    start: datetime
    sector: str = "full_disk"

    @property
    def seconds(self) -> float:
        whole = self.satellite.traits.scan.disk_seconds
        return _GOES_SECONDS.get(self.sector, whole * (1 - self._skipped))

    @property
    def _skipped(self) -> float:
        return _FIRST_OF_RAPID_SCAN[self.satellite.series] if self.sector == "rapid_scan" else 0

    def time_s(self, y_m: Array) -> Array:
        """Return when lines are scanned, in seconds since 1970."""
        satellite = self.satellite
        window = self.window
        northward = 0.5 + y_m / (satellite.disk_pixels * satellite.pixel_m)
        if self.sector in _GOES_SECONDS:
            elapsed = self.seconds * (window.y0_m - y_m) / ((window.rows - 1) * window.dy_m)
        elif satellite.traits.scan.northward:
            elapsed = satellite.traits.scan.disk_seconds * (northward - self._skipped)
        else:
            elapsed = self.seconds * (1 - northward)
        return np.asarray(self.start.timestamp() + elapsed)


def observe(weather: Weather, scan: Scan, names: Iterable[str]) -> dict[str, Image]:
    """Return each channel at its own resolution, with noise and its calibration's error."""
    channels = [scan.satellite.channel(name) for name in names]
    images: dict[str, Image] = {}
    for fineness in sorted({channel.fineness for channel in channels}):
        grid = scan.window.refined(fineness)
        own = [
            Image(c, grid, np.empty(grid.shape, np.float32), scan.time_s(grid.y_m))
            for c in channels
            if c.fineness == fineness
        ]
        _expose(weather, scan, own)
        images |= {image.channel.name: image for image in own}
    return images


def sky_of(weather: Weather, scan: Scan, grid: Grid | None = None) -> Sky:
    """Return the truth along each pixel's line of sight."""
    grid = grid or scan.window
    return look(weather, grid, scan.time_s(grid.y_m), land_mask())


@lru_cache(maxsize=1)
def land_mask() -> LandMask:
    return LandMask()


def _measure(weather: Weather, satellite: Satellite, sky: Sky, channel: Channel) -> Array:
    """Return the channel's values with its calibration's error, which is the same in every scan."""
    draw = float(np.random.default_rng([weather.seed, *channel.name.encode()]).standard_normal())
    if channel.solar:
        return reflectance_percent(sky, channel) * (1 + weather.gain_error * draw)
    return brightness_k(satellite.id, weather.air, sky, channel) + weather.bias_k * draw


def _expose(weather: Weather, scan: Scan, images: list[Image]) -> None:
    grid = images[0].grid

    def expose(start: int, stop: int) -> None:
        sky = sky_of(weather, scan, grid.window(start, 0, stop - start, grid.columns))
        for image in images:
            random = np.random.default_rng(
                [weather.seed, int(scan.start.timestamp()), image.channel.number, start]
            )
            noise = weather.noise_k * random.standard_normal(sky.air_mass.shape, np.float32)
            image.values[start:stop] = _measure(weather, scan.satellite, sky, image.channel) + noise

    land_mask()
    in_blocks(expose, grid.rows, max(_BLOCK_PIXELS // grid.columns, 1))
