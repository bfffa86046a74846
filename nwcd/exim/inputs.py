"""Takes winds, clouds and names of fields in each of the forms that the library accepts."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Protocol, TypeAlias

from nwcd.config.aliases import channel_names
from nwcd.geo.grid import Grid
from nwcd.model.instruments import Satellite
from nwcd.model.product import MAIN_VARIABLES, Product
from nwcd.model.scene import Scene
from nwcd.model.winds import ChannelWinds, Winds


class HoldsWinds(Protocol):
    """The winds of one channel, as HRW returns them."""

    @property
    def winds(self) -> Winds: ...

    @property
    def scene(self) -> Scene: ...

    @property
    def detailed(self) -> HoldsWinds | None: ...


class HoldsProducts(Protocol):
    """The cloud products of one scene, as `nwcd.clouds.retrieve` returns them."""

    @property
    def products(self) -> Mapping[str, Product]: ...


WindsLike: TypeAlias = Winds | HoldsWinds | Sequence[Winds | HoldsWinds] | None
CloudsLike: TypeAlias = HoldsProducts | Mapping[str, Product] | None


def wind_table(winds: WindsLike, scene: Scene) -> Winds:
    """Return all the winds, of both scales, in one table. They must end at the scene."""
    if winds is None:
        return Winds.of(0)
    if isinstance(winds, Winds):
        return winds
    if isinstance(winds, Sequence):
        return Winds.join([wind_table(part, scene) for part in winds])
    check_grid("a wind field", winds.scene.grid, scene.grid)
    _check_slot("a wind field", winds.scene.slot, scene)
    return Winds.join([winds.winds, wind_table(winds.detailed, scene)])


def channel_winds(winds: WindsLike) -> list[ChannelWinds]:
    """Return what HRW knows of the images behind the winds. A bare table tells nothing."""
    if isinstance(winds, Sequence):
        return [own for part in winds for own in channel_winds(part)]
    product = getattr(winds, "product", None)
    return [product] if isinstance(product, ChannelWinds) else []


def cloud_products(clouds: CloudsLike, scene: Scene) -> Mapping[str, Product]:
    """Return the products by name. They must be of the scene."""
    if clouds is None:
        return {}
    products = clouds if isinstance(clouds, Mapping) else clouds.products
    for name, product in products.items():
        check_grid(name, product.grid, scene.grid)
        _check_slot(name, product.slot, scene)
    return products


def field_name(name: str, satellite: Satellite) -> str:
    """Return nwcd's name of a product or of one of the satellite's channels."""
    if name in MAIN_VARIABLES:
        return name
    (channel,) = channel_names((name,), satellite)
    if channel not in satellite.channel_names:
        choices = ", ".join((*satellite.channel_names, *MAIN_VARIABLES))
        raise ValueError(f"no channel or product {name!r}; choose from {choices}")
    return channel


def check_grid(what: str, grid: Grid, wanted: Grid) -> None:
    if not grid.matches(wanted):
        raise ValueError(f"{what} is on another grid than the newest scene")


def _check_slot(what: str, slot: datetime, scene: Scene) -> None:
    if slot != scene.slot:
        raise ValueError(
            f"{what} is of {slot:%Y-%m-%d %H:%M}, but the newest scene is of"
            f" {scene.slot:%Y-%m-%d %H:%M}"
        )
