"""Rows of the sounder service."""

from __future__ import annotations

from collections.abc import Iterator

from nwcd.config.configuration import Config
from nwcd.products.contract import Job


def jobs(config: Config) -> Iterator[Job]:
    if config.sounder.pge00.enabled:
        awaits = ["CMA"] if config.sounder.pge00.pixels == "clear" else []
        if config.sounder.infrared_channel:
            awaits += ["CMA", f"SAT-{config.sounder.infrared_channel}"]
        yield Job(
            "PGE00",
            "nwcd.products.pge00.jobs:interpolate_model",
            requires=("SETUP",),
            awaits=tuple(dict.fromkeys(awaits)),
            inputs=("nwp",),
            background=True,
        )


def window_jobs(config: Config) -> Iterator[Job]:
    function = "nwcd.products.sshai.jobs:combine_soundings"
    yield Job("sSHAI", function, inputs=("sounder", "nwp", "satellite"), background=True)
