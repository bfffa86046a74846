"""Wind, divergence and vorticity on a grid. HRW ATBD 2.1 names the use; the method is nwcd's.

Each node's winds are taken as vectors in space and projected on the plane that touches the sphere
at the node. Derivatives in that plane are the sphere's own, metric terms included:

    divergence = du/dx + dv/dy - v tan(latitude) / a
    vorticity  = dv/dx - du/dy + u tan(latitude) / a

and neither the date line nor a high latitude is a special case.
"""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.ndimage import binary_opening
from scipy.spatial import KDTree

from nwcd.config.gridded_winds import GriddedWindSettings
from nwcd.geo.grid import Grid
from nwcd.hrw.local_fit import Neighbours, fit_nodes
from nwcd.hrw.results import WindField
from nwcd.model.arrays import Array
from nwcd.model.gridded_winds import QUANTITIES, GriddedWinds, node_places
from nwcd.model.winds import Sectors, Winds

_EARTH_RADIUS_M = 6_371_000.0
_M_PER_KM = 1000
_PA_PER_HPA = 100
_REACH = 0.3  # of the radius: a node with no wind so near is void
_LEAST_WINDS = 3  # within the radius: with fewer, a wrong one cannot be outvoted
_REPRESENTATION_ERROR_MS = 2.0  # of a tracer's motion, as the wind of a whole neighbourhood
_NARROWEST_PATCH = 0.5  # of the radius: derivatives in a narrower patch of nodes are void
_DERIVATIVES = ("divergence_per_s", "vorticity_per_s", "divergence_error_per_s")
_PAIRS_AT_ONCE = 200_000  # of a node and a wind; this bounds the memory


class _Places(NamedTuple):
    """Unit vectors from the Earth's centre, and along its surface there. Each is (place, 3)."""

    up: Array
    east: Array
    north: Array


def grid_winds(*fields: WindField, settings: GriddedWindSettings | None = None) -> GriddedWinds:
    """Return wind, divergence and vorticity by layer, from one slot's winds of any channels."""
    if not fields:
        raise ValueError("give the winds of at least one channel")
    scene = fields[0].scene
    if any(field.scene.slot != scene.slot for field in fields):
        raise ValueError("the winds are of different slots; give those of one")
    detailed = [field.detailed for field in fields if field.detailed]
    winds = Winds.join([field.winds for field in (*fields, *detailed)])
    return grid_sectors(winds, scene.grid, settings)


def grid_sectors(
    winds: Sectors, grid: Grid, settings: GriddedWindSettings | None = None
) -> GriddedWinds:
    """Return wind, divergence and vorticity by layer, on a coarser grid over the images' ``grid``.

    Winds that hold a jump of the image are left out.
    """
    settings = settings or GriddedWindSettings()
    nodes = _coarser(grid, settings.spacing_km * _M_PER_KM)
    edges_pa = np.array(settings.layer_edges_hpa, float) * _PA_PER_HPA
    known = np.isfinite(winds.lat_deg + winds.lon_deg + winds.u_ms + winds.v_ms)
    usable = known & (winds.image_jump != 1)
    lat_deg, lon_deg = node_places(nodes)
    radius_m = settings.radius_km * _M_PER_KM
    layers = []
    for top_pa, bottom_pa in pairwise(edges_pa):
        inside = (winds.pressure_pa >= top_pa) & (winds.pressure_pa < bottom_pa)
        own = winds.take(usable & inside)
        layer = _grid_layer(own, lat_deg, lon_deg, radius_m)
        layers.append(_without_slivers(layer, radius_m / nodes.dx_m))
    fields = {name: np.stack([layer[name] for layer in layers]) for name in layers[0]}
    return GriddedWinds(nodes, edges_pa, **fields)


def _coarser(grid: Grid, spacing_m: float) -> Grid:
    """Return a grid of whole pixels that covers all of this one."""
    factor = max(round(spacing_m / grid.dx_m), 1)
    rows = math.ceil(grid.rows / factor)
    columns = math.ceil(grid.columns / factor)
    return replace(grid.coarsened(factor), rows=rows, columns=columns)


def _grid_layer(
    winds: Sectors, lat_deg: Array, lon_deg: Array, radius_m: float
) -> dict[str, Array]:
    """Return the fields of GriddedWinds at these places, from one layer's winds."""
    fields = {q.field: np.full(lat_deg.shape, np.nan, np.float32) for q in QUANTITIES.values()}
    if len(winds) < _LEAST_WINDS:
        return fields
    places = _middles(winds)
    vectors_ms = winds.u_ms[:, None] * places.east + winds.v_ms[:, None] * places.north
    weights = _weights(winds)
    tree = KDTree(places.up)
    radius = radius_m / _EARTH_RADIUS_M

    on_earth = np.flatnonzero(np.isfinite(lat_deg))
    up = _places(lat_deg.flat[on_earth], lon_deg.flat[on_earth]).up
    nearest, _ = tree.query(up, distance_upper_bound=_REACH * radius)
    counts = tree.query_ball_point(up, radius, return_length=True)
    has_winds = np.isfinite(nearest) & (counts >= _LEAST_WINDS)
    # Nodes with like numbers of winds are fitted together, so that few rows need filling up.
    covered = on_earth[has_winds][np.argsort(counts[has_winds], kind="stable")]

    nodes_at_once = max(_PAIRS_AT_ONCE // counts.max(initial=1), 1)
    for first in range(0, len(covered), nodes_at_once):
        chosen = covered[first : first + nodes_at_once]
        nodes = _places(lat_deg.flat[chosen], lon_deg.flat[chosen])
        # Rows are filled up with the index len(winds), at an infinite distance.
        most = tree.query_ball_point(nodes.up, radius, return_length=True).max()
        distance, index = tree.query(nodes.up, most, distance_upper_bound=radius)
        near = np.isfinite(distance)
        index = np.where(near, index, 0)
        axes = np.stack([nodes.east, nodes.north], axis=-1)
        taper = np.where(near, (1 - (distance / radius) ** 2) ** 2, 0)
        neighbours = Neighbours(
            offset=places.up[index] @ axes / radius,
            wind_ms=vectors_ms[index] @ axes,
            pressure_pa=winds.pressure_pa[index].astype(float),
            weight=taper * weights[index],
        )
        for name, values in fit_nodes(neighbours, radius_m)._asdict().items():
            fields[name].flat[chosen] = values
        fields["count"].flat[chosen] = near.sum(axis=1)
    return fields


def _without_slivers(fields: dict[str, Array], radius_nodes: float) -> dict[str, Array]:
    """Void the derivatives of lone nodes and thin strips.

    Those rest on a cluster or two of winds that share their errors, so that the fit looks good but
    does not survive a step to the next node.
    """
    fitted = np.isfinite(fields["divergence_per_s"])
    side = max(round(_NARROWEST_PATCH * radius_nodes), 1)
    side = min(side, *fitted.shape)
    in_patch = binary_opening(fitted, np.ones((side, side), bool))
    return fields | {name: np.where(in_patch, fields[name], np.nan) for name in _DERIVATIVES}


def _places(lat_deg: Array, lon_deg: Array) -> _Places:
    lat = np.radians(lat_deg)
    lon = np.radians(lon_deg)
    up = np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)
    east = np.stack([-np.sin(lon), np.cos(lon), np.zeros_like(lon)], axis=-1)
    return _Places(up, east, np.cross(up, east))


def _middles(winds: Sectors) -> _Places:
    """Return the middle of each displacement, where its mean wind holds; else its start."""
    north_deg = np.nan_to_num(winds.end_lat_deg - winds.lat_deg)
    east_deg = np.nan_to_num((winds.end_lon_deg - winds.lon_deg + 180) % 360 - 180)
    return _places(winds.lat_deg + north_deg / 2, winds.lon_deg + east_deg / 2)


def _weights(winds: Sectors) -> Array:
    """Return inverse variances. A wind whose error is not known counts as a typical one."""
    known = np.isfinite(winds.wind_error_ms)
    typical_ms = np.median(winds.wind_error_ms[known]) if known.any() else 0.0
    error_ms = np.where(known, winds.wind_error_ms, typical_ms)
    return np.asarray(1 / (error_ms**2 + _REPRESENTATION_ERROR_MS**2))
