"""What the reader chose to see on any map: an area, sites and the unit of height."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from nwcd.geo.grid import Grid
from nwcd.model.arrays import Array
from nwcd.model.errors import ConfigError
from nwcd.plot.landmarks import Place

_AREA_SAMPLES = 200


@dataclass(frozen=True)
class View:
    area: tuple[float, float, float, float] | None = None  # west, south, east, north in degrees
    sites: tuple[Place, ...] = ()
    flight_levels: bool = False

    def part(self, grid: Grid) -> Grid:
        """Return the least part of a grid that holds the area. Raises ConfigError."""
        if self.area is None:
            return grid
        west, south, east, north = self.area
        lon = np.linspace(west, east if east > west else east + 360, _AREA_SAMPLES)
        row, column = grid.pixel(np.linspace(south, north, _AREA_SAMPLES)[:, None], lon)
        seen = np.isfinite(row)
        if seen.any():
            top, rows = _span(row[seen], grid.rows)
            left, columns = _span(column[seen], grid.columns)
            if rows > 0 and columns > 0:
                return grid.window(top, left, rows, columns)
        raise ConfigError(
            f"the area {west:g},{south:g},{east:g},{north:g} (west, south, east, north)"
            " lies outside the file's region"
        )

    def cut(self, grid: Grid, values: Array) -> Array:
        """Return the pixels of `part`."""
        (rows, columns), _ = grid.overlap(self.part(grid))
        return values[..., rows, columns]


WHOLE = View()


def _span(pixels: Array, size: int) -> tuple[int, int]:
    """Return the first of the pixels that these positions fall in, and their number."""
    first = max(math.floor(pixels.min() + 0.5), 0)
    last = min(math.floor(pixels.max() + 0.5), size - 1)
    return first, last - first + 1
