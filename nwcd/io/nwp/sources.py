"""The source of a field: its model, its grid and its place in an ensemble. Nothing is decoded."""

from __future__ import annotations

import math
from enum import StrEnum
from typing import NamedTuple

UNNAMED_PROCESS = 255
# Winds on a staggered grid lie half a cell off, and may have a row or column more or less.
_SAME_GRID_CELLS = 0.75
_SAME_SPACING = 0.02  # relative; GRIB 1 rounds to a thousandth of a degree
_LEAST_COSINE = 0.1


class Role(StrEnum):
    """What a field is to its ensemble, preferred first. Inspection stores these values."""

    DETERMINISTIC = "deterministic"
    CONTROL = "control"
    MEAN = "mean"
    MEMBER = "member"  # a perturbed one
    STATISTIC = "statistic"  # a spread, probability, percentile or error: no atmosphere


class Member(NamedTuple):
    role: Role
    number: int = 0

    def __str__(self) -> str:
        return f"{self.role}-{self.number}" if self.number else str(self.role)


class ModelGrid(NamedTuple):
    """Enough of a grid to tell it from others, whatever the edition."""

    kind: str  # ecCodes' name
    columns: int  # 0 on a reduced grid
    rows: int
    lat_deg: float  # of a corner
    lon_deg: float
    dlat_deg: float
    dlon_deg: float
    pole_deg: tuple[float, ...] = ()  # of a rotated grid

    def matches(self, other: ModelGrid) -> bool:
        """Whether the two differ only by rounding or staggering."""
        if self.kind != other.kind or self.pole_deg != other.pole_deg:
            return False
        if abs(self.columns - other.columns) > 1 or abs(self.rows - other.rows) > 1:
            return False
        if not math.isclose(self.dlat_deg, other.dlat_deg, rel_tol=_SAME_SPACING):
            return False
        if not math.isclose(self.dlon_deg, other.dlon_deg, rel_tol=_SAME_SPACING):
            return False
        north = abs(self.lat_deg - other.lat_deg)
        east = abs((self.lon_deg - other.lon_deg + 180) % 360 - 180)
        east *= max(math.cos(math.radians(self.lat_deg)), _LEAST_COSINE)
        near_in_latitude = north <= _SAME_GRID_CELLS * self.dlat_deg
        return near_in_latitude and east <= _SAME_GRID_CELLS * self.dlon_deg


class Source(NamedTuple):
    """Only fields of one source share a column."""

    centre: int  # WMO common code table C-1
    subcentre: int
    process: int  # the centre's own number for the model
    grid: ModelGrid
    member: Member

    @property
    def name(self) -> str:
        """The name in the log and in ``[nwp] prefer``: centre/model/grid/member."""
        centre = f"{self.centre}.{self.subcentre}" if self.subcentre else str(self.centre)
        size = f"{self.grid.columns}x{self.grid.rows}" if self.grid.columns else self.grid.rows
        return f"{centre}/{self.process}/{self.grid.kind}-{size}/{self.member}"


class KnownGrids:
    """Gives all the grids that match each other as one of them."""

    def __init__(self) -> None:
        self._standing_for: dict[ModelGrid, ModelGrid] = {}
        self._distinct: list[ModelGrid] = []

    def one_for(self, grid: ModelGrid) -> ModelGrid:
        if grid not in self._standing_for:
            known = next((other for other in self._distinct if other.matches(grid)), None)
            if known is None:
                self._distinct.append(grid)
            self._standing_for[grid] = known or grid
        return self._standing_for[grid]
