"""Rows that write the winds' files."""

from __future__ import annotations

from collections.abc import Iterator

from nwcd.config.configuration import Config
from nwcd.products.contract import Job


def jobs(config: Config) -> Iterator[Job]:
    if config.hrw.AMV_BANDS:
        yield from _wind_files(config)


def _wind_files(config: Config) -> Iterator[Job]:
    formats, trajectories = config.hrw.OUTPUT_FORMAT, config.hrw.CALCULATE_TRAJECTORIES
    channels = ("NWP", *(f"HRW-{band}" for band in config.hrw.AMV_BANDS))

    def row(name: str, function: str, item: str = "") -> Job:
        return Job(
            name,
            f"nwcd.products.hrw.{function}",
            item,
            ("SETUP",),
            channels,
            background=bool(item),
            code="E-182",
        )

    yield row("HRW", "netcdf_jobs:merge_winds")
    if "NCT" in formats and trajectories:
        yield row("HRW-TRAJ", "netcdf_jobs:write_trajectory_files")
    if "IWWG" in formats:
        yield row("HRW-BUFR-IWWG", "bufr_jobs:write_bufr", "WINDIWWG")
    if "NWC" in formats:
        yield row("HRW-BUFR-NWC", "bufr_jobs:write_bufr", "WIND")
    if "NWC" in formats and trajectories:
        yield row("HRW-BUFR-TRAJ", "bufr_jobs:write_bufr", "TRAJ")
