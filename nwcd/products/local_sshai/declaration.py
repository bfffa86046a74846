"""The job that retrieves profiles from the spectra of each time window."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import timedelta

from nwcd.config.configuration import Config
from nwcd.config.local_sshai import NWP_MEMORY
from nwcd.products.contract import Declaration, Job, Stream

FOLDER = "sSHAI"


def _jobs(config: Config) -> Iterator[Job]:
    if config.sounder.local_sshai.enabled:
        yield Job(
            name="sSHAI-LOCAL",
            function="nwcd.products.local_sshai.jobs:retrieve_profiles",
            inputs=("spectra", "nwp", "satellite"),
            background=True,
            observes=True,
        )


def _nwp_memory(config: Config) -> timedelta:
    return NWP_MEMORY if config.sounder.local_sshai.enabled else timedelta()


DECLARATION = Declaration(
    jobs=_jobs, stream=Stream.SOUNDER, export_folders=(FOLDER,), nwp_memory=_nwp_memory
)
