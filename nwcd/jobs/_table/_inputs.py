"""Rows that decode the slot's inputs."""

from __future__ import annotations

from collections.abc import Iterator

from nwcd.config._config import Config
from nwcd.jobs._contract import Job


def jobs(config: Config) -> Iterator[Job]:
    yield Job("SETUP", "nwcd.jobs._satellite:set_up", inputs=("satellite",))
    yield Job("NWP", "nwcd.jobs._nwp:prepare_nwp", requires=("SETUP",), inputs=("nwp",))
    for name in config.channels:
        function = "nwcd.jobs._satellite:decode"
        yield Job(f"SAT-{name}", function, name, requires=("SETUP",), inputs=("satellite",))


def warm_ups(config: Config) -> Iterator[str]:
    yield from ()
