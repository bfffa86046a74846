"""How a channel changes on its way: by growth and decay, and with the sun."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from nwcd.exim.growth import Growth, find_growth
from nwcd.exim.growth_limits import Room, find_room
from nwcd.exim.motion import Motion, Past
from nwcd.exim.raster import spread
from nwcd.exim.standing import Standing, find_standing
from nwcd.exim.step import Step
from nwcd.exim.sunlight import LOW_SUN, any_dark, illumination, unseen
from nwcd.model.arrays import Array
from nwcd.model.scene import Image, Scene


@dataclass(frozen=True)
class Trend:
    """A channel's growth, the room for it, and what stands still."""

    growth: Growth
    room: Room
    standing: Standing
    leader: Trend | None = None  # that of the channel whose motion this one shares

    def change(self, minutes: float) -> Array:
        """Where its limits stop the leader, the others stop too, and so keep their differences."""
        change = self.growth.change(minutes)
        if self.leader:
            change *= self.leader.room.share_allowed(self.leader.growth.change(minutes))
        return self.room.allowed(change)


@dataclass(frozen=True)
class Evolution:
    """Move ``grown(lead)`` to a lead, and pass the result through ``lit``."""

    scene: Scene
    name: str
    start: Array  # the analysis: in K, or as albedo in %
    light: Array | None = None  # of the analysis, if ``start`` is albedo
    trend: Trend | None = None  # at infrared resolution
    delay_minutes: float = 0.0  # of the analysis' scan

    @property
    def fineness(self) -> int:
        return len(self.start) // self.scene.grid.rows

    @property
    def standing(self) -> Array | None:
        """The layer of ``start`` that is not to be moved."""
        if self.trend is None:
            return None
        layer = self.trend.standing.layer
        return spread(layer, self.fineness, self.start.shape) if self.fineness > 1 else layer

    def grown(self, lead_minutes: float) -> Array:
        """Return the analysis with its growth and decay up to a lead, in its own pixels."""
        if self.trend is None:
            return self.start
        change = self.trend.change(max(lead_minutes - self.delay_minutes, 0))
        if self.fineness > 1:
            change = spread(change, self.fineness, self.start.shape)
            # A fine pixel may be darker than the coarse one whose room it has.
            np.maximum(change, -np.maximum(self.start, 0), out=change)
        change += self.start
        return change

    def lit(self, moved: Array, step: Step, lead_minutes: float) -> Array:
        """Turn moved albedo into reflectance at a lead. Temperatures are returned as they are."""
        if self.light is None:
            return moved
        later_minutes = lead_minutes - self.delay_minutes
        light = illumination(self.scene, self.name, later_minutes, self.fineness)
        reflectance = moved * light
        if any_dark(self.light):
            light_at_origin, _ = step.move_values(self.light)
            reflectance[unseen(np.fmin(light_at_origin, self.light), light)] = np.nan
        return np.asarray(reflectance)


def evolution_of(
    scene: Scene, image: Image, motion: Motion, cloudy: Array | None, *, growth: bool
) -> Evolution:
    """Find how ``image``, a channel of ``scene`` at any resolution, will change.

    Only ``cloudy`` pixels count, which are at infrared resolution: the ground's own warming is no
    growth. Without ``growth``, or along an ``amv`` motion, nothing changes.
    """
    name = image.channel.name
    if not growth or motion.steps[0].forward is not None:
        return Evolution(scene, name, image.values)
    trend = None
    if motion.past and motion.past.analysis_slot == scene.slot:
        trend = _trend(scene, name, motion.past, cloudy)
    if not image.channel.solar:
        return Evolution(scene, name, image.values, None, trend, motion.delay_minutes)
    light = illumination(scene, name, fineness=image.grid.rows // scene.grid.rows)
    return Evolution(scene, name, image.values / light, light, trend, motion.delay_minutes)


def _trend(scene: Scene, name: str, past: Past, cloudy: Array | None) -> Trend | None:
    if past.scene is None or name not in past.scene.images or name not in scene.images:
        return None
    channel = scene.images[name].channel
    now = scene.images[name].values
    earlier = past.scene.images[name].values
    counted = cloudy
    if channel.solar:
        light = illumination(scene, name)
        earlier_light = illumination(past.scene, name)
        now = now / light
        earlier = earlier / earlier_light
        sunlit = np.minimum(light, earlier_light) > LOW_SUN
        counted = sunlit if cloudy is None else sunlit & cloudy
    guide = scene.satellite.channel(past.channel)
    follows = guide != channel and (guide.solar, guide.vapour) == (channel.solar, channel.vapour)
    leader = _trend(scene, guide.name, past, cloudy) if follows else None
    standing = find_standing(now, earlier, past.step, counted, leader.standing if leader else None)
    turnover = leader.growth.turnover if leader else None
    growth = find_growth(now, standing.moved_on, past.minutes, counted, turnover)
    room = find_room(now, solar=channel.solar, follows=leader is not None)
    return Trend(growth, room, standing, leader)
