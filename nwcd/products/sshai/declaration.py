"""The job that combines the soundings of each time window."""

from __future__ import annotations

from collections.abc import Iterator

from nwcd.config.configuration import Config
from nwcd.products.contract import Declaration, Job, Stream


def _jobs(config: Config) -> Iterator[Job]:
    yield Job(
        name="sSHAI",
        function="nwcd.products.sshai.jobs:combine_soundings",
        inputs=("sounder", "nwp", "satellite"),
        background=True,
        observes=True,
    )


DECLARATION = Declaration(jobs=_jobs, stream=Stream.SOUNDER, export_folders=("sSHAI", "iSHAI"))
