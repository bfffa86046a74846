"""Finds the sites and bounds that miss the regions, which takes a scan's grid."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from nwcd.config.configuration import Config
from nwcd.config.exports import Export
from nwcd.export.mapping import NOWHERE, mapping_of
from nwcd.export.site_samples import site_pixel
from nwcd.export.target import bounds_text, region_bounds, target_grid
from nwcd.export.wind_selection import meets
from nwcd.geo.grid import Grid
from nwcd.io.satellite.completeness import region_grid
from nwcd.model.errors import ConfigError
from nwcd.products.exports.sources import products_of

_DEGREES = "EPSG:4326"


def misplaced(config: Config, sector: Grid) -> list[str]:
    """Say what is out of place, for `nwcd check`."""
    faults = stray_sites(config, sector)
    grids = _grids(config, sector)
    for number, export in enumerate(config.exports, 1):
        for own in config.by_region():
            grid = grids.get(own.region_id)
            if grid and products_of(export, own) and (fault := _misfit(export, grid)):
                faults.append(f"exports[{number}], in the region {own.region_id}: {fault}")
    return faults


def _misfit(export: Export, grid: Grid) -> str:
    """Say why a table's map does not suit a region, or return ""."""
    if export.kind == "images":
        try:
            target = target_grid(grid, export.crs, export.bounds, export.resolution)
        except ConfigError as error:
            return str(error)
        if not export.bounds or mapping_of(grid, target, None).max() != NOWHERE:
            return ""
    elif not export.bounds or meets(export.bounds, grid):
        return ""
    region = bounds_text(region_bounds(grid, export.crs if export.kind == "images" else _DEGREES))
    return (
        f"bounds: they lie outside it, as its west, south, east and north are {region};"
        " mend them, or name other `regions`"
    )


def stray_sites(config: Config, sector: Grid) -> list[str]:
    """Name each site that no region holds."""
    grids = _grids(config, sector).values()
    faults = []
    for site in config.sites:
        if any(site_pixel(site, grid) for grid in grids):
            continue
        in_sight = np.isfinite(sector.pixel(site.lat, site.lon)[0])
        where = "outside every region" if in_sight else f"off the disk of {config.satellite}"
        faults.append(
            f"the site {site.name!r} (latitude {site.lat:g}, longitude {site.lon:g}) is {where}"
        )
    return faults


def _grids(config: Config, sector: Grid) -> dict[str, Grid]:
    grids = {}
    for region in config.regions:
        with suppress(ConfigError):  # the region's own set-up says why
            grids[region.id] = region_grid(sector, region)
    return grids
