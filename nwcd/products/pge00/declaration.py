"""The job that writes the model's profiles and indices for each of the imager's slots."""

from __future__ import annotations

from collections.abc import Iterator

from nwcd.config.configuration import Config
from nwcd.products.contract import Declaration, Job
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


def _warm_ups(config: Config) -> Iterator[str]:
    if config.sounder.pge00.enabled:
        yield "nwcd.products.pge00.warm_up:load_soundings"


DECLARATION = Declaration(jobs=_jobs, priority=70, export_folders=("sSHAI",), warm_ups=_warm_ups)
