"""Rows that find the winds."""

from __future__ import annotations

from collections.abc import Iterator

from nwcd.config._config import Config
from nwcd.config._hrw import channels_read
from nwcd.jobs._contract import Job


def jobs(config: Config) -> Iterator[Job]:
    for band in config.hrw.AMV_BANDS:
        name = f"HRW-{band}"
        helpers = (f"SAT-{other}" for other in channels_read(config.platform, band)[1:])
        yield Job(
            name,
            "nwcd.jobs._hrw:find_channel_winds",
            band,
            requires=(f"SAT-{band}",),
            awaits=("NWP", "CT", "CTTH", "CMIC", *helpers),
            follows=(name,),
            code="E-176",
        )
