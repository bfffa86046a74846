"""Finds the motion of a field from scenes, winds and clouds."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from itertools import pairwise

import numpy as np

from nwcd.config.exim import VISIBLE_PRODUCTS, EximSettings
from nwcd.exim.dense import MOST_IMAGES, SPACING, dense_steps
from nwcd.exim.growth import SHORTEST_MINUTES
from nwcd.exim.guides import channel_guide
from nwcd.exim.high_cloud import with_high_cloud
from nwcd.exim.inputs import (
    CloudsLike,
    WindsLike,
    channel_winds,
    check_grid,
    cloud_products,
    field_name,
    wind_table,
)
from nwcd.exim.motion import Motion, NoMotionError, Past, Plan, from_history, from_winds
from nwcd.exim.registration import registered, witness_of
from nwcd.exim.step import Step
from nwcd.exim.timing import delays_minutes, scan_times_s
from nwcd.model.arrays import Array
from nwcd.model.channels import Channel
from nwcd.model.instruments import Satellite
from nwcd.model.product import MAIN_VARIABLES, Product
from nwcd.model.scene import Scene
from nwcd.model.winds import ChannelWinds, Winds

_CADENCE_STEP_S = 30  # every scan schedule repeats at a multiple of this


@dataclass(frozen=True)
class _Observations:
    field: str
    scenes: Sequence[Scene]  # the newest first
    products: Mapping[str, Product]
    tracked: Sequence[ChannelWinds]

    @property
    def satellite(self) -> Satellite:
        return self.scenes[0].satellite

    @property
    def channel(self) -> Channel | None:
        """The field's channel; None for a product."""
        return None if self.field in MAIN_VARIABLES else self.satellite.channel(self.field)


def find_motion(
    scenes: Scene | Sequence[Scene],
    winds: WindsLike = None,
    clouds: CloudsLike = None,
    *,
    field: str | None = None,
    settings: EximSettings | None = None,
    interval_minutes: float | None = None,
    qi_with_forecast: bool = True,
) -> Motion:
    """Find how a field moves on from the newest of ``scenes``, which share one grid.

    ``winds`` are one or several results of `nwcd.hrw.find_winds` that end at the newest scene,
    and ``clouds`` is that scene's result of `nwcd.clouds.retrieve`. ``field`` is the channel or
    product that is to be moved, by default the infrared window. ``settings`` gives the leads,
    in minutes, and the method:

    - ``dense`` measures the motion on the field's three newest images, or for a product on the
      window's, with the winds as first guess. Either two images or the winds will do. With
      ``clouds``, clear pixels count less. The motion keeps an earlier scene, from which
      `forecast` takes each channel's growth and decay. If ``settings.channels`` has the 6.2 and
      7.3 um channels, all thermal channels move high cloud alike.
    - ``amv`` grids the winds of the field's layers and follows them (EXIM ATBD 3.1.2). Its
      CTTH check needs ``clouds``, and is left out without them.

    ``interval_minutes`` is the time step: by default the shortest time between the scenes, or
    for one scene the time over which the winds were tracked. Winds are weighted by their quality
    index, that with or without the forecast test as ``qi_with_forecast`` says.

    Speeds come from the scans' own times. A forecast is valid at the newest scene's slot plus its
    lead, so a scan that was late in its slot is moved for that much less. A jump of the whole
    image that `nwcd.hrw.find_winds` has found is left out of the motion.

    Raises ValueError if nothing gives the motion.
    """
    return motion_of_scenes(
        scenes,
        winds,
        clouds,
        channel_winds(winds),
        field=field,
        settings=settings,
        interval_minutes=interval_minutes,
        qi_with_forecast=qi_with_forecast,
    )


def motion_of_scenes(
    scenes: Scene | Sequence[Scene],
    winds: WindsLike,
    clouds: CloudsLike,
    tracked: Sequence[ChannelWinds],
    *,
    field: str | None,
    settings: EximSettings | None,
    interval_minutes: float | None,
    qi_with_forecast: bool,
) -> Motion:
    """As `find_motion`, with ``tracked`` to tell of jumps and of the winds' earlier images."""
    settings = settings or EximSettings()
    history = _newest_first([scenes] if isinstance(scenes, Scene) else scenes)
    newest = history[0]
    table = wind_table(winds, newest)
    if interval_minutes is None:
        interval_minutes = _interval_minutes(history, table)
    if not interval_minutes > 0:
        raise ValueError(f"interval_minutes must be above 0, not {interval_minutes}")
    name = field_name(field or _window(newest.satellite).name, newest.satellite)
    observations = _Observations(name, history, cloud_products(clouds, newest), tracked)
    plan = Plan(
        newest.grid,
        table,
        wind_quality(table, with_forecast=qi_with_forecast),
        interval_minutes,
        settings.leads_for(interval_minutes),
        newest.slot,
        delays_minutes(_scan_times_s(observations, settings), interval_minutes),
    )
    return _METHODS[settings.motion](plan, observations, settings)


def wind_quality(winds: Winds, *, with_forecast: bool) -> Array:
    """Return the winds' quality from 0 to 1."""
    percent = winds.qi_forecast if with_forecast else winds.qi_no_forecast
    return percent / 100


def cloud_tops_pa(products: Mapping[str, Product]) -> Array | None:
    """Return the cloud top pressure for the CTTH check, if the products have it."""
    if "CTTH" not in products or "ctth_pres" not in products["CTTH"].variables:
        return None
    return products["CTTH"].variables["ctth_pres"].values()


def _scan_times_s(observations: _Observations, settings: EximSettings) -> dict[datetime, float]:
    """Time the scans by the channel that the motion is measured on, or else by the winds'."""
    newest = observations.scenes[0]
    names = [own.channel for own in observations.tracked]
    if settings.motion == "dense":
        names.insert(0, (observations.channel or _window(observations.satellite)).name)
    name = next((name for name in (*names, *newest.images) if name in newest.images), "")
    times = scan_times_s(observations.scenes, name)
    for own in observations.tracked:
        if own.channel == name:  # its earlier image need not be among the scenes
            lines_s = newest.images[name].line_time_s
            earlier_by_s = lines_s.min() - own.initial_coverage_s[0]
            times.setdefault(own.initial_slot, times[newest.slot] - float(earlier_by_s))
    return times


def _dense(plan: Plan, observations: _Observations, settings: EximSettings) -> Motion:
    channel = observations.channel or _window(observations.satellite)
    images = {
        scene.slot: channel_guide(scene, channel.name)
        for scene in observations.scenes
        if channel.name in scene.images
    }
    witness = witness_of(channel.name, observations.tracked)
    images = registered(images, observations.scenes[0].slot, witness)
    cloudy = None
    if "CMA" in observations.products and not channel.vapour:
        cloudy = observations.products["CMA"].variables["cma"].counts != 0
    motion = from_history(plan, images, cloudy)
    usable = [scene for scene in observations.scenes if scene.slot in images][:MOST_IMAGES]
    if len(usable) < 2 or usable[0].slot != plan.slot or motion.flow is None:
        return motion
    if not channel.solar and (names := settings.high_cloud_channels(observations.satellite)):
        motion = _with_high_cloud(motion, plan, observations.scenes, names, witness)
    assert motion.flow is not None
    return replace(motion, past=_past(plan, motion.flow, channel.name, usable, witness))


def _with_high_cloud(
    motion: Motion,
    plan: Plan,
    scenes: Sequence[Scene],
    names: Sequence[str],
    witness: ChannelWinds | None,
) -> Motion:
    """Give high cloud its shared motion, if the scenes have the channels that show it."""
    upper, lower, window = names
    newest = scenes[0]
    usable = [scene for scene in scenes if {upper, lower} <= scene.images.keys()][:MOST_IMAGES]
    if motion.flow is None or not set(names) <= newest.images.keys():
        return motion
    uppers, lowers = (
        registered(
            {scene.slot: scene.images[name].values for scene in usable}, newest.slot, witness
        )
        for name in (upper, lower)
    )
    slots = sorted(uppers, reverse=True)
    if len(slots) < 2:
        return motion
    flow = with_high_cloud(
        motion.flow,
        [uppers[slot] for slot in slots],
        [lowers[slot] for slot in slots],
        [plan.age(slot) for slot in slots[1:]],
        newest.images[window].values,
    )
    return replace(motion, flow=flow, steps=list(dense_steps(flow, SPACING, plan.leads)))


def _past(
    plan: Plan, flow: Array, channel: str, scenes: Sequence[Scene], witness: ChannelWinds | None
) -> Past:
    """Choose the newest scene that is old enough to show a trend, or else the oldest."""
    newest, *older = scenes
    enough = timedelta(minutes=SHORTEST_MINUTES)
    earlier = next((scene for scene in older if newest.slot - scene.slot >= enough), older[-1])
    age = plan.age(earlier.slot)
    backward = np.float32(-age) * flow
    if witness and witness.jumped:
        backward[0] -= witness.jump_rows
        backward[1] -= witness.jump_columns
    minutes = age * plan.interval_minutes
    return Past(channel, earlier.slot, newest.slot, minutes, Step(backward, SPACING), earlier)


def _amv(plan: Plan, observations: _Observations, settings: EximSettings) -> Motion:
    channel = observations.channel
    if channel and channel.vapour:
        return from_winds(plan)
    visible = channel.solar if channel else observations.field in VISIBLE_PRODUCTS
    layers = settings.visible_layers if visible else settings.infrared_layers
    tops_pa = cloud_tops_pa(observations.products) if settings.ctth_check else None
    return from_winds(plan, layers, tops_pa)


_METHODS: dict[str, Callable[[Plan, _Observations, EximSettings], Motion]] = {
    "dense": _dense,
    "amv": _amv,
}


def _newest_first(scenes: Sequence[Scene]) -> list[Scene]:
    if not scenes:
        raise ValueError("give at least one scene")
    history = sorted(scenes, key=lambda scene: scene.slot, reverse=True)
    for later, earlier in pairwise(history):
        if later.slot == earlier.slot:
            raise ValueError(f"two scenes are of {later.slot:%Y-%m-%d %H:%M}")
        check_grid(f"the scene of {earlier.slot:%Y-%m-%d %H:%M}", earlier.grid, history[0].grid)
    return history


def _interval_minutes(history: Sequence[Scene], winds: Winds) -> float:
    if len(history) == 1:
        if not len(winds):
            raise NoMotionError("the motion of a single scene needs winds")
        tracked_s = float(np.median(winds.end_time_s - winds.start_time_s))
        return max(round(tracked_s / _CADENCE_STEP_S), 1) * _CADENCE_STEP_S / 60
    shortest = min(later.slot - earlier.slot for later, earlier in pairwise(history))
    return shortest / timedelta(minutes=1)


def _window(satellite: Satellite) -> Channel:
    window = satellite.by_role("window")
    if window is None:
        raise ValueError("the satellite has no infrared window; name a channel as the field")
    return window
