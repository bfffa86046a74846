"""Compares winds with their neighbours in place and level (HRW spec 2.2.2.10)."""

from __future__ import annotations

from typing import Protocol

import numpy as np

from nwcd.model.arrays import Array
from nwcd.runtime.jit import kernel
from nwcd.runtime.threads import in_blocks

_CELL_DEG = 0.15
_KM_PER_DEG = 111.195
_MOST = 3
_BOX_DEG, _LAYER_PA = 1.35, 2500.0
_COMMON_BOX_DEG, _COMMON_LAYER_PA = 1.0, 5000.0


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
        self.corner = tuple(float(records[:, n].min(initial=90)) for n in (0, 1))
        rows, columns = (((records[:, n] - self.corner[n]) / _CELL_DEG).astype(int) for n in (0, 1))
        self.shape = int(rows.max(initial=0)) + 1, int(columns.max(initial=0)) + 1
        cells = rows * self.shape[1] + columns
        self.records = records[np.argsort(cells, kind="stable")]
        self.first = np.cumsum(np.bincount(cells + 1, minlength=self.shape[0] * self.shape[1] + 1))

    def consistency(self, winds: Placed, owner: Array | None = None) -> Array:
        """Return the vector test against the three nearest, from 0 to 1; NaN without any."""
        return self._run(_nearest_test, winds, owner)

    def best_agreement(self, winds: Placed, owner: Array | None = None) -> Array:
        """Return the common index's spatial score; 0 without a neighbour."""
        return self._run(_best_test, winds, owner)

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


@kernel
def _nearest_test(
    records: Array,
    first: Array,
    corner: tuple[float, float],
    shape: tuple[int, int],
    asking: Array,
    out: Array,
) -> None:
    factors, found = np.empty(_MOST), np.zeros(_MOST, np.int64)
    for n in range(len(asking)):
        lat, lon, pressure, u, v, owner = asking[n]
        speed, squeeze = np.sqrt(u * u + v * v), np.cos(np.radians(lat))
        unit = (_KM_PER_DEG / (200 + 3.5 * speed)) ** 2
        row, column = (
            int(np.floor((lat - corner[0]) / _CELL_DEG)),
            int(np.floor((lon - corner[1]) / _CELL_DEG)),
        )
        factors[:] = 1
        for ring in range(int(_BOX_DEG / _CELL_DEG) + 2):
            if ring and ((ring - 1) * _CELL_DEG * squeeze) ** 2 * unit >= factors[-1]:
                break
            for r in range(max(row - ring, 0), min(row + ring + 1, shape[0])):
                edge = abs(r - row) == ring
                for side in range(1 if edge else 2):
                    west = column - ring + 2 * ring * side
                    west, east = max(west, 0), min(column + ring if edge else west, shape[1] - 1)
                    if west > east:
                        continue
                    for k in range(first[r * shape[1] + west], first[r * shape[1] + east + 1]):
                        if abs(records[k, 2] - pressure) >= _LAYER_PA or records[k, 5] == owner:
                            continue
                        north, across = records[k, 0] - lat, records[k, 1] - lon
                        factor, place = (north**2 + (across * squeeze) ** 2) * unit, _MOST - 1
                        if factor < factors[place] and max(abs(north), abs(across)) < _BOX_DEG:
                            while place and factor < factors[place - 1]:
                                factors[place], found[place] = factors[place - 1], found[place - 1]
                                place -= 1
                            factors[place], found[place] = factor, k
        total = weights = 0.0
        for place in range(_MOST):
            if factors[place] < 1:
                other_u, other_v = records[found[place], 3], records[found[place], 4]
                mean = (speed + np.sqrt(other_u**2 + other_v**2)) / 2
                ratio = np.sqrt((u - other_u) ** 2 + (v - other_v) ** 2) / (
                    max(0.2 * mean, 0.01) + 1
                )
                total += (1 - factors[place]) * (1 - np.tanh(ratio) ** 3)
                weights += 1 - factors[place]
        out[n] = total / weights


@kernel
def _best_test(
    records: Array,
    first: Array,
    corner: tuple[float, float],
    shape: tuple[int, int],
    asking: Array,
    out: Array,
) -> None:
    reach = int(_COMMON_BOX_DEG / _CELL_DEG) + 1
    for n in range(len(asking)):
        lat, lon, pressure, u, v, owner = asking[n]
        row, column = (
            int(np.floor((lat - corner[0]) / _CELL_DEG)),
            int(np.floor((lon - corner[1]) / _CELL_DEG)),
        )
        west, east, least = max(column - reach, 0), min(column + reach, shape[1] - 1), np.inf
        for step in range(2 * reach + 1):
            r = row + (step + 1) // 2 * (1 - step % 2 * 2)
            if least < 0.05:  # the score is within 0.013% of 1
                break
            if not 0 <= r < shape[0] or west > east:
                continue
            for k in range(first[r * shape[1] + west], first[r * shape[1] + east + 1]):
                near = max(abs(records[k, 0] - lat), abs(records[k, 1] - lon)) <= _COMMON_BOX_DEG
                if (
                    near
                    & (abs(records[k, 2] - pressure) <= _COMMON_LAYER_PA)
                    & (records[k, 5] != owner)
                ):
                    apart = np.sqrt((u - records[k, 3]) ** 2 + (v - records[k, 4]) ** 2)
                    summed = np.sqrt((u + records[k, 3]) ** 2 + (v + records[k, 4]) ** 2)
                    least = min(least, apart / (0.1 * summed + 1))
        out[n] = 1 - np.tanh(least) ** 3
