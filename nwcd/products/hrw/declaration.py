"""For each channel, a job that tracks and one that finds the winds; for each format, a writer."""

from __future__ import annotations

from collections.abc import Iterator

from nwcd.config.configuration import Config
from nwcd.config.hrw import channels_read
from nwcd.products.contract import Cumulative, Declaration, Job
from nwcd.products.imagery.declaration import SETUP, decoding_job
from nwcd.products.nwp.declaration import NWP


def winds_job(channel: str) -> str:
    """Name the job that finds a channel's winds."""
    return f"HRW-{channel}"


def _tracking_job(channel: str) -> str:
    return f"HRW-TRACK-{channel}"


def _jobs(config: Config) -> Iterator[Job]:
    for band in config.hrw.AMV_BANDS:
        yield Job(
            name=_tracking_job(band),
            function="nwcd.products.hrw.winds_job:track_channel",
            item=band,
            requires=(decoding_job(band),),
            awaits=(NWP,),
            follows=(winds_job(band),),
            secondary=True,
            code="E-176",
        )
    for band in config.hrw.AMV_BANDS:
        others = channels_read(config.platform, band)[1:]
        yield Job(
            name=winds_job(band),
            function="nwcd.products.hrw.winds_job:find_channel_winds",
            item=band,
            requires=(decoding_job(band),),
            awaits=(NWP, "CT", "CTTH", "CMIC", _tracking_job(band), *map(decoding_job, others)),
            follows=(winds_job(band),),
            code="E-176",
        )
    if config.hrw.AMV_BANDS:
        yield from _file_jobs(config)


def _file_jobs(config: Config) -> Iterator[Job]:
    formats = config.hrw.OUTPUT_FORMAT
    trajectories = config.hrw.CALCULATE_TRAJECTORIES

    def writer(name: str, function: str, *, bufr_product: str = "") -> Job:
        return Job(
            name=name,
            function=f"nwcd.products.hrw.{function}",
            item=bufr_product,
            requires=(SETUP,),
            awaits=(NWP, *map(winds_job, config.hrw.AMV_BANDS)),
            background=bool(bufr_product),
            code="E-182",
        )

    yield writer("HRW", "netcdf_jobs:merge_winds")
    if "NCT" in formats and trajectories:
        yield writer("HRW-TRAJ", "netcdf_jobs:write_trajectory_files")
    if "IWWG" in formats:
        yield writer("HRW-BUFR-IWWG", "bufr_jobs:write_bufr", bufr_product="WINDIWWG")
    if "NWC" in formats:
        yield writer("HRW-BUFR-NWC", "bufr_jobs:write_bufr", bufr_product="WIND")
    if "NWC" in formats and trajectories:
        yield writer("HRW-BUFR-TRAJ", "bufr_jobs:write_bufr", bufr_product="TRAJ")


def _warm_ups(config: Config) -> Iterator[str]:
    if config.hrw.AMV_BANDS:
        yield "nwcd.products.hrw.warm_up:load_winds"


DECLARATION = Declaration(
    jobs=_jobs,
    optional_jobs=lambda config: ("HRW", *map(winds_job, config.platform.channel_names)),
    priority=50,
    export_folders=("HRW",),
    state_folders=("HRW",),
    cumulative=(Cumulative("S_NWC_HRW-STAT_*", "nwcd.io.daily_statistics:merge_daily"),),
    warm_ups=_warm_ups,
)
