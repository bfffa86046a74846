"""Bilinear interpolation from any model grid to places, and the turning of its winds."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from nwcd.io.nwp import grids
from nwcd.io.nwp.messages import Field
from nwcd.io.nwp.scanning import Scanning
from nwcd.model.arrays import Array

_REGULAR = ("regular_ll", "regular_gg")
_REDUCED = ("reduced_gg", "reduced_ll")
_PROJECTED = ("lambert", "polar_stereographic", "mercator")
_ROTATED = "rotated_ll"
_IN_A_PLANE = {
    "lambert": grids.lambert_grid,
    "polar_stereographic": grids.polar_grid,
    "mercator": grids.mercator_grid,
    _ROTATED: grids.rotated_grid,
}
_EDGE = 1e-3  # of a cell: coordinates in GRIB are rounded
_METRES_PER_DEGREE = 111e3
_OVERSAMPLING = 1.5  # nodes that are not the model's must be closer, to lose as little
_NORTHWARD_STEP_DEG = 1e-4
_WIDEST_CELL = 1.5  # of the usual width; a wider gap in a row is outside the model's area
_LONGITUDE_DECIMALS = 6


@dataclass(frozen=True)
class Regridding:
    index: Array  # (4, places)
    weight: Array  # NaN outside the model's area
    north: Array | None = None  # true north, in radians clockwise from the grid's y axis

    def apply(self, values: Array) -> Array:
        return np.asarray((values[self.index] * self.weight).sum(0), np.float32)


def check_grid(field: Field) -> None:
    if (kind := field.text("gridType")) not in (*_REGULAR, *_REDUCED, *_IN_A_PLANE):
        name = "thinned" if "PLPresent" in kind else kind
        raise ValueError(f"nwcd does not read {name} grids; put it on a regular grid first")
    Scanning.of(field)  # refuses staggered rows


def lattice_of(field: Field) -> tuple[float, float, float, float]:
    """Return a latitude and longitude, and spacings, of a regular grid as fine as the field's."""
    kind = field.text("gridType")
    if kind in _PROJECTED:
        metres = field.number("DiInMetres" if kind == "mercator" else "DxInMetres")
        spacing = metres / _METRES_PER_DEGREE / _OVERSAMPLING
        return 0, 0, spacing, spacing
    if field.whole("Nj") < 2 or (kind in _REGULAR and field.whole("Ni") < 2):
        return 0, 0, 1, 1
    if kind == "regular_ll":
        rows = grids.latitudes(field)
        columns = grids.longitudes(field)
        return rows.first, columns.first, abs(rows.spacing), abs(columns.spacing)
    if kind.endswith("_gg"):
        first = field.number("latitudeOfFirstGridPointInDegrees")
        last = field.number("latitudeOfLastGridPointInDegrees")
        dlat = abs(last - first) / (field.whole("Nj") - 1) or 90 / field.whole("N")
    else:
        dlat = abs(grids.latitudes(field).spacing)
    return 0, 0, dlat / _OVERSAMPLING, dlat / _OVERSAMPLING


def regridding(field: Field, lats: Array, lons: Array) -> Regridding:
    """Prepare the way to all pairs of these latitudes and longitudes, with latitude slowest."""
    points = field.points()
    check_grid(field)
    kind = field.text("gridType")
    if kind in _REDUCED:
        return _by_rows(*grids.reduced_points(field), lats, lons)
    rows = field.whole("Nj")
    columns = field.whole("Ni")
    if rows * columns != points:
        raise ValueError(f"damaged: its grid of {rows} x {columns} declares {points} points")
    if min(rows, columns) < 2:
        raise ValueError(f"its grid has a single {'row' if rows < 2 else 'column'}")
    if kind in _REGULAR:
        return _regular(field, lats, lons)
    return _in_plane(field, lats, lons)


def _regular(field: Field, lats: Array, lons: Array) -> Regridding:
    scanning = Scanning.of(field)
    own_lat = grids.row_latitudes(field)
    own_lon = grids.longitudes(field).values
    row, y_share = _between(scanning.y_sign * own_lat, scanning.y_sign * lats)
    west, east, x_share = _along_row(np.arange(len(own_lon)), own_lon, lons)
    index = [
        scanning.index(row[:, None] + j, column, len(own_lat), len(own_lon))
        for j in (0, 1)
        for column in (west, east)
    ]
    weight = [np.outer(b, a) for b in (1 - y_share, y_share) for a in (1 - x_share, x_share)]
    return Regridding(np.reshape(index, (4, -1)), np.reshape(weight, (4, -1)))


def _in_plane(field: Field, lats: Array, lons: Array) -> Regridding:
    kind = field.text("gridType")
    grid = _IN_A_PLANE[kind](field)
    scanning = Scanning.of(field)
    lat, lon = (axis.ravel() for axis in np.meshgrid(lats, lons, indexing="ij"))
    x, y = grid.plane(lat, lon)
    column, x_share = _along_axis(x, grid.x)
    row, y_share = _along_axis(y, grid.y)
    index = [
        scanning.index(row + j, column + i, grid.y.size, grid.x.size)
        for i in (0, 1)
        for j in (0, 1)
    ]
    weight = [a * b for a in (1 - x_share, x_share) for b in (1 - y_share, y_share)]
    # The winds' axes point to greater x and y, in whatever order the points are listed.
    ahead_x, ahead_y = grid.plane(lat + _NORTHWARD_STEP_DEG, lon)
    stretch = np.cos(np.radians(y)) if kind == _ROTATED else 1
    north = np.arctan2((ahead_x - x) * stretch, ahead_y - y)
    return Regridding(np.array(index), np.array(weight), north)


def _along_axis(places: Array, axis: grids.Axis) -> tuple[Array, Array]:
    return _between(np.arange(axis.size, dtype=float), (places - axis.first) / axis.spacing)


def _between(nodes: Array, places: Array) -> tuple[Array, Array]:
    """Return the node before each place, and the share of the next; NaN beyond the ends."""
    first = np.clip(np.searchsorted(nodes, places, "right") - 1, 0, len(nodes) - 2)
    share = (places - nodes[first]) / (nodes[first + 1] - nodes[first])
    return first, np.where(np.abs(share - 0.5) <= 0.5 + _EDGE, np.clip(share, 0, 1), np.nan)


def _by_rows(own_lat: Array, own_lon: Array, lats: Array, lons: Array) -> Regridding:
    order = np.argsort(own_lat, kind="stable")
    rows, starts = np.unique(own_lat[order], return_index=True)
    if len(rows) < 2:
        raise ValueError("its grid has a single row")
    members = np.split(order, starts[1:])
    below, up = _between(rows, lats)
    along = {
        row: _along_row(members[row], own_lon[members[row]], lons) for row in {*below, *(below + 1)}
    }
    index = np.empty((4, len(lats), len(lons)), np.int64)
    weight = np.empty(index.shape)
    for n, row in enumerate(below):
        for side, share in enumerate((1 - up[n], up[n])):
            west, east, eastward = along[row + side]
            index[2 * side : 2 * side + 2, n] = west, east
            weight[2 * side : 2 * side + 2, n] = share * (1 - eastward), share * eastward
    return Regridding(index.reshape(4, -1), weight.reshape(4, -1))


def _along_row(points: Array, own_lon: Array, lons: Array) -> tuple[Array, Array, Array]:
    """Treat the row as a ring, which is open where it has a gap wider than its cells."""
    ring, first = np.unique(np.round(own_lon % 360, _LONGITUDE_DECIMALS) % 360, return_index=True)
    ring = np.append(ring, ring[0] + 360)
    points = np.append(points[first], points[first[0]])
    west, share = _between(ring, (lons - ring[0]) % 360 + ring[0])
    gaps = np.diff(ring)
    cell = np.median(gaps) if len(gaps) > 2 else gaps.min()
    in_gap = gaps[west] > _WIDEST_CELL * cell
    off_node = np.minimum(share, 1 - share) * gaps[west] > _EDGE * cell
    beyond = in_gap & off_node
    return points[west], points[west + 1], np.where(beyond, np.nan, share)
