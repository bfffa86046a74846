"""The job that grids a slot's winds."""

from __future__ import annotations

from collections.abc import Iterator

from nwcd.config.configuration import Config
from nwcd.products.contract import Declaration, Job
from nwcd.products.hrw.declaration import winds_job
from nwcd.products.imagery.declaration import SETUP
from nwcd.products.nwp.declaration import NWP

GRIDDED_WINDS = "HRW-GRID"  # the job, and the product in its files' names


def _jobs(config: Config) -> Iterator[Job]:
    if config.gridded_winds.enabled:
        yield Job(
            name=GRIDDED_WINDS,
            function="nwcd.products.gridded_winds.jobs:grid_slot",
            requires=(SETUP,),
            awaits=(NWP, *map(winds_job, config.hrw.AMV_BANDS)),
            background=True,
        )


DECLARATION = Declaration(
    jobs=_jobs,
    optional_jobs=lambda config: (GRIDDED_WINDS,),
    priority=150,
    export_folders=("HRW",),
)
