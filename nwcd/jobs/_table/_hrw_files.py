"""Rows that write the winds' files and the status page's pictures."""

from __future__ import annotations

from collections.abc import Iterator

from nwcd.config._config import Config
from nwcd.jobs._contract import Job


def jobs(config: Config) -> Iterator[Job]:
    if config.hrw.AMV_BANDS:
        yield from _wind_files(config)


def _wind_files(config: Config) -> Iterator[Job]:
    formats, trajectories = config.hrw.OUTPUT_FORMAT, config.hrw.CALCULATE_TRAJECTORIES
    channels = ("NWP", *(f"HRW-{band}" for band in config.hrw.AMV_BANDS))

    def row(name: str, function: str, item: str = "") -> Job:
        return Job(name, f"nwcd.jobs.{function}", item, ("SETUP",), channels, background=bool(item))

    yield row("HRW", "_hrw_files:merge_winds")
    if "NCT" in formats and trajectories:
        yield row("HRW-TRAJ", "_hrw_files:write_trajectory_files")
