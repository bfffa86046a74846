"""Rows that write the winds' files."""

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
        return Job(
            name,
            f"nwcd.jobs.{function}",
            item,
            ("SETUP",),
            channels,
            background=bool(item),
            code="E-182",
        )

    yield row("HRW", "_hrw_files:merge_winds")
    if "NCT" in formats and trajectories:
        yield row("HRW-TRAJ", "_hrw_files:write_trajectory_files")
    if "IWWG" in formats:
        yield row("HRW-BUFR-IWWG", "_hrw_bufr:write_bufr", "WINDIWWG")
    if "NWC" in formats:
        yield row("HRW-BUFR-NWC", "_hrw_bufr:write_bufr", "WIND")
    if "NWC" in formats and trajectories:
        yield row("HRW-BUFR-TRAJ", "_hrw_bufr:write_bufr", "TRAJ")
