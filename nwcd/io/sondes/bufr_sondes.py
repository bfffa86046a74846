"""Takes sondes from TEMP and PILOT reports in BUFR: 3 09 050 to 3 09 057, and the older layouts.

In all of them a level ends with its wind, and its other elements lie after the wind before.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from nwcd.geo.thermo import GRAVITY
from nwcd.io.sondes.ascent import Ascent, Levels
from nwcd.io.sondes.bufr_reports import (
    DIRECTION,
    LATITUDE,
    LONGITUDE,
    PRESSURE,
    SPEED,
    Reports,
    U,
    V,
)
from nwcd.io.sondes.gathering import components
from nwcd.model.arrays import Array

SONDE_MARKS = (2011, 8042)  # the type of sonde; a level's significance in a sounding
_BLOCK = 1001
_STATION = 1002
_ELAPSED = 4086
_NORTHWARD_DRIFT = (5015, 5016)
_EASTWARD_DRIFT = (6015, 6016)
_HEIGHT = (7009, 10009, 7002)
_GEOPOTENTIAL = (7003, 7008, 10003, 10008)
_FACTORS = (31000, 31001, 31002)


def ascents(reports: Reports) -> Iterator[Ascent]:
    by_direction = reports.has(DIRECTION)
    ends = reports.places(SPEED if by_direction else V)
    bounds = np.concatenate([[-1], reports.places(SPEED if by_direction else V, *_FACTORS)])
    bounds = bounds[np.searchsorted(bounds, ends) - 1]

    def at_levels(*descriptors: int) -> Array:
        places = np.concatenate([[-1], reports.places(*descriptors)])
        last = places[np.searchsorted(places, ends, side="right") - 1]
        return np.where(last > bounds, reports.values[:, last], np.nan)

    if by_direction:
        u, v = components(at_levels(DIRECTION), at_levels(SPEED))
    else:
        u = at_levels(U)
        v = at_levels(V)
    height_m = at_levels(*_HEIGHT)
    columns = {
        "pressure_pa": at_levels(PRESSURE),
        "height_m": np.where(np.isnan(height_m), at_levels(*_GEOPOTENTIAL) / GRAVITY, height_m),
        "elapsed_s": at_levels(_ELAPSED),
        "north_deg": at_levels(*_NORTHWARD_DRIFT),
        "east_deg": at_levels(*_EASTWARD_DRIFT),
        "u_ms": u,
        "v_ms": v,
    }
    numbers = 1000 * reports.first(_BLOCK) + reports.first(_STATION)
    time_s = reports.time_s()
    lat_deg = reports.first(*LATITUDE)
    lon_deg = reports.first(*LONGITUDE)
    for row, name in enumerate(reports.names):
        yield Ascent(
            station=f"{numbers[row]:05.0f}" if numbers[row] > 0 else name,
            launch_time_s=float(time_s[row]),
            lat_deg=float(lat_deg[row]),
            lon_deg=float(lon_deg[row]),
            levels=Levels.of(len(ends), **{key: column[row] for key, column in columns.items()}),
        )
