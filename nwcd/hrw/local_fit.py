"""A robust fit of a linear flow to the winds around each node of a grid.

    wind = wind at the node + x d/dx + y d/dy + (p - mean p) d/dp

The last term takes up the shear within a layer, which would otherwise pass for divergence wherever
clouds of different heights lie side by side.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from nwcd.model.arrays import Array

# The terms of the fit.
_CONSTANT, _X, _Y, _PRESSURE = range(4)
_U, _V = range(2)
_PRESSURE_UNIT_PA = 10_000.0
# Where the levels differ by less than this, which is about their own error, the fit finds little
# shear. That also leaves it solvable where all winds have one level.
_LEVEL_ERROR_PA = 1000.0
_REWEIGHTINGS = 5
_OUTLIER_MEDIANS = 4.0  # a residual of this many times the median one has no weight
_LEAST_OUTLIER_MS = 3.0  # nor is a smaller one ever rejected
# What derivatives need: winds to spare, not in a line, and around the node rather than beside it.
_LEAST_WINDS = 8
_LEAST_SPREAD = 0.15  # standard deviation in the narrowest direction, in radii; 0.35 if all is full
_MOST_OFF_CENTRE = 1.5  # the node's distance from the winds' centre, in standard deviations
_TINY = 1e-9
_VAST = 1e9


class Neighbours(NamedTuple):
    """Arrays are (node, wind), with a last axis for east and north where they are vectors."""

    offset: Array  # from the node, in radii
    wind_ms: Array
    pressure_pa: Array
    weight: Array  # 0 where a row is only filled up


class Fit(NamedTuple):
    u_ms: Array
    v_ms: Array
    divergence_per_s: Array
    vorticity_per_s: Array
    divergence_error_per_s: Array
    pressure_pa: Array


class _Solution(NamedTuple):
    terms: Array  # (node, term, component)
    influence: Array  # (node, term, wind): the terms are this times the winds
    residual_ms: Array  # (node, wind): the length of the vector
    pressure_pa: Array
    surrounded: Array


def fit_nodes(neighbours: Neighbours, radius_m: float) -> Fit:
    """Fit by least squares, reweighted with Tukey's biweight.

    A node that the winds do not surround gets their mean, and no derivatives.
    """
    solution = _solve(neighbours, neighbours.weight)
    for _ in range(_REWEIGHTINGS):
        median_ms = _weighted_median(solution.residual_ms, neighbours.weight)
        limit_ms = np.maximum(_OUTLIER_MEDIANS * median_ms, _LEAST_OUTLIER_MS)
        trust = np.maximum(1 - (solution.residual_ms / limit_ms[:, None]) ** 2, 0) ** 2
        solution = _solve(neighbours, neighbours.weight * trust)

    per_m = np.where(solution.surrounded, 1 / radius_m, np.nan)
    terms = solution.terms
    # Each wind's own residual stands for its error, shared equally by the two components.
    leverage = solution.influence[:, _X] ** 2 + solution.influence[:, _Y] ** 2
    variance = (leverage * solution.residual_ms**2 / 2).sum(axis=1)
    return Fit(
        u_ms=terms[:, _CONSTANT, _U],
        v_ms=terms[:, _CONSTANT, _V],
        divergence_per_s=(terms[:, _X, _U] + terms[:, _Y, _V]) * per_m,
        vorticity_per_s=(terms[:, _X, _V] - terms[:, _Y, _U]) * per_m,
        divergence_error_per_s=np.sqrt(variance) * per_m,
        pressure_pa=solution.pressure_pa,
    )


def _solve(neighbours: Neighbours, weight: Array) -> _Solution:
    share = weight / weight.sum(axis=1, keepdims=True)
    pressure_pa = (share * neighbours.pressure_pa).sum(axis=1)
    depth = (neighbours.pressure_pa - pressure_pa[:, None]) / _PRESSURE_UNIT_PA
    design = np.dstack([np.ones_like(depth), neighbours.offset, depth])
    weighted = (design * share[..., None]).transpose(0, 2, 1)
    normal = weighted @ design
    surrounded = _surrounded(normal) & (np.count_nonzero(share, axis=1) >= _LEAST_WINDS)

    # A vast penalty holds a term at zero.
    penalty = np.where(surrounded, 0, _VAST)
    normal[:, _X, _X] += penalty
    normal[:, _Y, _Y] += penalty
    normal[:, _PRESSURE, _PRESSURE] += penalty + (_LEVEL_ERROR_PA / _PRESSURE_UNIT_PA) ** 2
    influence = np.linalg.inv(normal) @ weighted
    terms = influence @ neighbours.wind_ms
    misfit_ms = neighbours.wind_ms - design @ terms
    residual_ms = np.hypot(misfit_ms[..., _U], misfit_ms[..., _V])
    return _Solution(terms, influence, residual_ms, pressure_pa, surrounded)


def _surrounded(normal: Array) -> Array:
    """Say where the winds' places, whose moments the normal matrix holds, can give derivatives."""
    plane = slice(_X, _Y + 1)
    centre = normal[:, _CONSTANT, plane]
    covariance = normal[:, plane, plane] - centre[:, :, None] * centre[:, None, :]
    variances, directions = np.linalg.eigh(covariance)
    along = np.einsum("ni,nij->nj", centre, directions)
    off_centre = np.sqrt((along**2 / np.maximum(variances, _TINY)).sum(axis=1))
    return np.asarray((variances[:, 0] >= _LEAST_SPREAD**2) & (off_centre <= _MOST_OFF_CENTRE))


def _weighted_median(values: Array, weight: Array) -> Array:
    order = np.argsort(values, axis=1)
    below = np.take_along_axis(weight, order, axis=1).cumsum(axis=1)
    middle = np.argmax(below >= below[:, -1:] / 2, axis=1)
    rows = np.arange(len(values))
    return np.asarray(values[rows, order[rows, middle]])
