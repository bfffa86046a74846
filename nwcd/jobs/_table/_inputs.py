"""Rows that decode the slot's inputs."""

from __future__ import annotations

from collections.abc import Iterator

from nwcd.config._config import Config
from nwcd.jobs._contract import Job


def jobs(config: Config) -> Iterator[Job]:
    yield Job("SETUP", "nwcd.jobs._satellite:set_up", inputs=("satellite",), code="E-172")
    yield Job(
        "NWP", "nwcd.jobs._nwp:prepare_nwp", requires=("SETUP",), inputs=("nwp",), code="E-166"
    )
    for name in config.channels:
        function = "nwcd.jobs._satellite:decode"
        yield Job(
            f"SAT-{name}", function, name, requires=("SETUP",), inputs=("satellite",), code="E-173"
        )
