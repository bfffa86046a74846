"""A job for each cloud or rain product that another program makes, named after it."""

from __future__ import annotations

from collections.abc import Iterator

from nwcd.config.configuration import Config
from nwcd.model.product import CLOUD_PRODUCTS, RAIN_PRODUCTS
from nwcd.products.contract import Declaration, Job
from nwcd.products.imagery.declaration import SETUP


def external_products(config: Config) -> tuple[str, ...]:
    """Return the products that a slot waits for in the external products' folder."""
    clouds = config.clouds.wait_for if config.clouds.source == "external" else ()
    return (*clouds, *_rain_products(config))


def _jobs(config: Config) -> Iterator[Job]:
    clouds = CLOUD_PRODUCTS if config.clouds.source == "external" else ()
    for name in (*clouds, *_rain_products(config)):
        yield Job(
            name=name,
            function="nwcd.products.external.jobs:take_product",
            item=name,
            requires=(SETUP,),
            inputs=("product",),
        )


def _rain_products(config: Config) -> tuple[str, ...]:
    return tuple(name for name in RAIN_PRODUCTS if name in config.exim.products)


DECLARATION = Declaration(
    jobs=_jobs,
    optional_jobs=lambda config: RAIN_PRODUCTS,
    priority=40,
    external_inputs=external_products,
)
