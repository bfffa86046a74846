"""Remapping between swaths and a region, by inverse squared distance to four corners.

Each cell of four valid, neighbouring footprints gives values to the pixels inside it, so nothing
is filled across a gap. The weights are found once, for all fields.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, product

import numpy as np

from nwcd.geo.grid import Grid
from nwcd.model.arrays import Array
from nwcd.runtime.jit import kernel
from nwcd.runtime.threads import in_blocks

_LONGEST_SIDE = 2.5  # of the usual one; a longer cell spans lost scan lines
_WIDEST_JOIN = 1.6


@dataclass(frozen=True)
class Swath:
    """Footprints, as (lines, columns) arrays."""

    lat_deg: Array
    lon_deg: Array
    valid: Array


@dataclass(frozen=True)
class Weights:
    shape: tuple[int, ...]
    targets: Array  # the flat indices that get a value
    corners: Array  # (targets, 4): flat indices of the sources
    weights: Array

    def apply(self, values: Array) -> Array:
        """Turn (sources,) or (sources, fields) into ``shape`` or (fields, *shape); NaN elsewhere.

        A corner without a value is left out, unless it is the nearest.
        """
        table = np.require(
            values.reshape(len(values), -1),
            np.float64 if values.dtype == np.float64 else np.float32,
            ["C", "W"],
        )
        out = np.full((table.shape[1], int(np.prod(self.shape))), np.nan, table.dtype)
        in_blocks(
            lambda a, b: _blend(
                table, self.targets[a:b], self.corners[a:b], self.weights[a:b], out
            ),
            len(self.targets),
            1 << 15,
        )
        return out.reshape(*values.shape[1:], *self.shape)


def onto_grid(swaths: Sequence[Swath], grid: Grid) -> Weights:
    """The sources are the swaths' footprints, flattened one swath after another.

    Where swaths overlap, a pixel takes the one that it lies deepest in; of equals, the last.
    """
    lat, lon, valid = (
        np.concatenate([getattr(s, name).ravel() for s in swaths])
        for name in ("lat_deg", "lon_deg", "valid")
    )
    starts = np.cumsum([0, *(swath.valid.size for swath in swaths)])
    numbers = [
        start + np.arange(s.valid.size).reshape(s.valid.shape)
        for start, s in zip(starts, swaths, strict=False)
    ]
    points = _on_sphere(lat, lon)
    found = [*(_cells(own, points) for own in numbers), *_joins(numbers, points)]
    cells, depths = (np.concatenate(parts) for parts in zip(*found, strict=True))
    rows, columns = grid.pixel(lat, lon)
    usable = (valid & np.isfinite(rows))[cells].all(1)
    cells, owner = cells[usable], np.full(grid.shape, -1, np.int32)
    _claim(rows, columns, cells, depths[usable], owner)
    targets = np.flatnonzero(owner >= 0)
    corners = cells[owner.ravel()[targets]]
    down, right = np.divmod(targets, grid.columns)
    apart = ((rows[corners] - down[:, None]) * grid.dy_m) ** 2 + (
        (columns[corners] - right[:, None]) * grid.dx_m
    ) ** 2
    return Weights(grid.shape, targets, corners, _inverse(apart / grid.dx_m**2))


def onto_swath(grid: Grid, lat_deg: Array, lon_deg: Array) -> Weights:
    """The sources are the grid's pixels, flattened."""
    rows, columns = (place.ravel() for place in grid.pixel(lat_deg, lon_deg))
    targets = np.flatnonzero(
        (rows >= 0) & (rows <= grid.rows - 1) & (columns >= 0) & (columns <= grid.columns - 1)
    )
    rows, columns = rows[targets, None], columns[targets, None]
    down = np.minimum(rows.astype(int) + np.array([0, 0, 1, 1]), grid.rows - 1)
    right = np.minimum(columns.astype(int) + np.array([0, 1, 1, 0]), grid.columns - 1)
    return Weights(
        lat_deg.shape,
        targets,
        down * grid.columns + right,
        _inverse((down - rows) ** 2 + (right - columns) ** 2),
    )


def _inverse(squared: Array) -> Array:
    weights = 1 / np.maximum(squared, 1e-12)
    return np.asarray(weights / weights.sum(1, keepdims=True), np.float32)


def _on_sphere(lat_deg: Array, lon_deg: Array) -> Array:
    lat, lon = np.radians(lat_deg, dtype=float), np.radians(lon_deg, dtype=float)
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], -1)


def _apart(points: Array, first: Array, second: Array) -> Array:
    return np.asarray(np.linalg.norm(points[first] - points[second], axis=-1))


def _cells(numbers: Array, points: Array) -> tuple[Array, Array]:
    """Return a swath's cells, with their corners in turn, and how far each is from its edge."""
    corners = np.stack([numbers[:-1, :-1], numbers[:-1, 1:], numbers[1:, 1:], numbers[1:, :-1]], -1)
    whole = np.ones(corners.shape[:2], bool)
    for side in (1, 3) if whole.size else ():
        length = _apart(points, corners[..., 0], corners[..., side])
        # Footprints grow towards a scan's ends, so each column has its own usual length. The
        # upper centile allows for scans that come in pairs of close lines.
        usual = np.percentile(
            np.nan_to_num(length), 50 if len(length) < 8 else 70, axis=0, method="lower"
        )
        whole &= length <= _LONGEST_SIDE * usual
    down, across = (np.minimum(np.arange(n), np.arange(n)[::-1]) for n in map(int, whole.shape))
    return corners[whole], 1 + np.minimum.outer(down, across)[whole]


def _joins(swaths: Sequence[Array], points: Array) -> Iterator[tuple[Array, Array]]:
    """Yield the cells between swaths whose edges lie side by side, as consecutive granules do."""
    edges = [
        [(s[0], s[1]), (s[-1], s[-2]), (s[:, 0], s[:, 1]), (s[:, -1], s[:, -2])]
        for s in swaths
        if min(s.shape) > 1
    ]
    for first, second in combinations(edges, 2):
        for (edge, inner), (other, _), turn in product(first, second, (1, -1)):
            other = other[::turn]
            if len(edge) != len(other) or not _apart(points, edge[0], other[0]) < 0.05:
                continue
            near = _apart(points, edge, other) < _WIDEST_JOIN * _apart(points, edge, inner)
            if near.mean() > 0.5:
                cells = np.stack([edge[:-1], edge[1:], other[1:], other[:-1]], -1)[
                    near[1:] & near[:-1]
                ]
                yield cells, np.zeros(len(cells), int)


@kernel
def _claim(rows: Array, columns: Array, cells: Array, depths: Array, owner: Array) -> None:
    for n in range(len(cells)):
        a, b, c, d = cells[n]
        ys, xs = (
            (rows[a], rows[b], rows[c], rows[d]),
            (columns[a], columns[b], columns[c], columns[d]),
        )
        for i in range(
            max(int(np.ceil(min(ys) - 1e-6)), 0),
            min(int(np.floor(max(ys) + 1e-6)) + 1, owner.shape[0]),
        ):
            for j in range(
                max(int(np.ceil(min(xs) - 1e-6)), 0),
                min(int(np.floor(max(xs) + 1e-6)) + 1, owner.shape[1]),
            ):
                left = right = False
                for k in range(4):
                    m = (k + 1) % 4
                    turn = (xs[m] - xs[k]) * (i - ys[k]) - (ys[m] - ys[k]) * (j - xs[k])
                    left, right = left or turn > 1e-6, right or turn < -1e-6
                if not (left and right) and (owner[i, j] < 0 or depths[n] >= depths[owner[i, j]]):
                    owner[i, j] = n


@kernel
def _blend(table: Array, targets: Array, corners: Array, weights: Array, out: Array) -> None:
    fields = table.shape[1]
    block = np.empty((64, fields), table.dtype)  # turned round in pieces, to suit the cache
    for start in range(0, len(targets), len(block)):
        count = min(len(block), len(targets) - start)
        for n in range(count):
            own, share, line = corners[start + n], weights[start + n], block[n]
            a, b, c, d, nearest = (
                table[own[0]],
                table[own[1]],
                table[own[2]],
                table[own[3]],
                table[own[np.argmax(share)]],
            )
            wa, wb, wc, wd = share[0], share[1], share[2], share[3]
            for f in range(fields):
                base, zero = nearest[f], np.float32(0)
                ka, kb, kc, kd = a[f] == a[f], b[f] == b[f], c[f] == c[f], d[f] == d[f]
                total = (wa * (a[f] - base) if ka else zero) + (wb * (b[f] - base) if kb else zero)
                total += (wc * (c[f] - base) if kc else zero) + (wd * (d[f] - base) if kd else zero)
                line[f] = base + total / (
                    (wa if ka else zero)
                    + (wb if kb else zero)
                    + (wc if kc else zero)
                    + (wd if kd else zero)
                )
        for f in range(fields):
            row = out[f]
            for n in range(count):
                row[np.uint64(targets[start + n])] = block[n, f]
