"""PGE00: a job in each of the imager's slots, and one that runs when NWP arrives."""

from __future__ import annotations

from collections.abc import Iterator

from nwcd.config.configuration import Config
from nwcd.products.contract import Cache, Declaration, Job, Review
from nwcd.products.imagery.declaration import SETUP, decoding_job


def _jobs(config: Config) -> Iterator[Job]:
    settings = config.sounder
    if not settings.pge00.enabled:
        return
    awaits = []
    if settings.pge00.pixels == "clear" or settings.infrared_channel:
        awaits.append("CMA")
    if settings.infrared_channel:
        awaits.append(decoding_job(settings.infrared_channel))
    yield Job(
        name="PGE00",
        function="nwcd.products.pge00.jobs:interpolate_model",
        requires=(SETUP,),
        awaits=tuple(awaits),
        inputs=("nwp",),
        background=True,
    )


def _reviews(config: Config) -> Iterator[Review]:
    settings = config.sounder.pge00
    if settings.enabled and settings.ahead_hours:
        yield Review(
            name="PGE00-NWP",
            function="nwcd.products.pge00.ahead:write_ahead",
            kind="nwp",
            reach=None,
            folder="sSHAI",
        )


def _warm_ups(config: Config) -> Iterator[str]:
    if config.sounder.pge00.enabled:
        yield "nwcd.products.pge00.warm_up:load_soundings"


DECLARATION = Declaration(
    jobs=_jobs,
    priority=70,
    export_folders=("sSHAI",),
    caches=(Cache("pge00-*", lasts_as_products=True),),
    warm_ups=_warm_ups,
    reviews=_reviews,
)
