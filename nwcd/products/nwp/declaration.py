"""The job that puts the model on the region."""

from __future__ import annotations

from collections.abc import Iterator

from nwcd.config.configuration import Config
from nwcd.products.contract import Cache, Declaration, Job
from nwcd.products.imagery.declaration import SETUP

NWP = "NWP"


def _jobs(config: Config) -> Iterator[Job]:
    yield Job(
        name=NWP,
        function="nwcd.products.nwp.jobs:prepare_nwp",
        requires=(SETUP,),
        inputs=("nwp",),
        code="E-166",
    )


DECLARATION = Declaration(jobs=_jobs, priority=10, caches=(Cache("nwp-*"),))
