"""The orographic index (HRW ATBD 2.2.2.11)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from nwcd.geo.profiles import Profiles
from nwcd.hrw._kernels.terrain import high_ground
from nwcd.model.arrays import Array
from nwcd.model.nwp import Nwp

UNKNOWN = 0
UNDERGROUND = 1
FREE = 6
_CLEARANCE_PA = 2500
_CELL_DEG = 0.25  # the ridges' height is found once for each such cell
_SEA_M = 20  # a model's sea is not exactly flat


@dataclass(frozen=True)
class Terrain:
    """Heights on a regular latitude-longitude grid whose first row is the southernmost."""

    lat0_deg: float
    dlat_deg: float
    lon0_deg: float
    dlon_deg: float
    height_m: Array

    @classmethod
    def of(cls, nwp: Nwp) -> Terrain:
        return cls(nwp.lat0_deg, nwp.dlat_deg, nwp.lon0_deg, nwp.dlon_deg, nwp.orography_m)

    def ridges_m(self, lat_deg: Array, lon_deg: Array) -> Array:
        """Return the 97th centile of the heights within a degree of places."""
        rows = np.rint((lat_deg + 90) / _CELL_DEG)
        columns = np.rint(lon_deg % 360 / _CELL_DEG)
        cells, owner = np.unique(rows * 2048 + columns, return_inverse=True)
        y = (cells // 2048 * _CELL_DEG - 90 - self.lat0_deg) / self.dlat_deg
        x = ((cells % 2048 * _CELL_DEG - self.lon0_deg + 1) % 360 - 1) / self.dlon_deg
        return high_ground(self.height_m, y, x, 1 / self.dlat_deg, 1 / self.dlon_deg)[owner]


def orographic_index(
    terrain: Terrain, nwp: Nwp, lat_deg: Array, lon_deg: Array, pressure_pa: Array, before: Array
) -> Array:
    """Return the index, given that of each tracer's wind ``before``."""
    if nwp.standard:
        return np.full(len(lat_deg), UNKNOWN, np.uint8)
    profiles = Profiles(nwp, lat_deg, lon_deg)
    ground = profiles.surface(nwp.surface_pressure_pa)
    peak = np.nanmax(terrain.height_m, initial=0)
    near = profiles.at_pressure(nwp.height_m, pressure_pa + _CLEARANCE_PA) < peak + 100
    ridges = np.zeros(len(lat_deg))
    ridges[near] = terrain.ridges_m(lat_deg[near], lon_deg[near])
    top = np.where(ridges > _SEA_M, np.minimum(profiles.pressure_at_height(ridges), ground), np.inf)
    rules = {
        UNKNOWN: np.isnan(ground + ridges),
        UNDERGROUND: pressure_pa > ground,
        2: pressure_pa > (top + ground) / 2,
        3: pressure_pa > top - _CLEARANCE_PA,
        4: (before == 2) | (before == 4),
        5: (before == 3) | (before == 5),
    }
    return np.select(list(rules.values()), list(rules), FREE).astype(np.uint8)
