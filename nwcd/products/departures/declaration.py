"""The job that holds each slot's clear pixels against the forward model."""

from __future__ import annotations

from collections.abc import Iterator

from nwcd.config.configuration import Config
from nwcd.products.contract import Cache, Declaration, Job
from nwcd.products.imagery.declaration import SETUP, decoding_job
from nwcd.products.nwp.declaration import NWP

DEPARTURES = "DEPARTURES"


def watched_channels(config: Config) -> tuple[str, ...]:
    """Return the thermal channels that are received, or none if the watch is off."""
    sounder = config.sounder
    if not (sounder.pge00.enabled and sounder.drift.enabled) or config.clouds.source == "none":
        return ()
    thermal = (channel.name for channel in config.platform.channels if not channel.solar)
    return tuple(name for name in thermal if name in config.channels)


def _jobs(config: Config) -> Iterator[Job]:
    if channels := watched_channels(config):
        yield Job(
            name=DEPARTURES,
            function="nwcd.products.departures.jobs:watch_departures",
            requires=(SETUP,),
            awaits=(NWP, "CMA", *map(decoding_job, channels)),
            follows=(DEPARTURES,),
            background=True,
            secondary=True,
        )


DECLARATION = Declaration(
    jobs=_jobs, priority=70, caches=(Cache("drift-*", lasts_as_products=True),)
)
