"""The tracking kernels against plain NumPy and known shifts."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from nwcd.hrw import track
from nwcd.hrw._kernels.tracers import extremes
from nwcd.hrw.tracking import Search, find_matches, to_counts
from nwcd.runtime.threads import use_threads


def texture(seed, side=160, sigma=2):
    return ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=(side, side)), sigma)


def surface(first, second, top, left, size, reach, euclidean):
    tracer = first[top : top + size, left : left + size].astype(float)
    area = second[top - reach : top + size + reach, left - reach : left + size + reach].astype(
        float
    )
    windows = sliding_window_view(area, (size, size))
    if euclidean:
        return -((windows - tracer) ** 2).sum((2, 3))
    tracer = tracer - tracer.mean()
    windows = windows - windows.mean((2, 3), keepdims=True)
    return (windows * tracer).sum((2, 3)) / np.sqrt((windows**2).sum((2, 3)) * (tracer**2).sum())


@given(
    st.integers(0, 999), st.sampled_from([8, 11, 12, 24, 33, 64]), st.integers(4, 23), st.booleans()
)
def test_the_three_centres_are_numpys_highest_local_maxima(seed, size, reach, euclidean):
    first = texture(seed)
    second = np.roll(first, (2, -1), (0, 1)) + 0.1 * texture(seed + 1)
    counts = [to_counts(image.astype("f4"), -0.7, 0.7) for image in (first, second)]
    corner = np.array([[40, 45]])
    search = Search(size, -1, False, euclidean, exhaustive=True)
    found = find_matches(*counts, corner, 0 * corner, 0 * corner + reach, search)
    plain = surface(*counts, 40, 45, size, reach, euclidean)
    peaks = np.argwhere((plain == ndimage.maximum_filter(plain, 3))[1:-1, 1:-1]) + 1
    peaks = peaks[np.argsort(-plain[tuple(peaks.T)])][:3]
    if plain[tuple(peaks[0])] < plain.max():
        assert np.isnan(found.score).all()
    else:
        np.testing.assert_array_equal(found.shift[0, : len(peaks)], peaks - reach)
        np.testing.assert_allclose(
            found.score[0, : len(peaks)], plain[tuple(peaks.T)], rtol=0.03 * euclidean, atol=1e-3
        )


@pytest.mark.parametrize(
    ("size", "sigma", "noise", "greatest_count"),
    [
        pytest.param(24, 2, 0.1, 2047, id="plain"),
        pytest.param(24, 3, 0.4, 2047, id="noisy"),
        pytest.param(24, 3, 0.1, 12, id="low contrast"),
        pytest.param(24, 0.5, 0.1, 2047, id="finest"),
        pytest.param(24, 1, 0.2, 2047, id="fine"),
        pytest.param(24, (1.5, 25), 0.1, 2047, id="ridges across"),
        pytest.param(24, (25, 1.5), 0.1, 2047, id="ridges down"),
        pytest.param(12, 2, 0.2, 2047, id="small"),
        pytest.param(17, 2, 0.2, 2047, id="odd"),
        pytest.param(48, 3, 0.2, 2047, id="large"),
    ],
)
def test_coarse_to_fine_finds_the_exhaustive_matches(size, sigma, noise, greatest_count):
    first = texture(1, 260, sigma)
    first /= first.std()
    second = ndimage.shift(first, (3.1, -4.9), mode="wrap")
    second += noise * np.random.default_rng(2).normal(size=first.shape)
    second[100:103, 60:120] = np.nan
    counts = [to_counts(image, -5, 10 * 2047 / greatest_count - 5) for image in (first, second)]
    corners = np.mgrid[0 : 261 - size : 7, 0 : 261 - size : 7].reshape(2, -1).T
    quick, every = (
        find_matches(*counts, corners, 0 * corners, 0 * corners + 20, Search(size, exhaustive=e))
        for e in (False, True)
    )
    assert np.isfinite(every.score[:, 0]).mean() > 0.5
    same = np.isclose(quick.shift[:, 0], every.shift[:, 0], rtol=0, atol=0, equal_nan=True).all(1)
    assert same.mean() >= 0.99


def test_coarse_to_fine_keeps_three_distinct_centres():
    first = texture(3, 240)
    second = texture(4, 240)
    shifts = [(-61, 40), (2, -75), (55, 13)]
    for n, (down, right) in enumerate(shifts):
        twin = first[94:130, 94:130] + 0.2 * n * texture(5, 36)
        second[94 + down : 130 + down, 94 + right : 130 + right] = twin
    found = track(first, second, [100], [100], reach=90)
    np.testing.assert_array_equal(found.whole[0], shifts)


@pytest.mark.parametrize("size", [24, 32, 48, 96])
def test_the_greatest_contrast_does_not_overflow(size):
    image = (texture(3, 200) > 0).astype(float)
    found = track(image, image, [50], [50], size=size, reach=5)
    assert found.score[0, 0] == pytest.approx(1, abs=1e-3)


@given(st.floats(-9, 9), st.floats(-9, 9))
def test_fractions_of_a_pixel_are_found_on_slanted_ridges(down, right):
    ridges = ndimage.rotate(
        ndimage.gaussian_filter(np.random.default_rng(1).normal(size=(220, 220)), (1.5, 5)),
        40,
        reshape=False,
    )
    rows, columns = np.mgrid[70:130:12, 70:130:12]
    found = track(
        ridges, 3 + 1.2 * ndimage.shift(ridges, (down, right), order=5), rows, columns, reach=12
    )
    assert np.abs(found.shift[:, 0] - (down, right)).mean() < 0.03


def test_a_gap_drops_only_the_tracers_that_touch_it():
    first = texture(5)
    second = np.roll(first, 4, 1)
    second[60:64, 60:64] = np.nan
    found = track(first, second, [50, 50, 100], [45, 70, 100], reach=20)
    assert np.isnan(found.shift[0]).all()
    np.testing.assert_allclose(found.shift[1:, 0], [[0, 4], [0, 4]], atol=0.02)


def test_a_feature_that_leaves_the_image_is_not_matched_with_its_twin():
    image = texture(6, 200)
    image[60:84, 170:194] = image[60:84, 145:169] + 0.3 * texture(9, 24)
    assert np.isnan(track(image[:, :196], np.roll(image, 9, 1)[:, :196], [60], [170]).shift).all()


def test_results_depend_on_neither_threads_nor_the_other_tracers():
    first = texture(7, 600)
    second = ndimage.shift(first, (1.3, 2.6))
    (rows, columns) = np.mgrid[30:540:25, 30:540:25]
    use_threads(1)
    alone = track(first, second, rows[::2], columns[::2]).shift
    use_threads(3)
    together = track(first, second, rows, columns).shift.reshape(*rows.shape, 3, 2)
    np.testing.assert_array_equal(together[::2].reshape(alone.shape), alone)


def test_flat_images_and_no_tracers_give_no_matches():
    flat = np.ones((80, 80))
    assert np.isnan(track(flat, flat, [20], [20]).shift).all()
    assert track(flat, flat, [], []).shift.shape == (0, 3, 2)
    with pytest.raises(ValueError, match="beyond the image"):
        track(flat, flat, [70], [0])


@given(st.integers(0, 99), st.integers(4, 30))
def test_extremes_equal_numpys(seed, size):
    image = np.random.default_rng(seed).integers(0, 256, (37, 45)).astype("i2")
    inside = np.s_[size // 2 : size // 2 + 38 - size, size // 2 : size // 2 + 46 - size]
    windows = sliding_window_view(image, (size, size))
    np.testing.assert_array_equal(extremes(image, size, 1)[inside], windows.max((2, 3)))
    np.testing.assert_array_equal(extremes(image, size, -1)[inside], windows.min((2, 3)))


@pytest.mark.parametrize("form", ["masked", "masked integers", "DataArray"])
def test_masked_values_are_missing_whatever_lies_under_the_mask(form):
    first = np.rint(1000 * texture(5))
    second = np.roll(first, 4, 1)
    second[60, 60] = np.nan
    if form == "DataArray":
        given = xr.DataArray(second)
    else:
        filled = np.nan_to_num(second, nan=2e9).astype("f4" if form == "masked" else "i4")
        given = np.ma.array(filled, mask=np.isnan(second))
    found = track(first, given, [50, 100], [45, 100], reach=20)
    assert np.isnan(found.shift[0]).all()
    np.testing.assert_allclose(found.shift[1, 0], [0, 4], atol=0.02)
    assert found.to_xarray().column_shift[1, 0] == found.shift[1, 0, 1]
    assert found.position_error[1] == found.doubt[1] < 0.05
