"""Rows that find the winds."""

from __future__ import annotations

from collections.abc import Iterator

from nwcd.config.configuration import Config
from nwcd.config.hrw import channels_read
from nwcd.products.contract import Job


def jobs(config: Config) -> Iterator[Job]:
    for band in config.hrw.AMV_BANDS:
        name = f"HRW-{band}"
        helpers = (f"SAT-{other}" for other in channels_read(config.platform, band)[1:])
        yield Job(
            name,
            "nwcd.products.hrw.winds_job:find_channel_winds",
            band,
            requires=(f"SAT-{band}",),
            awaits=("NWP", "CT", "CTTH", "CMIC", *helpers),
            follows=(name,),
            code="E-176",
        )
