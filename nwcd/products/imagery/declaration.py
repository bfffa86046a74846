"""The slot's set-up, and a job that decodes each channel."""

from __future__ import annotations

from collections.abc import Iterator

from nwcd.config.configuration import Config
from nwcd.products.contract import Cache, Declaration, Job

SETUP = "SETUP"


def decoding_job(channel: str) -> str:
    """Name the job that decodes a channel."""
    return f"SAT-{channel}"


def _jobs(config: Config) -> Iterator[Job]:
    yield Job(
        name=SETUP,
        function="nwcd.products.imagery.jobs:set_up",
        inputs=("satellite",),
        code="E-172",
    )
    for channel in config.channels:
        yield Job(
            name=decoding_job(channel),
            function="nwcd.products.imagery.jobs:decode",
            item=channel,
            requires=(SETUP,),
            inputs=("satellite",),
            observes=True,
            code="E-173",
        )


DECLARATION = Declaration(
    jobs=_jobs,
    optional_jobs=lambda config: map(decoding_job, config.platform.channel_names),
    priority=20,
    caches=(Cache("geometry-*", lasts_as_products=True),),
    warm_ups=lambda config: ["nwcd.products.imagery.warm_up:load_readers"],
)
