"""A north-up grid on any map projection."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from nwcd.geo.grid import Grid
from nwcd.model.arrays import Array


@dataclass(frozen=True)
class MapGrid:
    """Lengths are in the units of the CRS. Across the date line, x runs on past 180 degrees."""

    crs: str  # as PROJ reads it
    west: float  # the outer edge of column 0
    north: float  # the outer edge of row 0
    dx: float
    dy: float  # positive, though y falls with the row
    rows: int
    columns: int

    @classmethod
    def of(cls, grid: Grid) -> MapGrid:
        """Return a satellite's own grid."""
        west = grid.x0_m - grid.dx_m / 2
        north = grid.y0_m + grid.dy_m / 2
        return cls(f"{grid.proj} +units=m", west, north, grid.dx_m, grid.dy_m, *grid.shape)

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows, self.columns

    @property
    def x(self) -> Array:
        return self.west + self.dx * (np.arange(self.columns) + 0.5)

    @property
    def y(self) -> Array:
        return self.north - self.dy * (np.arange(self.rows) + 0.5)
