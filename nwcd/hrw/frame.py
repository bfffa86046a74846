"""Preprocessing (HRW ATBD 2.2.2.2): one channel of one slot, ready for tracers and tracking."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from nwcd.config.hrw import HrwSettings
from nwcd.geo.grid import Grid
from nwcd.hrw._kernels.frame import fill_counts, look_up
from nwcd.hrw._kernels.tracking import TOP_COUNT
from nwcd.hrw.terrain import Terrain
from nwcd.model.arrays import Array
from nwcd.model.channels import Channel
from nwcd.model.nwp import Nwp
from nwcd.model.product import CloudFields
from nwcd.model.scene import Image, Scene
from nwcd.runtime.threads import in_blocks

# The values at the ends of the 0-255 scale on which tracers are chosen: % or K.
_BRIGHTNESS = {"solar": (0, 70), "wv62": (205, 260), "wv69": (205, 268), "wv73": (205, 275)}
_BRIGHTNESS_OF_WINDOWS = (200, 310)
# The values of the least and greatest count: % or K.
_SOLAR_RANGE = (0, 160)
_VAPOUR_RANGE = (175, 295)
_WINDOW_RANGE = (170, 340)
# The pixel sizes of the resolutions that the keywords name.
_VERY_HIGH_BELOW_M = 750
_HIGH_BELOW_M = 1500


@dataclass(frozen=True)
class Inputs:
    """All that one slot offers the winds."""

    scene: Scene
    nwp: Nwp
    clouds: CloudFields
    terrain: Terrain
    reference: Nwp | None  # what the winds are validated against


@dataclass(frozen=True)
class Frame:
    channel: Channel
    grid: Grid  # the channel's own, which may be finer than the region's
    counts: Array  # int16 from 0 to TOP_COUNT; -1 where missing, or badly seen or lit
    line_time_s: Array

    def time_at(self, row: Array) -> Array:
        """Interpolate the scan's times to fractional rows, holding the first and the last."""
        last = self.grid.rows - 1
        within = np.clip(row, 0, last)
        above = np.nan_to_num(within).astype(np.intp)
        steps_s = np.diff(self.line_time_s, append=self.line_time_s[last])
        return np.asarray(self.line_time_s[above] + (within - above) * steps_s[above])

    def brightness(self) -> Array:
        """Return the 0-255 scale, as int16 with -1 where missing."""
        brightness = np.empty(self.counts.shape, np.int16)
        look_up(self.brightness_table(), self.counts, 0, 0, brightness)
        return brightness

    def brightness_table(self) -> Array:
        """Return the brightness of each count, beginning with that of -1."""
        dark, bright = _brightness_range(self.channel)
        values = np.linspace(*count_range(self.channel), TOP_COUNT + 1)
        table = np.clip(np.rint((values - dark) / (bright - dark) * 255), 0, 255)
        return np.append(-1, table).astype(np.int16)

    @property
    def brightness_per_count(self) -> float:
        dark, bright = _brightness_range(self.channel)
        low, high = count_range(self.channel)
        return (high - low) / TOP_COUNT * 255 / (bright - dark)

    def spread(self, field: Array) -> Array:
        """Return a field of the region's grid on the channel's own."""
        fineness = self.grid.rows // len(field)
        return field.repeat(fineness, 0).repeat(fineness, 1) if fineness > 1 else field


def _brightness_range(channel: Channel) -> tuple[float, float]:
    return _BRIGHTNESS.get("solar" if channel.solar else channel.role, _BRIGHTNESS_OF_WINDOWS)


def count_range(channel: Channel) -> tuple[float, float]:
    """Return the values of the least and greatest count."""
    if channel.solar:
        return _SOLAR_RANGE
    return _VAPOUR_RANGE if channel.vapour else _WINDOW_RANGE


def make_frame(scene: Scene, image: Image, settings: HrwSettings) -> Frame:
    """Reflectances are divided by the cosine of the sun's zenith, so that slots compare."""
    fineness = image.grid.rows // scene.grid.rows
    counts = np.empty(image.grid.shape, np.int16)
    low, high = count_range(image.channel)
    per_unit = TOP_COUNT / (high - low)

    def fill(start: int, stop: int) -> None:
        seen = scene.geometry.satellite_zenith_deg[start:stop] < settings.SAT_ZEN_THRES
        gain = np.where(seen, np.float32(1), np.float32(np.nan))
        if image.channel.solar:
            sun = scene.sun_zenith_deg[start:stop]
            gain /= np.where(sun < settings.SUN_ZEN_THRES, np.cos(np.radians(sun)), np.nan)
        if fineness > 1:
            gain = gain.repeat(fineness, 1)
        rows = slice(start * fineness, stop * fineness)
        values = np.ascontiguousarray(image.values[rows])
        fill_counts(values, np.ascontiguousarray(gain), low, per_unit, TOP_COUNT, counts[rows])

    in_blocks(fill, scene.grid.rows, 32)
    return Frame(image.channel, image.grid, counts, image.line_time_s)


def sunlit_percent(scene: Scene, settings: HrwSettings) -> float:
    sun = scene.sun_zenith_deg[::4, ::4]
    return float(100 * (sun < settings.SUN_ZEN_THRES).sum() / max(np.isfinite(sun).sum(), 1))


def tracer_shape(frame: Frame, settings: HrwSettings) -> tuple[int, int]:
    """Return the size of basic tracers and the distance between them, by the pixel's size."""
    if frame.grid.dx_m < _VERY_HIGH_BELOW_M:
        return settings.TRACERSIZE_VERYHIGH, settings.TRACERDISTANCE_VERYHIGH
    if frame.grid.dx_m < _HIGH_BELOW_M:
        return settings.TRACERSIZE_HIGH, settings.TRACERDISTANCE_HIGH
    return settings.TRACERSIZE_LOW, settings.TRACERDISTANCE_LOW
