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


def node_of(field: Field) -> tuple[float, float, float, float]:
    """Return a latitude and longitude, and spacings, of a regular grid as fine as the field's."""
    kind, rows = field.text("gridType"), max(field.whole("Nj") - 1, 1)
    if kind in _PROJECTED:
        step = field.number("DiInMetres" if kind == "mercator" else "DxInMetres") / 111e3 / 1.5
        return 0, 0, step, step
    lat, last_lat = (
        field.number(f"latitudeOf{end}GridPointInDegrees") for end in ("First", "Last")
    )
    step = abs(last_lat - lat) / rows or 1
    if kind != "regular_ll":  # nodes that are not the model's must be closer, to lose as little
        return 0, 0, step / 1.5, step / 1.5
    lon, last_lon = (
        field.number(f"longitudeOf{end}GridPointInDegrees") for end in ("First", "Last")
    )
    span = (lon - last_lon if field.whole("iScansNegatively") else last_lon - lon) % 360 or 360
    return lat, lon, step, span / max(field.whole("Ni") - 1, 1)


def regridding(field: Field, lats: Array, lons: Array) -> Regridding:
    """Prepare the way to all pairs of these latitudes and longitudes, with latitude slowest."""
    field.points()
    own_lat, own_lon, kind = (
        field.array("latitudes"),
        field.array("longitudes"),
        field.text("gridType"),
    )
    if kind in _IN_ROWS:
        return _by_rows(own_lat, own_lon, lats, lons)
    plane = _rotation(field) if kind == _ROTATED else _projection(field)
    lat, lon = (axis.ravel() for axis in np.meshgrid(lats, lons, indexing="ij"))
    x, y = plane(lat, lon)
    ends = plane(own_lat[[0, -1]], own_lon[[0, -1]])
    sizes = field.whole("Ni"), field.whole("Nj")
    strides = (sizes[1], 1) if field.whole("jPointsAreConsecutive", 0) else (1, sizes[0])
    (west, east), (south, north) = (
        _between(np.arange(size, dtype=float), (place - end[0]) / (end[1] - end[0]) * (size - 1))
        for place, end, size in zip((x, y), ends, sizes, strict=True)
    )
    index = [(west + i) * strides[0] + (south + j) * strides[1] for i in (0, 1) for j in (0, 1)]
    weight = [a * b for a in (1 - east, east) for b in (1 - north, north)]
    ahead_x, ahead_y = plane(lat + 1e-4, lon)
    stretch = np.cos(np.radians(y)) if kind == _ROTATED else 1
    return Regridding(
        np.array(index), np.array(weight), np.arctan2((ahead_x - x) * stretch, ahead_y - y)
    )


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
    index, weight = (
        np.empty((4, len(lats), len(lons)), np.int64),
        np.empty((4, len(lats), len(lons))),
    )
    for n, row in enumerate(below):
        for side, share in enumerate((1 - up[n], up[n])):
            west, east, eastward = along[row + side]
            index[2 * side : 2 * side + 2, n] = west, east
            weight[2 * side : 2 * side + 2, n] = share * (1 - eastward), share * eastward
    return Regridding(index.reshape(4, -1), weight.reshape(4, -1))


def _along_row(points: Array, own_lon: Array, lons: Array) -> tuple[Array, Array, Array]:
    """Treat the row as a ring, which is open where it has a gap wider than its cells."""
    ring, first = np.unique(np.round(own_lon % 360, 6) % 360, return_index=True)
    ring, points = np.append(ring, ring[0] + 360), np.append(points[first], points[first[0]])
    west, share = _between(ring, (lons - ring[0]) % 360 + ring[0])
    gaps = np.diff(ring)
    cell = np.median(gaps) if len(gaps) > 2 else gaps.min()
    beyond = (gaps[west] > 1.5 * cell) & (np.minimum(share, 1 - share) * gaps[west] > _EDGE * cell)
    return points[west], points[west + 1], np.where(beyond, np.nan, share)


def _rotation(field: Field) -> Plane:
    tilt = np.radians(90 + field.number("latitudeOfSouthernPoleInDegrees"))
    pole_lon = field.number("longitudeOfSouthernPoleInDegrees")
    first, last = (field.number(f"longitudeOf{end}GridPointInDegrees") for end in ("First", "Last"))
    west, east = (last, first) if field.whole("iScansNegatively") else (first, last)
    middle = west + (east - west) % 360 / 2

    def plane(lat_deg: Array, lon_deg: Array) -> tuple[Array, Array]:
        lat, lon = np.radians(lat_deg), np.radians(lon_deg - pole_lon)
        x, y, z = np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)
        x, z = np.cos(tilt) * x + np.sin(tilt) * z, np.cos(tilt) * z - np.sin(tilt) * x
        return (np.degrees(np.arctan2(y, x)) - middle + 180) % 360, np.degrees(
            np.arcsin(np.clip(z, -1, 1))
        )

    return plane


def _projection(field: Field) -> Plane:
    import pyproj

    project = pyproj.Proj(field.text("projString"))
    return lambda lat, lon: project(lon, lat)
