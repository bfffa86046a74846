"""The order in which a GRIB field lists its grid's points (WMO flag table 3.4, or GRIB 1's 8)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from nwcd.io.nwp.messages import Field
from nwcd.model.arrays import Array

_WESTWARD = 0x80
_NORTHWARD = 0x40
_BY_COLUMNS = 0x20
_ALTERNATING = 0x10
_STAGGERED = 0x0F  # in GRIB 2; GRIB 1 gives these bits no meaning


@dataclass(frozen=True)
class Scanning:
    westward: bool
    northward: bool
    by_columns: bool
    alternating: bool  # every second row, or column, runs backward

    @classmethod
    def of(cls, field: Field) -> Scanning:
        mode = field.whole("scanningMode")
        if field.whole("edition") == 2 and mode & _STAGGERED:
            raise ValueError(
                f"nwcd does not read grids with staggered rows (scanning mode {mode});"
                " put it on a regular grid first"
            )
        return cls(
            westward=bool(mode & _WESTWARD),
            northward=bool(mode & _NORTHWARD),
            by_columns=bool(mode & _BY_COLUMNS),
            alternating=bool(mode & _ALTERNATING),
        )

    @property
    def x_sign(self) -> int:
        return -1 if self.westward else 1

    @property
    def y_sign(self) -> int:
        return 1 if self.northward else -1

    def index(self, row: Array, column: Array, rows: int, columns: int) -> Array:
        """Return where points are in the values. Rows and columns count from the first point."""
        line, along, length = (column, row, rows) if self.by_columns else (row, column, columns)
        if self.alternating:
            along = np.where(line % 2, length - 1 - along, along)
        return np.asarray(line * length + along)
