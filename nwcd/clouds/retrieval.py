"""Makes each of the four products from the scene, the model and the products before it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING

from nwcd.clouds.cloud_top import cloud_top
from nwcd.clouds.cloud_type import FRACTIONAL, HIGH, cloud_type
from nwcd.clouds.intercept import thin_cloud_temperature
from nwcd.clouds.mask import cloud_mask
from nwcd.clouds.microphysics import microphysics
from nwcd.clouds.palettes import palette
from nwcd.clouds.variables import ATTRIBUTES, pack
from nwcd.clouds.view import Model, View, by_bands, window_of
from nwcd.config.clouds import WINDOW_ROLES
from nwcd.model.arrays import Array
from nwcd.model.atmosphere import standard_atmosphere
from nwcd.model.nwp import Nwp
from nwcd.model.product import (
    CLOUD_PRODUCTS,
    MISSING_CLASS,
    CloudFields,
    Product,
    Variable,
    products_dataset,
)
from nwcd.model.scene import Scene

if TYPE_CHECKING:
    import xarray as xr

_CLOUD = 1  # the class of cma_cloudsnow
_FLAGS = ("status_flag", "conditions", "quality")

# Gives a product's physical values, by variable, for one band of rows.
_Method = Callable[[View], dict[str, Array]]


@dataclass(frozen=True)
class Clouds:
    """The cloud mask, type, top and microphysics of one scene.

    ``products`` holds them by name (CMA, CT, CTTH and CMIC), packed as in their files.
    """

    products: Mapping[str, Product]

    @cached_property
    def fields(self) -> CloudFields:
        """The cloud type, top, phase and water paths that the winds take, in SI units."""
        return CloudFields.of(self.products)

    def to_xarray(self) -> xr.Dataset:
        """Return the variables of all four netCDF products, as xarray opens them from the files."""
        return products_dataset(list(self.products.values()))


def retrieve(scene: Scene, nwp: Nwp | None = None) -> Clouds:
    """Return a scene's cloud mask, type, top (Pa, K, m) and microphysics.

    The methods are nwcd's own threshold tests, described in docs/clouds.md. Without ``nwp`` they
    use the standard atmosphere, and every pixel's quality is "questionable". Raises ValueError if
    the scene has no infrared window channel, or ``nwp`` reaches none of it.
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
    products: dict[str, Product] = {}
    for name in CLOUD_PRODUCTS:
        products[name] = make(name, scene, nwp, products)
    return Clouds(products)


def make(name: str, scene: Scene, nwp: Nwp, earlier: Mapping[str, Product]) -> Product:
    """Return one product, given those before it. The scene must have a window channel."""
    method = _METHODS[name](scene, earlier)

    def packed(view: View) -> dict[str, Array]:
        return {key: pack(key, values) for key, values in method(view).items()}

    flags = [f"{name.lower()}_{flag}" for flag in _FLAGS]
    variables = {}
    palettes = {}
    for key, counts in by_bands(scene, Model.of(nwp), packed).items():
        attributes = dict(ATTRIBUTES[key])
        if colours := palette(key):
            palettes[f"{key}_pal"] = colours
            attributes["ancillary_variables"] = " ".join([*flags, f"{key}_pal"])
        variables[key] = Variable(counts, attributes)
    return Product(name, scene.satellite.id, scene.slot, scene.grid, variables, palettes)


def _mask_method(scene: Scene, earlier: Mapping[str, Product]) -> _Method:
    return cloud_mask


def _type_method(scene: Scene, earlier: Mapping[str, Product]) -> _Method:
    cloudsnow = earlier["CMA"].variables["cma_cloudsnow"].counts
    intercepts = thin_cloud_temperature(scene, cloudsnow == _CLOUD)
    return partial(cloud_type, cloudsnow=cloudsnow, intercepts=intercepts)


def _top_method(scene: Scene, earlier: Mapping[str, Product]) -> _Method:
    types = earlier["CT"].variables["ct"].counts
    # Lower cloud would bend the intercept's line, so it is left out now that it is known.
    high = (types >= HIGH) & (types != FRACTIONAL) & (types != MISSING_CLASS)
    return partial(cloud_top, cloud_type=types, intercepts=thin_cloud_temperature(scene, high))


def _microphysics_method(scene: Scene, earlier: Mapping[str, Product]) -> _Method:
    types = earlier["CT"].variables["ct"].counts
    top_k = earlier["CTTH"].variables["ctth_tempe"].values()
    return partial(microphysics, cloud_type=types, top_k=top_k)


_METHODS = {
    "CMA": _mask_method,
    "CT": _type_method,
    "CTTH": _top_method,
    "CMIC": _microphysics_method,
}
