"""The terrain of the orographic index (HRW ATBD 2.2.2.11)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from nwcd.hrw._kernels.terrain import high_ground
from nwcd.model.arrays import Array
from nwcd.model.nwp import Nwp

_CELLS_IN_ROW = 2048  # more than go round the Earth
_CELL_DEG = 0.25  # the ridges' height is found once for each such cell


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
        cells, owner = np.unique(rows * _CELLS_IN_ROW + columns, return_inverse=True)
        y = (cells // _CELLS_IN_ROW * _CELL_DEG - 90 - self.lat0_deg) / self.dlat_deg
        x = ((cells % _CELLS_IN_ROW * _CELL_DEG - self.lon0_deg + 1) % 360 - 1) / self.dlon_deg
        return high_ground(self.height_m, y, x, 1 / self.dlat_deg, 1 / self.dlon_deg)[owner]
