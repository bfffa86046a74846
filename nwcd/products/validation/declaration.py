"""A review, which runs when sondes arrive and when slots end."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import timedelta

from nwcd.config.configuration import Config
from nwcd.products.contract import Declaration, Review

FOLDER = "VALIDATION"


def _reviews(config: Config) -> Iterator[Review]:
    hindrance = ""
    with_winds = [own.hrw for own in config.by_region() if own.hrw.AMV_BANDS]
    if not with_winds:
        hindrance = "no winds are made, as hrw.AMV_BANDS is empty"
    elif not any("NCF" in hrw.OUTPUT_FORMAT for hrw in with_winds):
        hindrance = 'the winds are read from their netCDF files: add "NCF" to hrw.OUTPUT_FORMAT'
    yield Review(
        name="SONDES",
        function="nwcd.products.validation.jobs:validate_winds",
        kind="sonde",
        reach=timedelta(minutes=config.validation.max_time_minutes),
        folder=FOLDER,
        hindrance=hindrance,
    )


DECLARATION = Declaration(jobs=lambda config: (), reviews=_reviews)
