"""Rows that decode the slot's inputs."""

from __future__ import annotations

from collections.abc import Iterator

from nwcd.config.configuration import Config
from nwcd.products.contract import Job


def jobs(config: Config) -> Iterator[Job]:
    yield Job("SETUP", "nwcd.products.imagery.jobs:set_up", inputs=("satellite",), code="E-172")
    yield Job(
        "NWP",
        "nwcd.products.nwp.jobs:prepare_nwp",
        requires=("SETUP",),
        inputs=("nwp",),
        code="E-166",
    )
    for name in config.channels:
        function = "nwcd.products.imagery.jobs:decode"
        yield Job(
            f"SAT-{name}", function, name, requires=("SETUP",), inputs=("satellite",), code="E-173"
        )
