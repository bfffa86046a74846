"""A job for each built-in cloud product, named after it."""

from __future__ import annotations

from collections.abc import Iterator

from nwcd.config.clouds import SOLAR_ROLES, THERMAL_ROLES, WINDOW_ROLES
from nwcd.config.configuration import Config
from nwcd.model.product import CLOUD_PRODUCTS
from nwcd.products.contract import Declaration, Job
from nwcd.products.imagery.declaration import SETUP, decoding_job
from nwcd.products.nwp.declaration import NWP


def _jobs(config: Config) -> Iterator[Job]:
    if config.clouds.source != "builtin":
        return
    roles = (*WINDOW_ROLES, *THERMAL_ROLES, *SOLAR_ROLES)
    channels = [name for name in config.channels if config.platform.channel(name).role in roles]
    before = SETUP
    for name in CLOUD_PRODUCTS:
        yield Job(
            name=name,
            function="nwcd.products.clouds.jobs:make_product",
            item=name,
            requires=(before,),
            awaits=(NWP, *map(decoding_job, channels)),
        )
        before = name


def _warm_ups(config: Config) -> Iterator[str]:
    if config.clouds.source == "builtin":
        yield "nwcd.products.clouds.warm_up:load_clouds"


DECLARATION = Declaration(
    jobs=_jobs,
    optional_jobs=lambda config: CLOUD_PRODUCTS,
    priority=30,
    export_folders=CLOUD_PRODUCTS,
    warm_ups=_warm_ups,
)
