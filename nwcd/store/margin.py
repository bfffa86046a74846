"""A slot's working files on the region with its margin, which only the forecasts use.

They are those of `workspace`, in a folder within the slot's. The region's own files say what the
slot has: whatever lacks a wide copy, as in a slot that had no margin, is given an empty one.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from nwcd.geo.margin import widened_sun
from nwcd.model.errors import InputError
from nwcd.model.margin import widened_image, widened_product, widened_winds
from nwcd.model.product import Product
from nwcd.model.scene import Geometry, Image, Scene
from nwcd.model.winds import ChannelWinds
from nwcd.store.workspace import load_products, load_scene, load_winds


def margin_folder(work: Path) -> Path:
    return work / "margin"


def load_margin(work: Path) -> Scene | None:
    """Map the wide geometry and the wide images that there are. None without a margin."""
    try:
        return load_scene(margin_folder(work))
    except FileNotFoundError:
        return None


def load_wide_scene(
    work: Path, channels: Collection[str], newest: Path | None = None, fine: Collection[str] = ()
) -> Scene:
    """Map a slot's scene, with the margin of the slot in ``newest``, by default its own.

    Only ``channels`` are sure to be in it, and at their finer resolution only those in ``fine``.
    A scene of other pixels than that slot's region comes as it is. Raises FileNotFoundError.
    """
    newest = newest or work
    scene = load_scene(work)
    frame = load_margin(newest)
    if frame is None or not scene.grid.matches(load_scene(newest).grid):
        return scene
    wide = None
    with suppress(InputError):
        wide = load_margin(work)
    if wide is None or not wide.grid.matches(frame.grid):
        wide = _empty(scene, frame.geometry)

    def widened(
        images: Mapping[str, Image], stored: Mapping[str, Image], names: Collection[str]
    ) -> dict[str, Image]:
        return {
            name: stored.get(name) or widened_image(image, frame.grid)
            for name, image in images.items()
            if name in names
        }

    return replace(
        wide,
        images=widened(scene.images, wide.images, channels),
        fine_images=widened(scene.fine_images, wide.fine_images, {*channels} & {*fine}),
    )


def load_wide_products(
    work: Path, names: Iterable[str], newest: Path | None = None
) -> dict[str, Product]:
    """Map those of the named products that a slot has, on the grid of `load_wide_scene`."""
    products = load_products(work, names)
    frame = load_margin(newest or work)
    if frame is None:
        return products
    stored = load_products(margin_folder(work), products)
    usable = {name: own for name, own in stored.items() if own.grid.matches(frame.grid)}
    return {
        name: usable.get(name) or widened_product(product, frame.grid)
        for name, product in products.items()
    }


def load_wide_winds(work: Path) -> list[ChannelWinds]:
    """Map the slot's winds, with their pixels on the grid of `load_wide_scene`."""
    found = load_winds(work)
    frame = load_margin(work)
    if frame is None:
        return found
    region = load_scene(work).grid
    return [replace(own, winds=widened_winds(own.winds, region, frame.grid)) for own in found]


def _empty(scene: Scene, geometry: Geometry) -> Scene:
    """Return a scene's slot on a wider geometry, without images."""
    times_s = np.full(geometry.grid.rows, sum(scene.coverage_s) / 2)
    own_sun = (scene.sun_zenith_deg, scene.sun_azimuth_deg)
    zenith, azimuth = widened_sun(own_sun, scene.grid, geometry, times_s)
    return Scene(scene.satellite, scene.slot, geometry, zenith, azimuth, {}, {})
