"""Whether a slot can expect more of the segments that only its forecasts' margin needs."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

from nwcd.config.configuration import Config, Region
from nwcd.geo.margin import with_margin
from nwcd.io.satellite.completeness import cover, region_grid, sector_grid
from nwcd.model.arrival import Arrival
from nwcd.model.errors import ConfigError
from nwcd.products.registry import margins_m

_with_margin = lru_cache(with_margin)  # it is asked for again as each file comes


def margin_is_coming(
    scan: Sequence[Arrival], scan_before: Sequence[Arrival], config: Config, region: Region
) -> bool:
    """Say whether a scan lacks a segment of the margin that the scan before it has."""
    sector = sector_grid(scan)
    if sector is None:
        return False
    try:
        grid = region_grid(sector, region)
    except ConfigError:
        return False  # the set-up job says why
    for name, reach_m in margins_m(config):
        wide = _with_margin(grid, sector, reach_m)
        before = cover(scan_before, name, region, wide)
        if before.files and set(cover(scan, name, region, wide).absent) - set(before.absent):
            return True
    return False
