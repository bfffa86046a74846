"""Retrieves the four cloud products: background, mask, tops, types and optics, in turn."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

from nwcd.clouds.background import Background
from nwcd.clouds.classification import classify
from nwcd.clouds.cloud_mask import find_mask
from nwcd.clouds.mask_memory import MaskMemory
from nwcd.clouds.optics import retrieve_optics
from nwcd.clouds.packing import Retrieved, make_products
from nwcd.clouds.top_fit import fit_tops
from nwcd.config.clouds import USABLE_ROLES, WINDOW_ROLES, CloudSettings
from nwcd.model.atmosphere import standard_atmosphere
from nwcd.model.nwp import Nwp
from nwcd.model.product import CloudFields, Product, products_dataset
from nwcd.model.scene import Image, Scene

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True)
class Clouds:
    """The cloud mask, type, top and microphysics of one scene, and the next slot's ``history``.

    ``products`` holds them by name (CMA, CT, CTTH and CMIC), packed as in their files.
    """

    products: Mapping[str, Product]
    _memory: MaskMemory | None = field(default=None, repr=False, compare=False)

    @cached_property
    def fields(self) -> CloudFields:
        """The cloud type, top, phase and water paths that the winds take, in SI units."""
        return CloudFields.of(self.products)

    def to_xarray(self) -> xr.Dataset:
        """Return the variables of all four netCDF products, as xarray opens them from the files."""
        return products_dataset(list(self.products.values()))


def retrieve(
    scene: Scene,
    nwp: Nwp | None = None,
    *,
    history: Clouds | None = None,
    settings: CloudSettings | None = None,
) -> Clouds:
    """Return a scene's cloud mask, type, top (Pa, K, m) and microphysics.

    The method, in docs/clouds.md, holds the scene against radiances simulated from ``nwp``.
    Without ``nwp`` it uses the standard atmosphere, and every pixel's quality is "questionable".

    ``history`` is the result for an earlier scene on the same grid. It gives the mask the clear
    sky's bias that has been learnt so far, and change in time.

    Raises ValueError if the scene has no infrared window channel, ``nwp`` reaches none of it, or
    ``history`` is not of an earlier scene on its grid.
    """
    if window_of(scene) is None:
        windows = [ch.name for ch in scene.satellite.channels if ch.role in WINDOW_ROLES]
        raise ValueError(
            f"the cloud products need an infrared window channel ({', '.join(windows)});"
            f" the scene has {', '.join(scene.images) or 'no channel'}"
        )
    if nwp is None:
        nwp = standard_atmosphere(scene.geometry)
    elif nwp.coverage(scene.geometry) == 0:
        raise ValueError("the NWP reaches no part of the scene; open it with this scene")
    for earlier in history.products.values() if history else ():
        if earlier.slot >= scene.slot or not earlier.grid.matches(scene.grid):
            raise ValueError("the history must be the clouds of an earlier scene on the same grid")
    memory = history._memory if history else None
    return Clouds(*retrieve_products(scene, nwp, settings or CloudSettings(), memory))


def retrieve_products(
    scene: Scene, nwp: Nwp, settings: CloudSettings, memory: MaskMemory | None
) -> tuple[dict[str, Product], MaskMemory]:
    """Return the products of a scene that has a window channel, and the next slot's memory."""
    products, memory = retrieve_in_turn(scene, nwp, settings, memory)
    return {product.name: product for product in products}, memory


def retrieve_in_turn(
    scene: Scene, nwp: Nwp, settings: CloudSettings, memory: MaskMemory | None
) -> tuple[Iterator[Product], MaskMemory]:
    """As `retrieve_products`, but pack each product only when it is asked for."""
    window = window_of(scene)
    assert window
    # The daemon waits only for these, so another must not change a value by having come early.
    usable = {name: own for name, own in scene.images.items() if own.channel.role in USABLE_ROLES}
    scene = replace(scene, images=usable)
    background = Background.of(scene, nwp)
    mask = find_mask(scene, background, settings.mask, memory)
    tops = fit_tops(scene, background, mask.cloudy, mask.clear_k, settings.top)
    mask = replace(mask, clear_k={})  # frees an image for each channel
    types = classify(scene, background, mask, tops, settings.top)
    optics = retrieve_optics(
        scene, background, mask.cloudy, tops.ice_probability, tops.pressure_pa, mask.snow
    )
    found = Retrieved(
        scene=scene,
        window=window,
        background=background,
        estimated_nwp=bool(nwp.estimated),
        mask=mask,
        tops=tops,
        types=types,
        optics=optics,
    )
    return make_products(found), mask.memory


def window_of(scene: Scene) -> Image | None:
    return next(filter(None, map(scene.by_role, WINDOW_ROLES)), None)
