"""Which time windows and regions a sounder file belongs to. It decodes nothing."""

from __future__ import annotations

from datetime import UTC, datetime, timedelta
from itertools import compress

import numpy as np

from nwcd.config.configuration import Config, Region
from nwcd.geo.grid import Grid
from nwcd.io.sounder.patch import EARTH_RADIUS_KM, Patch
from nwcd.model.arrays import Array
from nwcd.model.arrival import IASI_FORMAT, Arrival
from nwcd.store.layout import slot_of

_HORIZON_DEG = 81.3
_SLACK = 0.25  # of the region's size, as the satellite may not be at its nominal longitude


def windows_of(arrival: Arrival, config: Config, region: Region) -> tuple[datetime, ...]:
    """Return the start of each time window in which the file may touch the region.

    It errs towards yes; the job decides pixel by pixel. Quick-IRS's list of footprints takes
    IASI's from anywhere.
    """
    patches = [Patch(*stored) for stored in arrival.detail.get("patches", ())]
    minutes = config.sounder.window_minutes
    windows = set()
    quick_irs = config.sounder.quick_irs
    listed = quick_irs.enabled and quick_irs.footprints and arrival.format == IASI_FORMAT
    for patch in patches if listed else compress(patches, _may_touch(patches, config, region)):
        window = slot_of(datetime.fromtimestamp(patch.first_s, UTC), minutes)
        while window.timestamp() <= patch.last_s:
            windows.add(window)
            window += timedelta(minutes=minutes)
    return tuple(sorted(windows))


def _may_touch(patches: list[Patch], config: Config, region: Region) -> Array:
    lat = np.array([patch.lat_deg for patch in patches], float)
    lon = np.array([patch.lon_deg for patch in patches], float)
    radius_km = np.array([patch.radius_km for patch in patches], float)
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
    on_limb = np.isnan(row) & (np.degrees(from_nadir - radius_km / EARTH_RADIUS_KM) < _HORIZON_DEG)
    return np.asarray(near | on_limb)
