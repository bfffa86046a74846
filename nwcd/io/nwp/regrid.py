"""Bilinear interpolation from any model grid to places, and the turning of its winds."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from nwcd.io.nwp.messages import Field
from nwcd.model.arrays import Array

_IN_ROWS = ("regular_ll", "regular_gg", "reduced_gg", "reduced_ll")
_PROJECTED = ("lambert", "polar_stereographic", "mercator")
_ROTATED = "rotated_ll"
_EDGE = 1e-3  # of a cell: coordinates in GRIB are rounded
_METRES_PER_DEGREE = 111e3
_OVERSAMPLING = 1.5  # nodes that are not the model's must be closer, to lose as little
_NORTHWARD_STEP_DEG = 1e-4
_WIDEST_CELL = 1.5  # of the usual width; a wider gap in a row is outside the model's area
_LONGITUDE_DECIMALS = 6
Plane = Callable[[Array, Array], tuple[Array, Array]]


@dataclass(frozen=True)
class Regridding:
    index: Array  # (4, places)
    weight: Array  # NaN outside the model's area
    north: Array | None = None  # true north, in radians clockwise from the grid's y axis

    def apply(self, values: Array) -> Array:
        return np.asarray((values[self.index] * self.weight).sum(0), np.float32)


def check_grid(field: Field) -> None:
    if (kind := field.text("gridType")) not in (*_IN_ROWS, *_PROJECTED, _ROTATED):
        name = "thinned" if "PLPresent" in kind else kind
        raise ValueError(f"nwcd does not read {name} grids; put it on a regular grid first")


def lattice_of(field: Field) -> tuple[float, float, float, float]:
    """Return a latitude and longitude, and spacings, of a regular grid as fine as the field's."""
    kind = field.text("gridType")
    if kind in _PROJECTED:
        metres = field.number("DiInMetres" if kind == "mercator" else "DxInMetres")
        spacing = metres / _METRES_PER_DEGREE / _OVERSAMPLING
        return 0, 0, spacing, spacing
    lat = field.number("latitudeOfFirstGridPointInDegrees")
    last_lat = field.number("latitudeOfLastGridPointInDegrees")
    dlat = abs(last_lat - lat) / max(field.whole("Nj") - 1, 1) or 1
    if kind != "regular_ll":
        return 0, 0, dlat / _OVERSAMPLING, dlat / _OVERSAMPLING
    west, east = _west_and_east(field)
    span = (east - west) % 360 or 360
    dlon = span / max(field.whole("Ni") - 1, 1)
    return lat, field.number("longitudeOfFirstGridPointInDegrees"), dlat, dlon


def regridding(field: Field, lats: Array, lons: Array) -> Regridding:
    """Prepare the way to all pairs of these latitudes and longitudes, with latitude slowest."""
    field.points()
    own_lat = field.array("latitudes")
    own_lon = field.array("longitudes")
    kind = field.text("gridType")
    if kind in _IN_ROWS:
        return _by_rows(own_lat, own_lon, lats, lons)
    plane = _rotation(field) if kind == _ROTATED else _projection(field)
    lat, lon = (axis.ravel() for axis in np.meshgrid(lats, lons, indexing="ij"))
    x, y = plane(lat, lon)
    x_ends, y_ends = plane(own_lat[[0, -1]], own_lon[[0, -1]])
    columns = field.whole("Ni")
    rows = field.whole("Nj")
    column, x_share = _along_axis(x, x_ends, columns)
    row, y_share = _along_axis(y, y_ends, rows)
    if field.whole("jPointsAreConsecutive", 0):
        index = [(column + i) * rows + row + j for i in (0, 1) for j in (0, 1)]
    else:
        index = [(row + j) * columns + column + i for i in (0, 1) for j in (0, 1)]
    weight = [a * b for a in (1 - x_share, x_share) for b in (1 - y_share, y_share)]
    ahead_x, ahead_y = plane(lat + _NORTHWARD_STEP_DEG, lon)
    stretch = np.cos(np.radians(y)) if kind == _ROTATED else 1
    north = np.arctan2((ahead_x - x) * stretch, ahead_y - y)
    return Regridding(np.array(index), np.array(weight), north)


def _west_and_east(field: Field) -> tuple[float, float]:
    first = field.number("longitudeOfFirstGridPointInDegrees")
    last = field.number("longitudeOfLastGridPointInDegrees")
    return (last, first) if field.whole("iScansNegatively") else (first, last)


def _along_axis(places: Array, ends: Array, size: int) -> tuple[Array, Array]:
    first, last = ends
    return _between(np.arange(size, dtype=float), (places - first) / (last - first) * (size - 1))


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


def _rotation(field: Field) -> Plane:
    tilt = np.radians(90 + field.number("latitudeOfSouthernPoleInDegrees"))
    pole_lon = field.number("longitudeOfSouthernPoleInDegrees")
    west, east = _west_and_east(field)
    middle = west + (east - west) % 360 / 2

    def plane(lat_deg: Array, lon_deg: Array) -> tuple[Array, Array]:
        lat = np.radians(lat_deg)
        lon = np.radians(lon_deg - pole_lon)
        x = np.cos(lat) * np.cos(lon)
        y = np.cos(lat) * np.sin(lon)
        z = np.sin(lat)
        tilted_x = np.cos(tilt) * x + np.sin(tilt) * z
        tilted_z = np.cos(tilt) * z - np.sin(tilt) * x
        rotated_lon = np.degrees(np.arctan2(y, tilted_x))
        rotated_lat = np.degrees(np.arcsin(np.clip(tilted_z, -1, 1)))
        return (rotated_lon - middle + 180) % 360, rotated_lat

    return plane


def _projection(field: Field) -> Plane:
    import pyproj

    project = pyproj.Proj(field.text("projString"))
    return lambda lat, lon: project(lon, lat)
