"""The products that can be exported: the jobs that write them, and their files."""

from __future__ import annotations

import re
from pathlib import Path

from nwcd.config.configuration import Config
from nwcd.config.exports import SITES, Export
from nwcd.model.product import CLOUD_PRODUCTS
from nwcd.products.contract import Request
from nwcd.products.gridded_winds.declaration import GRIDDED_WINDS
from nwcd.store.layout import product_name

# Neither a file of one lead, nor one of another region whose id begins with this one's.
_AFTER_REGION = r"-[^-_]+_\d{8}T\d{6}Z(_PLAX)?\.nc"


def exportable(config: Config) -> dict[str, str]:
    """Return the folder of each product of a region. The job that writes it has its name."""
    hrw = config.hrw
    exim = config.exim
    folders: dict[str, str] = {}
    if config.clouds.source == "builtin":
        folders |= {name: name for name in CLOUD_PRODUCTS}
    folders |= {f"EXIM-{field}": "EXIM" for field in (*exim.channels, *exim.products)}
    if exim.members:
        folders |= {f"EXIM-ENS-{field}": "EXIM" for field in exim.ensemble_fields}
    if hrw.AMV_BANDS and "NCF" in hrw.OUTPUT_FORMAT:
        folders["HRW"] = "HRW"
    if hrw.AMV_BANDS and "NCT" in hrw.OUTPUT_FORMAT and hrw.CALCULATE_TRAJECTORIES:
        folders["HRW-TRAJ"] = "HRW"
    if config.gridded_winds.enabled:
        folders[GRIDDED_WINDS] = "HRW"
    if config.sounder.pge00.enabled and config.sounder.pge00.pixels != "places":
        folders["PGE00"] = "sSHAI"
    return folders


def products_of(export: Export, config: Config) -> list[str]:
    """Return the products that a table reads in the region whose configuration this is."""
    if not export.covers(config.region_id):
        return []
    made = exportable(config)
    if SITES in export.products:
        return [name for name, folder in made.items() if folder in (*CLOUD_PRODUCTS, "EXIM")]
    return [name for name in export.products if name in made]


def files_of(product: str, request: Request) -> list[Path]:
    """Return the slot's files of a product: none, if its job had nothing to write."""
    config = request.config
    folder = request.layout.export(exportable(config)[product])
    pattern = product_name(product, config.satellite, request.region.id, "*", request.slot, "*.nc")
    own = re.compile(f".*_{request.region.id}{_AFTER_REGION}")
    return sorted(path for path in folder.glob(pattern) if own.fullmatch(path.name))


def tops_of(product: str) -> str | None:
    """Name the product whose cloud tops correct another's parallax."""
    if product.startswith("EXIM-"):
        return "EXIM-CTTH"
    return "CTTH" if product in CLOUD_PRODUCTS else None
