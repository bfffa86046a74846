"""A standing pattern and a moving one, whose future is known exactly."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from nwcd.exim.dense import SPACING, dense_steps, find_flow
from nwcd.exim.gridding import Vectors
from nwcd.exim.growth import find_growth
from nwcd.exim.standing import find_standing, move_layers
from nwcd.exim.step import Step

SHAPE = (128, 160)
SPEED = 5  # pixels an interval, to the right
INNER = np.s_[16:-16, 32:-16]


def texture(seed, contrast_k):
    noise = gaussian_filter(np.random.default_rng(seed).normal(size=SHAPE), 2.5, mode="wrap")
    return np.float32(contrast_k * noise / noise.std())


def images(standing_k, moving_k, seed=0):
    standing, moving = texture(seed, standing_k), texture(seed + 100, moving_k)
    return [250 + standing + np.roll(moving, SPEED * n, axis=1) for n in range(6)]


def step(intervals):
    return Step(np.float32([[[0]], [[-SPEED * intervals]]]), SPACING)


def rms(difference):
    return np.sqrt(np.mean(difference[INNER] ** 2))


def test_what_only_moves_has_no_standing_layer():
    earlier, now, *_ = images(0, 5)
    assert not find_standing(now, earlier, step(1)).layer.any()


def test_waves_stay_at_their_mountains_in_a_wind():
    waves = np.float32(250 + 5 * np.sin(np.indices(SHAPE)[1] * 2 * np.pi / 16))
    layer = find_standing(waves, waves, step(1)).layer
    assert rms(step(2).move_values(waves)[0] - waves) > 5
    assert rms(move_layers(step(2), waves, layer)[0] - waves) < 0.2


@pytest.mark.parametrize("seed", range(3))
def test_two_layers_are_told_apart_along_the_true_motion(seed):
    earlier, now, _, later, *_ = images(3, 5, seed)
    layer = find_standing(now, earlier, step(1)).layer
    forecast, _ = move_layers(step(2), now, layer)
    moved, _ = step(2).move_values(now)
    assert rms(forecast - later) < 0.7 * rms(moved - later)
    assert rms(np.diff(forecast)) > 0.85 * rms(np.diff(later))  # the layers stay partly mixed


@pytest.mark.parametrize("count", [2, 3])
@pytest.mark.parametrize("seed", range(3))
def test_two_layers_gain_along_a_measured_flow(seed, count):
    """The flow settles between the layers, so the gain is less than along the true motion."""
    truth = images(3, 5, seed)
    history = truth[2::-1][:count]
    wind = Vectors.of(1, row=[64], col=[80], down=[0], right=[SPEED], quality=[1])
    flow, _ = find_flow(history, [1, 2][: count - 1], wind, None)
    (ahead,) = dense_steps(flow, SPACING, [2])
    layer = find_standing(history[0], history[1], Step(-flow, SPACING)).layer
    forecast, _ = move_layers(ahead, history[0], layer)
    moved, _ = ahead.move_values(history[0])
    assert rms(forecast - truth[4]) < rms(moved - truth[4])
    assert rms(np.diff(forecast)) > 0.9 * rms(np.diff(moved))


def test_a_standing_pattern_is_not_read_as_growth():
    earlier, now, *_ = images(5, 0)
    layer = find_standing(now, earlier, step(1)).layer
    changes = [
        find_growth(now, move_layers(step(1), earlier, held)[0], 15).change(30)
        for held in (layer, None)
    ]
    assert rms(changes[0]) < 0.5 * rms(changes[1])


def test_ground_and_missing_pixels_do_not_stand():
    earlier, now, *_ = images(5, 0)
    now[40:44] = earlier[80:84] = np.nan
    cloudy = np.indices(SHAPE)[1] < 80
    layer = find_standing(now, earlier, step(1), cloudy).layer
    assert np.isfinite(layer).all()
    assert not layer[~cloudy | np.isnan(now)].any()
    assert layer[cloudy].std() > 3


def test_a_channel_keeps_its_difference_from_its_leader():
    first, second = images(3, 5), images(1, 6, seed=1)
    leader = find_standing(first[1], first[0], step(1))
    follower = find_standing(second[1], second[0], step(1), leader=leader)
    difference = find_standing(second[1] - first[1], second[0] - first[0], step(1), leader=leader)
    np.testing.assert_allclose(follower.layer - leader.layer, difference.layer, atol=1e-3)
