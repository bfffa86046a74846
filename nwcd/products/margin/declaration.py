"""Jobs that give the forecasts a margin: its grid, each channel, and its clouds."""

from __future__ import annotations

from collections.abc import Iterator

from nwcd.config.clouds import USABLE_ROLES
from nwcd.config.configuration import Config
from nwcd.products.contract import Declaration, Job
from nwcd.products.imagery.declaration import SETUP, decoding_job

MARGIN = "MARGIN"
MARGIN_CLOUDS = "MARGIN-CLOUDS"


def margin_job(channel: str) -> str:
    """Name the job that decodes a channel's margin."""
    return f"MARGIN-{channel}"


def margin_needs(config: Config, field: str) -> tuple[str, ...]:
    """Name the jobs that a job must await, and follow, to see a field with its margin."""
    if field not in config.platform.channel_names:
        return MARGIN, MARGIN_CLOUDS
    if config.platform.channel(field).vapour:
        return MARGIN, margin_job(field)
    return MARGIN, margin_job(field), MARGIN_CLOUDS


def cloud_channels(config: Config) -> list[str]:
    """Return the channels of the margin's clouds: none, unless a forecast uses those."""
    channel = config.platform.channel
    used = config.exim.products or not all(channel(name).vapour for name in config.exim.channels)
    if config.clouds.source != "builtin" or not used:
        return []
    return [name for name in config.channels if channel(name).role in USABLE_ROLES]


def reach_m(config: Config) -> float:
    """Return how far the fastest cloud travels in the longest lead."""
    return config.exim.margin_speed_ms * 60 * max(config.exim.leads)


def _channels(config: Config) -> list[str]:
    """Return the channels that get a margin: none, if no region has one."""
    whole_sectors = all(region.centre is None for region in config.regions)
    if whole_sectors or not config.exim.margin_speed_ms:
        return []
    wanted = {*config.exim.channels_used(config.platform), *cloud_channels(config)}
    if config.clouds.source == "external":
        # Its mask ends with the region, so the ground beyond would flow in as if it were cloud.
        wanted = {name for name in wanted if config.platform.channel(name).vapour}
    return [name for name in config.channels if name in wanted]


def _jobs(config: Config) -> Iterator[Job]:
    channels = _channels(config)
    if not channels:
        return
    yield Job(
        name=MARGIN,
        function="nwcd.products.margin.image_jobs:set_up_margin",
        requires=(SETUP,),
        inputs=("satellite",),
    )
    for channel in channels:
        yield Job(
            name=margin_job(channel),
            function="nwcd.products.margin.image_jobs:decode_margin",
            item=channel,
            requires=(MARGIN, decoding_job(channel)),
            inputs=("satellite",),
        )
    if needed := cloud_channels(config):
        yield Job(
            name=MARGIN_CLOUDS,
            function="nwcd.products.margin.cloud_job:retrieve_margin_clouds",
            requires=(MARGIN, "CMA"),
            awaits=tuple(map(margin_job, needed)),
            follows=(MARGIN_CLOUDS,),
            inputs=("nwp",),
        )


def _optional_jobs(config: Config) -> tuple[str, ...]:
    return MARGIN, MARGIN_CLOUDS, *map(margin_job, config.platform.channel_names)


def _margins_m(config: Config) -> dict[str, float]:
    return {name: reach_m(config) for name in _channels(config)}


DECLARATION = Declaration(
    jobs=_jobs, optional_jobs=_optional_jobs, priority=55, margins_m=_margins_m
)
