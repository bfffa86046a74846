"""The job that makes images from the spectra of each time window."""

from __future__ import annotations

from collections.abc import Iterator

from nwcd.config.configuration import Config
from nwcd.products.contract import Declaration, Job, Stream

FOLDER = "QIRS"


def _jobs(config: Config) -> Iterator[Job]:
    if config.sounder.quick_irs.enabled:
        yield Job(
            name="QIRS",
            function="nwcd.products.quick_irs.jobs:combine_spectra",
            inputs=("spectra", "satellite"),
            background=True,
            observes=True,
        )


DECLARATION = Declaration(jobs=_jobs, stream=Stream.SOUNDER, export_folders=(FOLDER,))
