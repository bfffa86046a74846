"""The published method's kernels against plain NumPy, and its worked example."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from nwcd.exim import grid_motion
from nwcd.exim._kernels.scatter import fill_classes, fill_values, scatter_origins, splat
from nwcd.exim.amv import trajectories
from nwcd.exim.raster import by_rows, halve, smooth, warp

SEEDS = st.integers(0, 9999)
SHAPE = (23, 31)


@given(SEEDS, st.sampled_from([1, 2, 4, 5, 6, 300]), st.sampled_from([(23, 31), (270, 9)]))
def test_gridding(seed, count, shape):
    random = np.random.default_rng(seed)
    places = random.uniform(-5, np.add(shape, 5), (count, 2)).astype("f4")
    shifts = random.normal(size=(count, 2))
    quality = random.uniform(0.3, 1, count).astype("f4")
    distance = (
        np.linalg.norm(np.moveaxis(np.indices(shape), 0, -1)[:, :, None] - places, axis=-1)
        / quality
    )
    five = np.argsort(distance)[..., :5]
    r = np.take_along_axis(distance, five, -1)
    weights = ((r - r[..., -1:]) / (r * r[..., -1:])) ** 2 if count > 1 else r * 0 + 1
    expected = np.moveaxis(
        (weights[..., None] * shifts[five]).sum(2) / weights.sum(2)[..., None], -1, 0
    )
    apart = np.abs(grid_motion(*places.T, shifts, shape, quality=quality) - expected)
    assert np.percentile(apart, 99.5) < 1e-3


def test_gridding_on_a_vector_and_amid_equally_far_ones():
    rows = [5, 5, 0, 10, 1]
    columns = [0, 10, 5, 5, 2]
    shifts = np.arange(10.0).reshape(5, 2)
    motion = grid_motion(rows, columns, shifts, (11, 11))
    np.testing.assert_allclose(motion[:, 5, 10], shifts[1], atol=1e-4)
    np.testing.assert_allclose(motion[:, 5, 5], shifts.mean(0), atol=1e-4)


@given(SEEDS, st.sampled_from([1, 2.5, 3]))
def test_trajectories_are_traced_and_then_smoothed(seed, lead):
    motion = np.random.default_rng(seed).normal(1, 1, (2, *SHAPE)).astype("f4")
    shift = np.zeros((2, *SHAPE))
    for share in [1] * int(lead) + [lead % 1]:
        shift = shift + share * np.array(
            [
                ndimage.map_coordinates(axis, np.indices(SHAPE) + shift, order=1, mode="nearest")
                for axis in motion
            ]
        )
    expected = [
        ndimage.uniform_filter(axis, 21, mode="constant")
        / ndimage.uniform_filter(np.ones(SHAPE), 21, mode="constant")
        for axis in shift
    ]
    np.testing.assert_allclose(next(trajectories(motion, [lead])), expected, atol=1e-3)


@given(SEEDS)
def test_splat_and_copy(seed):
    random = np.random.default_rng(seed)
    values = random.normal(size=SHAPE).astype("f4")
    shift = random.normal(0, 3, (2, *SHAPE)).astype("f4")
    values[random.random(SHAPE) < 0.1] = np.nan
    total = np.zeros(SHAPE)
    weights = np.zeros(SHAPE)
    origins = np.full(SHAPE, -1)
    for r, c in np.argwhere(np.isfinite(values)):
        y = r + shift[0, r, c].item()
        x = c + shift[1, r, c].item()
        overlap = np.outer(
            *(
                np.maximum(1 - np.abs(np.arange(n) - place), 0)
                for n, place in zip(SHAPE, (y, x), strict=True)
            )
        )
        total = total + overlap * values[r, c]
        weights = weights + overlap
        if 0 <= round(y) < SHAPE[0] and 0 <= round(x) < SHAPE[1]:
            origins[round(y), round(x)] = r * SHAPE[1] + c
    np.testing.assert_allclose(
        splat(values, shift), total / np.where(weights > 1e-4, weights, np.nan), atol=1e-3
    )
    np.testing.assert_array_equal(scatter_origins(shift, np.isfinite(values)), origins)


def test_the_worked_example():
    values = np.full((120, 290), np.nan, "f4")
    shift = np.zeros((2, 120, 290), "f4")
    values[0, 0] = 1
    shift[:, 0, 0] = (117.3, 286.2)
    assert list(np.argwhere(scatter_origins(shift, np.isfinite(values)) == 0)[0]) == [117, 286]
    values[117:119, 286:288] = 0  # each stays in place, with a weight of 1
    share = splat(values, shift)[117:119, 286:288]
    np.testing.assert_allclose(share / (1 - share), [[0.56, 0.14], [0.24, 0.06]], atol=1e-4)


def met_by_rays(known, r, c):
    for angle in np.radians(22.5 + 45 * np.arange(8)):
        for step in range(1, 99):
            i = r + round(step * np.sin(angle))
            j = c + round(step * np.cos(angle))
            if not (0 <= i < SHAPE[0] and 0 <= j < SHAPE[1]):
                break
            if known[i, j]:
                yield (i, j), np.hypot(i - r, j - c)
                break


@given(SEEDS)
def test_gap_filling(seed):
    random = np.random.default_rng(seed)
    known = random.random(SHAPE) < 0.5
    classes = random.integers(0, 4, SHAPE)
    values = np.where(known, random.normal(size=SHAPE), np.nan).astype("f4")
    filled = by_rows(fill_values, values, known, ~known, values.copy())
    voted = by_rows(fill_classes, classes, known, ~known, classes.copy())
    for r, c in np.argwhere(~known)[::5]:
        if met := list(met_by_rays(known, r, c)):
            assert filled[r, c] == pytest.approx(
                np.average([values[at] for at, _ in met], weights=[d**-2 for _, d in met]), abs=1e-4
            )
            votes = Counter(classes[at] for at, _ in met)
            assert voted[r, c] == min(
                votes,
                key=lambda k: (-votes[k], round(sum(d for at, d in met if classes[at] == k), 6)),
            )


@given(SEEDS)
def test_resampling_agrees_with_scipy(seed):
    random = np.random.default_rng(seed)
    image = random.normal(size=(24, 32)).astype("f4")
    shift = random.normal(0, 3, (2, 24, 32)).astype("f4")
    expected = ndimage.map_coordinates(
        image, np.indices(image.shape) + shift, order=1, mode="nearest"
    )
    np.testing.assert_allclose(warp(image, shift, hold=True), expected, atol=1e-4)
    np.testing.assert_allclose(
        smooth(image, 2), ndimage.gaussian_filter(image, 2, mode="nearest", truncate=2.5), atol=1e-5
    )
    taps = np.outer([1, 3, 3, 1], [1, 3, 3, 1]) / 64
    np.testing.assert_allclose(
        halve(image), ndimage.correlate(image, taps, mode="nearest", origin=-1)[::2, ::2], atol=1e-5
    )
