"""Compares winds with their neighbours in place and level (HRW ATBD 2.2.2.10)."""

from __future__ import annotations

from typing import Protocol

import numpy as np

from nwcd.hrw._kernels.neighbours import CELL_DEG, LAT, LON, best_test, nearest_test
from nwcd.model.arrays import Array
from nwcd.runtime.threads import in_blocks


class Placed(Protocol):
    @property
    def lat_deg(self) -> Array: ...
    @property
    def lon_deg(self) -> Array: ...
    @property
    def pressure_pa(self) -> Array: ...
    @property
    def u_ms(self) -> Array: ...
    @property
    def v_ms(self) -> Array: ...


class Neighbourhood:
    """Winds sorted into cells. A wind is never compared with one of the same ``owner``."""

    def __init__(self, winds: Placed, nadir_deg: float, owner: Array | None = None) -> None:
        self.nadir_deg = nadir_deg
        records = self._records(winds, -1 if owner is None else owner)
        self.corner = tuple(float(records[:, n].min(initial=90)) for n in (LAT, LON))
        rows, columns = (
            ((records[:, n] - self.corner[n]) / CELL_DEG).astype(int) for n in (LAT, LON)
        )
        self.shape = int(rows.max(initial=0)) + 1, int(columns.max(initial=0)) + 1
        cells = rows * self.shape[1] + columns
        self.records = records[np.argsort(cells, kind="stable")]
        self.first = np.cumsum(np.bincount(cells + 1, minlength=self.shape[0] * self.shape[1] + 1))

    def consistency(self, winds: Placed, owner: Array | None = None) -> Array:
        """Return the vector test against the three nearest, from 0 to 1; NaN without any."""
        return self._run(nearest_test, winds, owner)

    def best_agreement(self, winds: Placed, owner: Array | None = None) -> Array:
        """Return the common index's spatial score; 0 without a neighbour."""
        return self._run(best_test, winds, owner)

    def _run(self, test: object, winds: Placed, owner: Array | None) -> Array:
        asking = self._records(winds, -2 if owner is None else owner)
        out = np.empty(len(asking), np.float32)
        index = self.records, self.first, self.corner, self.shape
        in_blocks(lambda a, b: test(*index, asking[a:b], out[a:b]), len(asking), 8192)  # type: ignore[operator]
        return out

    def _records(self, winds: Placed, owner: Array | int) -> Array:
        east = (winds.lon_deg - self.nadir_deg + 180) % 360 - 180
        columns = winds.lat_deg, east, winds.pressure_pa, winds.u_ms, winds.v_ms, owner
        return np.stack(np.broadcast_arrays(*columns), 1, dtype=np.float32, casting="unsafe")
