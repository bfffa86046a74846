"""Remapping between swaths and a region, by inverse squared distance to four corners.

Each cell of four valid, neighbouring footprints gives values to the pixels inside it, so nothing
is filled across a gap. The weights are found once, for all fields.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, product

import numpy as np

from nwcd.geo.grid import Grid
from nwcd.model.arrays import Array
from nwcd.runtime.threads import in_blocks
from nwcd.sounder._kernels.cells import assign_cells, blend

_LONGEST_SIDE = 2.5  # of the usual one; a longer cell spans lost scan lines
_WIDEST_JOIN = 1.6  # of the distance between a swath's last two lines
_FARTHEST_JOIN = 0.05  # Earth radii between the first footprints of two edges that may join
_FEW_LINES = 8
_LEAST_SQUARED_DISTANCE = 1e-12  # pixels; keeps the weight of a direct hit finite
_TARGETS_AT_ONCE = 32768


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

    def nearest_only(self) -> Weights:
        """Return weights that take the nearest corner alone, as classes need."""
        choices = np.eye(self.corners.shape[1], dtype=np.float32)
        return replace(self, weights=choices[self.weights.argmax(1)])

    def apply(self, values: Array) -> Array:
        """Turn (sources,) or (sources, fields) into ``shape`` or (fields, *shape); NaN elsewhere.

        A corner without a value is left out, unless it is the nearest.
        """
        precision = np.float64 if values.dtype == np.float64 else np.float32
        table = np.require(values.reshape(len(values), -1), precision, ["C", "W"])
        out = np.full((table.shape[1], int(np.prod(self.shape))), np.nan, table.dtype)

        def fill(start: int, stop: int) -> None:
            part = slice(start, stop)
            blend(table, self.targets[part], self.corners[part], self.weights[part], out)

        in_blocks(fill, len(self.targets), _TARGETS_AT_ONCE)
        return out.reshape(*values.shape[1:], *self.shape)


def onto_grid(swaths: Sequence[Swath], grid: Grid) -> Weights:
    """The sources are the swaths' footprints, flattened one swath after another.

    Where swaths overlap, a pixel takes the one that it lies deepest in; of equals, the last.
    """
    lat = np.concatenate([swath.lat_deg.ravel() for swath in swaths])
    lon = np.concatenate([swath.lon_deg.ravel() for swath in swaths])
    valid = np.concatenate([swath.valid.ravel() for swath in swaths])
    starts = np.cumsum([0, *(swath.valid.size for swath in swaths)])
    numbers = [
        start + np.arange(s.valid.size).reshape(s.valid.shape)
        for start, s in zip(starts, swaths, strict=False)
    ]
    points = on_sphere(lat, lon)
    found = [*(_cells(own, points) for own in numbers), *_joins(numbers, points)]
    cells, depths = (np.concatenate(parts) for parts in zip(*found, strict=True))
    rows, columns = grid.pixel(lat, lon)
    usable = (valid & np.isfinite(rows))[cells].all(1)
    cells = cells[usable]
    owner = np.full(grid.shape, -1, np.int32)
    assign_cells(rows, columns, cells, depths[usable], owner)
    targets = np.flatnonzero(owner >= 0)
    corners = cells[owner.ravel()[targets]]
    down, right = np.divmod(targets, grid.columns)
    dy_m = (rows[corners] - down[:, None]) * grid.dy_m
    dx_m = (columns[corners] - right[:, None]) * grid.dx_m
    return Weights(grid.shape, targets, corners, _inverse((dy_m**2 + dx_m**2) / grid.dx_m**2))


def onto_swath(grid: Grid, lat_deg: Array, lon_deg: Array) -> Weights:
    """The sources are the grid's pixels, flattened."""
    rows, columns = (place.ravel() for place in grid.pixel(lat_deg, lon_deg))
    targets = np.flatnonzero(
        (rows >= 0) & (rows <= grid.rows - 1) & (columns >= 0) & (columns <= grid.columns - 1)
    )
    rows = rows[targets, None]
    columns = columns[targets, None]
    down = np.minimum(rows.astype(int) + np.array([0, 0, 1, 1]), grid.rows - 1)
    right = np.minimum(columns.astype(int) + np.array([0, 1, 1, 0]), grid.columns - 1)
    return Weights(
        lat_deg.shape,
        targets,
        down * grid.columns + right,
        _inverse((down - rows) ** 2 + (right - columns) ** 2),
    )


def _inverse(squared: Array) -> Array:
    weights = 1 / np.maximum(squared, _LEAST_SQUARED_DISTANCE)
    return np.asarray(weights / weights.sum(1, keepdims=True), np.float32)


def on_sphere(lat_deg: Array, lon_deg: Array) -> Array:
    """Return unit vectors, along a new last axis."""
    lat = np.radians(lat_deg, dtype=float)
    lon = np.radians(lon_deg, dtype=float)
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], -1)


def _apart(points: Array, first: Array, second: Array) -> Array:
    return np.asarray(np.linalg.norm(points[first] - points[second], axis=-1))


def _cells(numbers: Array, points: Array) -> tuple[Array, Array]:
    """Return a swath's cells, with their corners in turn, and how far each is from its edge."""
    corners = np.stack([numbers[:-1, :-1], numbers[:-1, 1:], numbers[1:, 1:], numbers[1:, :-1]], -1)
    whole = np.ones(corners.shape[:2], bool)
    if not whole.size:
        return corners[whole], np.zeros(0, int)
    for neighbour in (numbers[:-1, 1:], numbers[1:, :-1]):
        length = _apart(points, numbers[:-1, :-1], neighbour)
        # Footprints grow towards a scan's ends, so each column has its own usual length. The
        # upper centile allows for scans that come in pairs of close lines.
        centile = 50 if len(length) < _FEW_LINES else 70
        usual = np.percentile(np.nan_to_num(length), centile, axis=0, method="lower")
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
            if len(edge) != len(other) or not _apart(points, edge[0], other[0]) < _FARTHEST_JOIN:
                continue
            near = _apart(points, edge, other) < _WIDEST_JOIN * _apart(points, edge, inner)
            if near.mean() > 0.5:
                corners = np.stack([edge[:-1], edge[1:], other[1:], other[:-1]], -1)
                cells = corners[near[1:] & near[:-1]]
                yield cells, np.zeros(len(cells), int)
