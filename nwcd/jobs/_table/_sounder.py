"""Rows of the sounder service."""

from __future__ import annotations

from collections.abc import Iterator

from nwcd.config._config import Config
from nwcd.jobs._contract import Job


def jobs(config: Config) -> Iterator[Job]:
    if config.sounder.pge00.enabled:
        awaits = ["CMA"] if config.sounder.pge00.pixels == "clear" else []
        if config.sounder.infrared_channel:
            awaits += ["CMA", f"SAT-{config.sounder.infrared_channel}"]
        yield Job(
            "PGE00",
            "nwcd.jobs._pge00:interpolate_model",
            requires=("SETUP",),
            awaits=tuple(dict.fromkeys(awaits)),
            inputs=("nwp",),
            background=True,
        )


def window_jobs(config: Config) -> Iterator[Job]:
    function = "nwcd.jobs._sounder:combine_soundings"
    yield Job("sSHAI", function, inputs=("sounder", "nwp", "satellite"), background=True)
