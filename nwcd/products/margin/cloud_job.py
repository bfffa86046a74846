"""The job that retrieves the margin's clouds, and sets the region's own products among them."""

from __future__ import annotations

import math
from contextlib import suppress

from nwcd.clouds.mask_memory import MaskMemory
from nwcd.clouds.retrieval import retrieve_products
from nwcd.clouds.retrieval import window_of as window_channel_of
from nwcd.geo.grid import Grid
from nwcd.geo.margin import strips, window_of
from nwcd.io.nwp.choice import brackets
from nwcd.io.nwp.model_files import read_first_usable
from nwcd.io.nwp.steps import steps_of
from nwcd.model.atmosphere import standard_atmosphere
from nwcd.model.errors import InputError
from nwcd.model.margin import cut_scene, widened_product
from nwcd.model.nwp import Nwp
from nwcd.model.product import CLOUD_PRODUCTS, Product
from nwcd.model.scene import Geometry
from nwcd.products.contract import Request, Result
from nwcd.store.cloud_memory import load_cloud_memory, save_cloud_memory
from nwcd.store.margin import load_margin, margin_folder
from nwcd.store.workspace import load_products, save_product

_OVERLAP_PIXELS = 8  # of a strip with the region, for the tests that look at neighbours
_SLOTS_BACK = 3  # that are searched for the mask's memory


def retrieve_margin_clouds(request: Request) -> Result:
    wide = load_margin(request.work)
    if wide is None:
        return Result()
    folder = margin_folder(request.work)
    own = load_products(request.work, CLOUD_PRODUCTS)
    products = {name: widened_product(product, wide.grid) for name, product in own.items()}
    nwp = _nwp(request, wide.geometry)
    for side, grid in _pieces(own["CMA"].grid, wide.grid).items():
        scene = cut_scene(wide, grid)
        if window_channel_of(scene) is None or nwp.coverage(scene.geometry) == 0:
            continue
        found, memory = retrieve_products(scene, nwp, request.config.clouds, _memory(request, side))
        save_cloud_memory(folder / side, memory)
        for name, product in products.items():
            _paste(found[name], product)
    for name, product in products.items():
        _paste(own[name], product)
        save_product(folder, product)
    return Result()


def _pieces(region: Grid, wide: Grid) -> dict[str, Grid]:
    """Spare a large region a second retrieval. Around a small one, strips would save little."""
    if 2 * math.prod(region.shape) < math.prod(wide.shape):
        return {"whole": wide}
    return strips(region, wide, _OVERLAP_PIXELS)


def _paste(part: Product, whole: Product) -> None:
    window = window_of(part.grid, whole.grid)
    for name in part.variables.keys() & whole.variables.keys():
        whole.variables[name].counts[window] = part.variables[name].counts


def _nwp(request: Request, geometry: Geometry) -> Nwp:
    """Read the model over the margin too. The slot's own job reports what it lacks."""
    config = request.config
    choices = brackets(steps_of(request.files), request.slot, config)
    cache = request.layout.cache
    found = read_first_usable(choices, request.slot, geometry, config, [], cache=cache)
    return found.nwp if found else standard_atmosphere(geometry)


def _memory(request: Request, side: str) -> MaskMemory | None:
    for back in range(1, _SLOTS_BACK + 1):
        work = request.layout.work(request.region.id, request.slot - back * request.config.cadence)
        with suppress(InputError):
            if memory := load_cloud_memory(margin_folder(work) / side):
                return memory
    return None
