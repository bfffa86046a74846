"""The job that grids a slot's winds."""

from __future__ import annotations

from nwcd.hrw.gridding import grid_sectors
from nwcd.io.netcdf.gridded_winds import write_gridded_winds
from nwcd.model.winds import Winds
from nwcd.products.contract import Request, Result
from nwcd.products.gridded_winds.declaration import GRIDDED_WINDS
from nwcd.products.hrw.netcdf_jobs import between_winds, gather, writing
from nwcd.store.layout import product_name


def grid_slot(request: Request) -> Result:
    """Grid the winds of all channels and scales together."""
    if why := between_winds(request):
        return Result(skipped=why)
    config = request.config
    settings = config.gridded_winds
    bulletins = gather(request)
    winds = Winds.join([found.winds for bulletin in bulletins for found in bulletin.channels])
    gridded = grid_sectors(winds, bulletins[0].grid, settings)
    tag = f"{settings.spacing_km}KM"
    name = product_name(GRIDDED_WINDS, config.satellite, request.region.id, tag, request.slot)
    path = request.layout.export("HRW") / name
    with writing(path):
        write_gridded_winds(path, gridded, bulletins[0])
    return Result((path,))
