"""The job that draws the status page's pictures, once a slot's products are out."""

from __future__ import annotations

from collections.abc import Iterator

from nwcd.config.configuration import Config
from nwcd.products.contract import Declaration, Job
from nwcd.products.gridded_winds.declaration import GRIDDED_WINDS
from nwcd.products.imagery.declaration import SETUP


def _jobs(config: Config) -> Iterator[Job]:
    if config.daemon.pictures:
        yield Job(
            name="PICTURES",
            function="nwcd.products.pictures.jobs:draw_slot",
            requires=(SETUP,),
            awaits=(GRIDDED_WINDS,),
            awaits_foreground=True,
            follows=("PICTURES",),
            background=True,
        )


DECLARATION = Declaration(jobs=_jobs, priority=200)
