"""Makes each of the four products from the scene, the model and the products before it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial

from nwcd.clouds.cloud_top import cloud_top
from nwcd.clouds.cloud_type import FRACTIONAL, HIGH, cloud_type
from nwcd.clouds.intercept import thin_cloud_temperature
from nwcd.clouds.mask import cloud_mask
from nwcd.clouds.microphysics import microphysics
from nwcd.clouds.palettes import palette
from nwcd.clouds.variables import ATTRIBUTES, pack
from nwcd.clouds.view import Model, View, by_bands
from nwcd.model.arrays import Array
from nwcd.model.nwp import Nwp
from nwcd.model.product import Product, Variable
from nwcd.model.scene import Scene


def make(name: str, scene: Scene, nwp: Nwp, earlier: Mapping[str, Product]) -> Product:
    """The scene must have a window channel."""
    step = _step(
        name,
        scene,
        {key: v for product in earlier.values() for key, v in product.variables.items()},
    )
    counts = by_bands(
        scene, Model.of(nwp), lambda view: {key: pack(key, v) for key, v in step(view).items()}
    )
    palettes = {f"{key}_pal": colours for key in counts if (colours := palette(key))}
    flags = " ".join(f"{name.lower()}_{flag}" for flag in ("status_flag", "conditions", "quality"))
    variables = {
        key: Variable(
            values,
            ATTRIBUTES[key]
            | ({"ancillary_variables": f"{flags} {key}_pal"} if f"{key}_pal" in palettes else {}),
        )
        for key, values in counts.items()
    }
    return Product(name, scene.satellite.id, scene.slot, scene.grid, variables, palettes)


def _step(
    name: str, scene: Scene, known: Mapping[str, Variable]
) -> Callable[[View], dict[str, Array]]:
    if name == "CMA":
        return cloud_mask
    if name == "CT":
        mask = known["cma_cloudsnow"].counts
        return partial(
            cloud_type, cloudsnow=mask, intercepts=thin_cloud_temperature(scene, mask == 1)
        )
    kind = known["ct"].counts
    if name == "CTTH":  # lower cloud would bend the line, now that it is known
        high = (kind >= HIGH) & (kind != FRACTIONAL) & (kind != 255)
        return partial(cloud_top, cloud_type=kind, intercepts=thin_cloud_temperature(scene, high))
    return partial(microphysics, cloud_type=kind, top_k=known["ctth_tempe"].values())
