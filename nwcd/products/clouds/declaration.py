"""Rows of the cloud products, built in or external, and of the external rain products."""

from __future__ import annotations

from collections.abc import Iterator

from nwcd.config.clouds import SOLAR_ROLES, THERMAL_ROLES, WINDOW_ROLES
from nwcd.config.configuration import Config
from nwcd.model.product import CLOUD_PRODUCTS, RAIN_PRODUCTS
from nwcd.products.contract import Job


def external_products(config: Config) -> tuple[str, ...]:
    """Return the products that a slot waits for in the external products' folder."""
    clouds = config.clouds.wait_for if config.clouds.source == "external" else ()
    return (*clouds, *_rain_products(config))


def jobs(config: Config) -> Iterator[Job]:
    if config.clouds.source == "builtin":
        yield from _builtin_jobs(config)
    clouds = CLOUD_PRODUCTS if config.clouds.source == "external" else ()
    for name in (*clouds, *_rain_products(config)):
        function = "nwcd.products.external.jobs:take_product"
        yield Job(name, function, name, requires=("SETUP",), inputs=("product",))


def _builtin_jobs(config: Config) -> Iterator[Job]:
    roles = (*WINDOW_ROLES, *THERMAL_ROLES, *SOLAR_ROLES)
    used = (name for name in config.channels if config.platform.channel(name).role in roles)
    inputs = ("NWP", *(f"SAT-{name}" for name in used))
    for name, before in zip(CLOUD_PRODUCTS, ("SETUP", *CLOUD_PRODUCTS), strict=False):
        yield Job(
            name, "nwcd.products.clouds.jobs:make_product", name, requires=(before,), awaits=inputs
        )


def _rain_products(config: Config) -> tuple[str, ...]:
    return tuple(name for name in RAIN_PRODUCTS if name in config.exim.products)
