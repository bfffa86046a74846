"""Kernel ridge regression, whose ridge is chosen by leaving out whole groups of samples."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from nwcd.model.arrays import Array

_RIDGES = 10.0 ** np.arange(-5, 2.1, 0.5)  # the candidates, for a kernel whose diagonal is near 1


@dataclass(frozen=True)
class Fit:
    weights: Array  # (samples, outputs): a prediction is a row of the kernel times these
    left_out_error: Array  # each target, less its prediction from the other groups


def fit(kernel: Array, targets: Array, groups: Array) -> Fit:
    """Solve (K + ridge I) w = y, with the ridge that suits each output best.

    With G the inverse of that matrix, a group g's left-out error is inverse(G[g, g]) w[g]
    (An, Liu and Venkatesh 2007), so one decomposition serves every ridge and group.
    """
    values, vectors = np.linalg.eigh(kernel)
    projected = vectors.T @ targets
    members = [np.flatnonzero(groups == group) for group in np.unique(groups)]
    own_vectors = [vectors[rows] for rows in members]
    best = Fit(np.zeros(targets.shape), np.array(targets, float))
    for ridge in _RIDGES:
        inverse = 1 / (np.maximum(values, 0) + ridge)
        weights = vectors @ (inverse[:, None] * projected)
        error = np.empty(targets.shape)
        for rows, own in zip(members, own_vectors, strict=True):
            error[rows] = np.linalg.solve((own * inverse) @ own.T, weights[rows])
        better = np.square(error).sum(0) < np.square(best.left_out_error).sum(0)
        best.weights[:, better] = weights[:, better]
        best.left_out_error[:, better] = error[:, better]
    return best


def linear(rows: Array, columns: Array) -> Array:
    """Return the mean product of two sets' features, for each pair."""
    return np.asarray(rows @ columns.T / rows.shape[1])


def gaussian(rows: Array, columns: Array, width: float) -> Array:
    """Return exp(-d^2 / (2 width^2)), where d is the RMS difference of a pair's features."""
    exponent = linear(rows, columns)
    exponent -= np.square(rows).mean(1)[:, None] / 2
    exponent -= np.square(columns).mean(1) / 2
    return np.asarray(np.exp(exponent / width**2))
