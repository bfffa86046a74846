"""Gridding beside SciPy's k-d tree, and motion with four leads beside pysteps, on one core."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from benchmarks.common import Figure, agree, timed
from benchmarks.peers import pysteps_forecast, read_north
from nwcd.exim import estimate_motion, extrapolate
from nwcd.exim.gridding import Vectors, grid_vectors
from nwcd.runtime.threads import use_threads

SHAPE = (1019, 2200)
WINDS = 50_000


def run() -> list[Figure]:
    use_threads(1)
    return [_gridding(), _dense()]


def _gridding() -> Figure:
    places = np.random.default_rng(1).uniform(0, SHAPE, (WINDS, 2)).astype(np.float32)
    vectors = Vectors.of(WINDS, row=places[:, 0], col=places[:, 1], down=1, right=1, quality=1)
    tree = cKDTree(places)
    pixels = np.indices(SHAPE, float).reshape(2, -1).T.copy()
    theirs, (distances, _) = timed(lambda: tree.query(pixels, 5), 2)
    ours, gridded = timed(lambda: grid_vectors(vectors, SHAPE))
    for own, peer in ((gridded.nearest, distances[:, 0]), (gridded.remoteness, distances.mean(1))):
        agree(np.allclose(own.ravel(), peer, atol=1e-3), "the five neighbours differ")
    detail = f"{ours:.2f} against {theirs:.2f} s; the same five neighbours at every pixel"
    return Figure("Gridding", theirs / ours, "x as fast as cKDTree's query", 3, detail=detail)


def _dense() -> Figure:
    *images, truth = map(read_north, ("1200", "1215", "1230", "1330"))
    theirs, peer = timed(lambda: pysteps_forecast(images), 2)
    ours, own = timed(lambda: extrapolate(images[-1], estimate_motion(images), [1, 2, 3, 4]))
    both = np.isfinite(own[-1] + peer[-1])
    errors = [np.sqrt(np.mean((made[-1] - truth)[both] ** 2)) for made in (own, peer)]
    agree(errors[0] <= errors[1], "nwcd's forecast is the worse")
    detail = f"{ours:.2f} against {theirs:.2f} s; RMSE {errors[0]:.2f} against {errors[1]:.2f} K"
    return Figure("Motion and four leads", theirs / ours, "x as fast as pysteps", 5, detail=detail)
