"""The choice of tracers, and what keeps the ground out of the winds."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage

from nwcd import HrwSettings, hrw
from nwcd.hrw import quality
from nwcd.hrw._kernels.tracers import ALONE
from nwcd.hrw.contrast import needed_contrast, noise_counts
from nwcd.hrw.preparation import prepare_inputs
from nwcd.hrw.state import Tracers
from nwcd.hrw.tracers import _search
from nwcd.simulate.feed import Feed
from nwcd.simulate.weather import Layer, Weather
from tests.hrw.scenes import CHANNELS, inputs_of, winds_of

CUMULUS = Layer(88000, 5, 3, cover=0.2, optical_thickness=6)
COAST = Feed(Weather((35.3, -76.3), layers=(CUMULUS,)), CHANNELS[1:], (140, 160))
SHAPE = (140, 160)
COUNTS_PER_K = 2047 / 170


def pattern(seed=0, width=3):
    """Return a smooth field that spans 1."""
    field = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=SHAPE), width)
    return field / np.ptp(field)


def image_of(kelvin, cloud_type, noise_k=0.05):
    """Return a window image of these temperatures, all of one cloud type."""
    inputs = inputs_of(COAST, 0)
    values = kelvin + np.random.default_rng(1).normal(0, noise_k, SHAPE)
    window = replace(inputs.scene.images["IR112"], values=values.astype("f4"))
    scene = replace(inputs.scene, images={"IR112": window})
    clouds = replace(inputs.clouds, cloud_type=np.full(SHAPE, cloud_type, "u1"))
    return prepare_inputs("IR112", replace(inputs, scene=scene, clouds=clouds), HrwSettings())


@pytest.mark.parametrize("noise_k", [0.1, 0.3, 1.0])
def test_the_noise_is_measured_through_cloud_and_gaps(noise_k):
    counts = image_of(270 + 30 * pattern(width=5), 6, noise_k).frame.counts
    counts[:40] = -1
    assert noise_counts(counts) / COUNTS_PER_K == pytest.approx(noise_k, rel=0.2)
    assert noise_counts(counts[:40]) == noise_counts(counts[-5:]) == 0


@pytest.mark.parametrize(
    ("cloud_type", "noise_k", "needed_k"),
    [(2, 0.05, 20.7), (6, 0.05, 1.3), (7, 0.05, 2.6), (8, 0.05, 20.7), (6, 0.6, 6.3), (6, 3, 20.7)],
)
def test_the_needed_contrast_follows_level_and_noise(cloud_type, noise_k, needed_k):
    image = image_of(280, cloud_type, noise_k)
    needed = needed_contrast(image.frame, image.inputs.clouds.cloud_type, image.settings)
    np.testing.assert_allclose(needed / 255 * 110, needed_k, rtol=0.1)


def test_a_faint_pattern_gives_tracers_in_low_cloud_but_not_on_the_ground_or_in_noise():
    faint = 280 + 6 * pattern()
    assert len(hrw.find_tracers(image_of(faint, 6))) > 400
    assert len(hrw.find_tracers(image_of(faint, 1))) == 0
    assert len(hrw.find_tracers(image_of(280, 6, noise_k=0.6))) == 0


@pytest.mark.parametrize(("span_k", "persist"), [(80, True), (8, False)])
def test_a_tracer_persists_only_while_it_passes_a_method_s_tests(span_k, persist):
    image = image_of(240 + span_k * pattern(), 8)
    top, left = np.mgrid[10:110:20, 10:130:20].reshape(2, -1)
    old = Tracers.of(len(top), top=top, left=left, predecessor=np.arange(len(top)))
    found = _search(image.frame, image.inputs, image.settings, old, None)
    assert (found.predecessor >= 0).sum() == len(old) * persist


@pytest.mark.parametrize(("kelvin", "found"), [(250, True), (206, False)])
def test_unrelated_detailed_tracers_need_brightness(kelvin, found):
    image = image_of(kelvin + 14 * pattern(width=2), 8)
    settings = HrwSettings(GVAL_OTHER=10)
    tracers = _search(image.frame, image.inputs, settings, Tracers.of(0), Tracers.of(0))
    assert (tracers.tracer_type == ALONE).any() == found


def test_the_main_centre_has_the_triple_vote():
    groups = quality.CandidateGroups(np.array([0, 0, 1, 1]))
    tests = quality.Tests.of(4, spatial=[0.9, 0.8, 0.8, 0.9], temporal=[0.9, 0.8, 0.8, 0.9])
    assert groups.winners(groups.votes(tests, np.array([1, 2]))).tolist() == [1, 2]


def test_a_coast_neither_becomes_a_wind_nor_slows_one():
    winds = winds_of(COAST, QI_THRESHOLD_USEFORECAST=0)[0][0].winds
    error = np.hypot(winds.u_ms - CUMULUS.u_ms, winds.v_ms - CUMULUS.v_ms)
    assert len(winds) > 100
    assert np.sqrt(np.mean(error**2)) < 0.5
    assert error.max() < 1.5


def test_a_match_beside_the_edge_is_refined_like_any_other():
    field = pattern()
    moved = ndimage.shift(field, (1.3, 1.4), mode="mirror")
    rows = np.array([1, 2, 50, 113, 113])
    columns = np.array([2, 60, 1, 60, 133])
    matches = hrw.track(field, moved, rows, columns, reach=5)
    assert (matches.position_error < 0.1).all()
    np.testing.assert_allclose(matches.shift[:, 0] - (1.3, 1.4), 0, atol=0.06)
