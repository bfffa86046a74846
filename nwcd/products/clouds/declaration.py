"""A job for each built-in cloud product, named after it."""

from __future__ import annotations

from collections.abc import Iterator

from nwcd.config.clouds import USABLE_ROLES
from nwcd.config.configuration import Config
from nwcd.model.product import CLOUD_PRODUCTS
from nwcd.products.contract import Declaration, Job
from nwcd.products.imagery.declaration import SETUP, decoding_job
from nwcd.products.nwp.declaration import NWP


def _jobs(config: Config) -> Iterator[Job]:
    if config.clouds.source != "builtin":
        return
    channels = [
        name for name in config.channels if config.platform.channel(name).role in USABLE_ROLES
    ]
    mask, *others = CLOUD_PRODUCTS
    yield Job(
        name=mask,
        function="nwcd.products.clouds.jobs:retrieve_clouds",
        item=mask,
        requires=(SETUP,),
        awaits=(NWP, *map(decoding_job, channels)),
        follows=(mask,),
    )
    for name in others:
        yield Job(
            name=name,
            function="nwcd.products.clouds.jobs:write_cloud_product",
            item=name,
            requires=(mask,),
        )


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
