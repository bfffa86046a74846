"""Properties of extrapolation, on plain arrays."""

import numpy as np
import pytest
import xarray
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from nwcd.exim import (
    estimate_ground,
    estimate_motion,
    extrapolate,
    fill_gaps,
    grid_motion,
    trace_trajectories,
)

SHAPE = (40, 52)
SEEDS = st.integers(0, 9999)
METHODS = st.sampled_from(["dense", "amv"])


def image_of(seed, classes=False):
    random = np.random.default_rng(seed)
    return (
        random.choice([1, 5, 9], SHAPE).astype("u1")
        if classes
        else random.uniform(200, 300, SHAPE).astype("f4")
    )


def uniform(down, right):
    return np.broadcast_to(np.reshape([down, right], (2, 1, 1)), (2, *SHAPE))


@given(SEEDS, METHODS, st.booleans())
def test_no_motion_returns_the_image_with_its_gaps(seed, method, classes):
    image = image_of(seed, classes)
    image[10:14, 20:23] = 255 if classes else np.nan
    np.testing.assert_array_equal(
        extrapolate(image, uniform(0, 0), [0, 1.5, 4], method=method), [image] * 3
    )


@given(SEEDS, METHODS, st.booleans(), st.integers(-4, 4), st.integers(-4, 4))
def test_a_whole_pixel_shift_is_exact_and_the_inflow_edge_is_void(
    seed, method, classes, down, right
):
    image = image_of(seed, classes)
    expected = ndimage.shift(image, (3 * down, 3 * right), order=0, cval=255 if classes else np.nan)
    np.testing.assert_array_equal(
        extrapolate(image, uniform(down, right), [3], method=method)[0], expected
    )


@given(SEEDS, METHODS)
def test_no_new_class_and_no_new_extreme_appears(seed, method):
    motion = ndimage.gaussian_filter(
        np.random.default_rng(seed).normal(0, 40, (2, *SHAPE)), (0, 5, 5)
    )
    assert set(np.unique(extrapolate(image_of(seed, True), motion, [1, 3], method=method))) <= {
        1,
        5,
        9,
        255,
    }
    values = extrapolate(image_of(seed), motion, [1, 3], method=method)
    assert 200 <= np.nanmin(values) <= np.nanmax(values) <= 300


@pytest.mark.parametrize("method", ["dense", "amv"])
def test_a_spreading_flow_leaves_no_gaps(method):
    outward = 0.15 * (np.indices(SHAPE) - np.reshape([20, 26], (2, 1, 1)))
    assert np.isfinite(extrapolate(image_of(1), outward, [4], method=method)).all()
    assert 255 not in extrapolate(image_of(1, True), outward, [4], method=method)


@pytest.mark.parametrize("speed", [0.4, 3, 11])
def test_a_known_sheared_motion_is_measured(speed):
    random = np.random.default_rng(2)
    places = np.indices((200, 240)).astype(float)
    image = sum(
        ndimage.gaussian_filter(random.normal(size=(200, 240)), sigma) * sigma**1.5
        for sigma in (1.5, 4, 10)
    )
    truth = np.array([0 * places[0] - speed / 3, speed + np.sin(places[0] / 30)])
    earlier = ndimage.map_coordinates(image, places + truth, mode="nearest")
    image[90:96, 100:110] = np.nan
    assert np.hypot(*(estimate_motion([earlier, image]) - truth))[25:-25, 25:-25].mean() < 0.1


def test_blank_images_stand_still_and_wrong_shapes_are_refused():
    for blank in (np.zeros(SHAPE), np.full(SHAPE, np.nan)):
        assert not estimate_motion([blank, blank]).any()
    with pytest.raises(ValueError, match="does not go with"):
        extrapolate(image_of(0), np.zeros((2, 3, 3)), [1])


@pytest.mark.parametrize("method", ["dense", "amv"])
@pytest.mark.parametrize("dtype", ["i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8", "?"])
def test_every_integer_type_moves_with_its_mask(dtype, method):
    classes = np.ma.array((image_of(0, True) == 5).astype(dtype))
    classes[3, 4] = np.ma.masked
    void = -1 if dtype == "i1" else 255
    expected = np.full(SHAPE, void)
    expected[:, 2:] = classes.astype(int).filled(void)[:, :-2]
    moved = extrapolate(classes, uniform(0, 2), [1], method=method)
    assert moved.dtype == ("u1" if dtype == "?" else dtype)
    np.testing.assert_array_equal(moved[0], expected)


def test_a_masked_motion_or_vector_does_not_count():
    motion = np.ma.masked_equal(uniform(-999, -999), -999)
    np.testing.assert_array_equal(extrapolate(image_of(0), motion, [1])[0], image_of(0))
    shifts = np.ma.masked_equal([[1, 2], [-999, -999]], -999)
    np.testing.assert_allclose(grid_motion([3, 9], [3, 9], shifts, SHAPE), uniform(1, 2), 1e-5)


def test_a_data_array_in_gives_one_out():
    image = xarray.DataArray(image_of(0), {"y": np.arange(40) * 2.0}, ("y", "x"), "bt")
    motion = estimate_motion([image, image])
    assert motion.dims == ("component", "y", "x")
    assert trace_trajectories(motion, [1]).dims == ("lead", "component", "y", "x")
    moved = extrapolate(image, motion, [2, 1]).sel(lead=1, drop=True)
    xarray.testing.assert_identical(moved, image)


def test_gaps_and_hidden_ground_are_filled_from_their_own_kind():
    land = np.indices(SHAPE)[1] < 26
    truth = np.where(land, 300.0, 280.0)
    cloudy = np.zeros(SHAPE, bool)
    cloudy[10:20, 20:30] = True
    ground = estimate_ground(np.where(cloudy, 220, truth), cloudy, land=land)
    np.testing.assert_allclose(ground, truth, atol=0.01)
    for value in (7, 7.5):
        assert (fill_gaps(np.ma.array(np.full(SHAPE, value), mask=cloudy)) == value).all()
