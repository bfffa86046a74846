"""The job that draws the status page's pictures."""

from __future__ import annotations

from nwcd.plot.files import draw_file
from nwcd.products.contract import Request, Result
from nwcd.products.gridded_winds.declaration import GRIDDED_WINDS
from nwcd.store.layout import product_name, stamp


def draw_slot(request: Request) -> Result:
    """Replace the status page's pictures of the region."""
    config = request.config
    layout = request.layout
    region = request.region.id
    wanted = {
        "winds": layout.export("HRW").glob(f"S_NWC_HRW_*_{region}-BS_{stamp(request.slot)}*.nc")
    }
    wanted["cloud-type"] = layout.export("CT").glob(
        product_name("CT", config.satellite, region, "*", request.slot)
    )
    wanted["gridded-winds"] = layout.export("HRW").glob(
        product_name(GRIDDED_WINDS, config.satellite, region, "*", request.slot)
    )
    for name in (*config.exim.channels, *config.exim.products)[:1]:
        wanted["forecast"] = layout.export("EXIM").glob(
            product_name(f"EXIM-{name}", config.satellite, region, "*", request.slot)
        )
    for name, paths in wanted.items():
        for path in sorted(paths)[:1]:
            draw_file(path, layout.status / f"{region}-{name}.png")
    return Result()
