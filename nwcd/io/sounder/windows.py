"""Which time windows and regions a sounder file belongs to. It decodes nothing.

A sounder arrival's ``detail["patches"]`` covers the file with circles: latitude, longitude, radius
in km, and the first and last observation times in seconds since 1970.
"""

from __future__ import annotations

from datetime import UTC, datetime, timedelta

import numpy as np

from nwcd.config.configuration import Config, Region
from nwcd.geo.grid import Grid
from nwcd.model.arrays import Array
from nwcd.model.arrival import Arrival
from nwcd.store.layout import slot_of

_EARTH_KM = 6371.0
_HORIZON_DEG = 81.3
_SLACK = 0.25  # of the region's size, as the satellite may not be at its nominal longitude


def windows_of(arrival: Arrival, config: Config, region: Region) -> tuple[datetime, ...]:
    """Return the start of each time window in which the file may touch the region.

    It errs towards yes; the job decides pixel by pixel.
    """
    patches = np.array(arrival.detail.get("patches", ()), float).reshape(-1, 5)
    minutes = config.sounder.window_minutes
    windows = set()
    for first, last in patches[_may_touch(patches, config, region), 3:]:
        window = slot_of(datetime.fromtimestamp(first, UTC), minutes)
        while window.timestamp() <= last:
            windows.add(window)
            window += timedelta(minutes=minutes)
    return tuple(sorted(windows))


def _may_touch(patches: Array, config: Config, region: Region) -> Array:
    lat, lon, radius_km = patches.T[:3]
    everywhere = np.ones(len(patches), bool)
    if region.centre is None or region.size is None:
        return everywhere
    try:
        grid = Grid.full_disk(config.platform).around(*region.centre, *region.size)
    except ValueError:
        return everywhere
    row, column = grid.pixel(lat, lon)
    margin = radius_km * 1000 / grid.dx_m  # pixels only grow away from nadir
    near = abs(row - grid.rows / 2) <= grid.rows * (0.5 + _SLACK) + margin
    near &= abs(column - grid.columns / 2) <= grid.columns * (0.5 + _SLACK) + margin
    from_nadir = np.arccos(np.cos(np.radians(lat)) * np.cos(np.radians(lon - grid.longitude_deg)))
    on_limb = np.isnan(row) & (np.degrees(from_nadir - radius_km / _EARTH_KM) < _HORIZON_DEG)
    return np.asarray(near | on_limb)
