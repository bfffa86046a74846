"""The jobs of the built-in cloud products. The mask's retrieves all four; each writes its own."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from nwcd.clouds.flags import Quality
from nwcd.clouds.mask_memory import MaskMemory
from nwcd.clouds.packing import USEFUL_CHANNELS
from nwcd.clouds.retrieval import retrieve_in_turn, window_of
from nwcd.io.netcdf.product_writer import write_product
from nwcd.model.atmosphere import standard_atmosphere
from nwcd.model.errors import InputError
from nwcd.model.events.clouds import CLOUD_MEMORY_DAMAGED
from nwcd.model.events.event import Note
from nwcd.products.contract import Request, Result
from nwcd.store.cloud_memory import load_cloud_memory, save_cloud_memory
from nwcd.store.layout import product_name
from nwcd.store.workspace import load_nwp, load_products, load_scene, save_product

_COMMENT = (
    "From nwcd's own fit of simulated radiances, not NWC/GEO's algorithms, and not validated"
    " against lidar or sondes"
)
_SLOTS_BACK = 3  # that are searched for the mask's memory


def retrieve_clouds(request: Request) -> Result:
    config = request.config
    scene = load_scene(request.work)
    if window_of(scene) is None:
        why = "no infrared window channel for the cloud products"
        return Result(degraded=(why,), skipped=why)
    nwp = load_nwp(request.work) or standard_atmosphere(scene.geometry)
    notes: list[Note] = []
    products, memory = retrieve_in_turn(scene, nwp, config.clouds, _earlier_memory(request, notes))
    save_cloud_memory(request.work, memory)
    tag = config.platform.resolution_tag
    for product in products:
        name = product_name(product.name, config.satellite, request.region.id, tag, request.slot)
        save_product(request.work, replace(product, file_name=name))
        del product  # before the next is made
    lacks = (f"{memory.step}, so the cloud mask is in doubt",) if memory.step else ()
    return replace(write_cloud_product(request), notes=tuple(notes), degraded=lacks)


def write_cloud_product(request: Request) -> Result:
    name = request.item
    scene = load_scene(request.work)
    product = load_products(request.work, [name])[name]
    quality = product.variables[f"{name.lower()}_quality"].counts
    on_earth = np.isfinite(scene.geometry.lat_deg).sum()
    made = np.count_nonzero(quality != Quality.NO_DATA.value)
    good = np.count_nonzero(quality == Quality.GOOD.value)
    lacking = USEFUL_CHANNELS[name].absent(scene)
    nwp = load_nwp(request.work)
    if nwp is None or nwp.standard:
        lacking.append("NWP")
    attributes = {
        "comment": _COMMENT,
        "inputs_lacking": " ".join(lacking) or "none",
        "product_completeness": np.float32(100 * made / on_earth),
        "product_quality": np.float32(100 * int(good) / max(int(made), 1)),
    }
    path = request.layout.export(name) / product.file_name
    operator = request.config.operator
    write_product(path, product, operator, request.region.id, scene.coverage_s, attributes)
    return Result(outputs=(path,))


def _earlier_memory(request: Request, notes: list[Note]) -> MaskMemory | None:
    for back in range(1, _SLOTS_BACK + 1):
        work = request.layout.work(request.region.id, request.slot - back * request.config.cadence)
        try:
            if memory := load_cloud_memory(work):
                return memory
        except InputError as error:
            notes.append(CLOUD_MEMORY_DAMAGED(file=error.file, reason=error.reason))
    return None
