"""Brings a product from the external products' folder into a slot."""

from __future__ import annotations

from nwcd.io.netcdf.product_reader import WrongGridError, read_product
from nwcd.model.arrival import Arrival
from nwcd.model.errors import InputError
from nwcd.products.contract import Request, Result
from nwcd.products.external.declaration import external_products
from nwcd.store.workspace import load_scene, save_product


def take_product(request: Request) -> Result:
    """Cut the first of the slot's files that covers the region, trying its namesake first."""
    name = request.item
    grid = load_scene(request.work).grid
    files = [file for file in request.files if file.kind == "product" and name in file.contents]
    refused: list[InputError] = []
    causes = []
    for file in sorted(files, key=lambda file: (not _named_for(file, request), file.path)):
        try:
            product = read_product(file.path, grid)
        except InputError as error:
            causes.append(f"{file.path.name}: {error.reason}")
            may_suit_another = len(request.config.regions) > 1 and not _named_for(file, request)
            if not (isinstance(error, WrongGridError) and may_suit_another):
                refused.append(error)
        else:
            save_product(request.work, product)
            return Result(rejected=tuple(refused))
    folder = request.config.clouds.directory
    why = "; ".join([f"no usable {name} file for this slot in {folder}", *causes])
    expected = name in external_products(request.config)
    return Result(rejected=tuple(refused), degraded=(why,) if expected else (), skipped=why)


def _named_for(file: Arrival, request: Request) -> bool:
    return str(file.detail.get("region", "")).lower() == request.region.id.lower()
