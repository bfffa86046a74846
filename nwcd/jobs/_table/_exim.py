"""Rows of the forecasts."""

from __future__ import annotations

from collections.abc import Iterator

from nwcd.config._config import Config
from nwcd.jobs._contract import Job


def jobs(config: Config) -> Iterator[Job]:
    yield from ()


def warm_ups(config: Config) -> Iterator[str]:
    yield from ()
