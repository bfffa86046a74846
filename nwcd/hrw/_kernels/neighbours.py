"""Kernels that compare winds with their neighbours (HRW ATBD 2.2.2.10)."""

from __future__ import annotations

import numpy as np

from nwcd.model.arrays import Array
from nwcd.runtime.jit import kernel

CELL_DEG = 0.15
_KM_PER_DEG = 111.195
_MOST = 3
_BOX_DEG = 1.35
_LAYER_PA = 2500.0
_COMMON_BOX_DEG = 1.0
_COMMON_LAYER_PA = 5000.0
_RADIUS_KM = 200  # of a calm wind's neighbourhood
_RADIUS_KM_PER_MS = 3.5
_CLOSE_ENOUGH = 0.05  # the score is then within 0.013% of 1
LAT, LON, PRESSURE, U, V, OWNER = range(6)  # the columns of a record


@kernel
def nearest_test(
    records: Array,
    first: Array,
    corner: tuple[float, float],
    shape: tuple[int, int],
    asking: Array,
    out: Array,
) -> None:
    factors = np.empty(_MOST)
    found = np.zeros(_MOST, np.int64)
    for n in range(len(asking)):
        lat, lon, pressure, u, v, owner = asking[n]
        speed = np.sqrt(u * u + v * v)
        squeeze = np.cos(np.radians(lat))
        unit = (_KM_PER_DEG / (_RADIUS_KM + _RADIUS_KM_PER_MS * speed)) ** 2
        row = int(np.floor((lat - corner[0]) / CELL_DEG))
        column = int(np.floor((lon - corner[1]) / CELL_DEG))
        factors[:] = 1
        for ring in range(int(_BOX_DEG / CELL_DEG) + 2):
            if ring and ((ring - 1) * CELL_DEG * squeeze) ** 2 * unit >= factors[-1]:
                break
            for r in range(max(row - ring, 0), min(row + ring + 1, shape[0])):
                edge = abs(r - row) == ring
                for side in range(1 if edge else 2):
                    west = column - ring + 2 * ring * side
                    east = min(column + ring if edge else west, shape[1] - 1)
                    west = max(west, 0)
                    if west > east:
                        continue
                    for k in range(first[r * shape[1] + west], first[r * shape[1] + east + 1]):
                        if (
                            abs(records[k, PRESSURE] - pressure) >= _LAYER_PA
                            or records[k, OWNER] == owner
                        ):
                            continue
                        north = records[k, LAT] - lat
                        across = records[k, LON] - lon
                        factor = (north**2 + (across * squeeze) ** 2) * unit
                        place = _MOST - 1
                        if factor < factors[place] and max(abs(north), abs(across)) < _BOX_DEG:
                            while place and factor < factors[place - 1]:
                                factors[place] = factors[place - 1]
                                found[place] = found[place - 1]
                                place -= 1
                            factors[place] = factor
                            found[place] = k
        total = weights = 0.0
        for place in range(_MOST):
            if factors[place] < 1:
                other_u = records[found[place], U]
                other_v = records[found[place], V]
                mean = (speed + np.sqrt(other_u**2 + other_v**2)) / 2
                ratio = np.sqrt((u - other_u) ** 2 + (v - other_v) ** 2) / (
                    max(0.2 * mean, 0.01) + 1
                )
                total += (1 - factors[place]) * (1 - np.tanh(ratio) ** 3)
                weights += 1 - factors[place]
        out[n] = total / weights


@kernel
def best_test(
    records: Array,
    first: Array,
    corner: tuple[float, float],
    shape: tuple[int, int],
    asking: Array,
    out: Array,
) -> None:
    reach = int(_COMMON_BOX_DEG / CELL_DEG) + 1
    for n in range(len(asking)):
        lat, lon, pressure, u, v, owner = asking[n]
        row = int(np.floor((lat - corner[0]) / CELL_DEG))
        column = int(np.floor((lon - corner[1]) / CELL_DEG))
        west = max(column - reach, 0)
        east = min(column + reach, shape[1] - 1)
        least = np.inf
        for step in range(2 * reach + 1):
            r = row + (step + 1) // 2 * (1 - step % 2 * 2)
            if least < _CLOSE_ENOUGH:
                break
            if not 0 <= r < shape[0] or west > east:
                continue
            for k in range(first[r * shape[1] + west], first[r * shape[1] + east + 1]):
                near = (
                    max(abs(records[k, LAT] - lat), abs(records[k, LON] - lon)) <= _COMMON_BOX_DEG
                )
                if (
                    near
                    & (abs(records[k, PRESSURE] - pressure) <= _COMMON_LAYER_PA)
                    & (records[k, OWNER] != owner)
                ):
                    apart = np.sqrt((u - records[k, U]) ** 2 + (v - records[k, V]) ** 2)
                    summed = np.sqrt((u + records[k, U]) ** 2 + (v + records[k, V]) ** 2)
                    least = min(least, apart / (0.1 * summed + 1))
        out[n] = 1 - np.tanh(least) ** 3
