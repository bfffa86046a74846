"""The flaws that the demo's weather has on purpose, and the simulator's geometry."""

from dataclasses import replace

import numpy as np
import pytest
from pyorbital import astronomy, orbital
from scipy import ndimage

from nwcd.simulate.demo import FEED
from nwcd.simulate.forecast_model import model_step
from nwcd.simulate.observe import land_mask, observe, sky_of
from nwcd.simulate.weather import ANVIL, ModelErrors

LEVELS_PA = np.array([30000.0, 50000.0, 52500.0])
LAT, LON = np.mgrid[5:55:0.5, -120:-40:0.5]


def step_of(weather):
    return model_step(weather, LEVELS_PA, LAT, LON, weather.epoch)


def correlation(a, b):
    return np.corrcoef(a.ravel(), b.ravel())[0, 1]


def test_the_models_errors_have_their_sizes_and_are_smooth():
    wrong = step_of(FEED.weather)
    right = step_of(replace(FEED.weather, model_errors=ModelErrors()))
    land = land_mask().at(LAT, LON).astype(bool)
    warmth = wrong.temperature_k - right.temperature_k
    skin = wrong.skin_k - right.skin_k
    moisture = np.log(wrong.relative_humidity / right.relative_humidity)
    sizes = [warmth, moisture, skin[~land], skin[land], wrong.u_ms - right.u_ms]
    assert [error.std() for error in sizes] == pytest.approx([0.7, 0.2, 0.4, 2, 2], rel=0.15)
    assert np.ptp(right.temperature_k, axis=(0, 1)).max() == 0
    assert correlation(warmth[1:], warmth[:-1]) > 0.9
    assert correlation(warmth[..., 1], warmth[..., 2]) > 0.9
    assert correlation(warmth[..., 0], warmth[..., 1]) < 0.5
    assert abs(correlation(warmth, moisture)) < 0.2


def test_each_channel_has_a_bias_of_its_own_that_lasts():
    feed = replace(FEED, size=(20, 20))
    names = ["WV062", "IR112", "IR123"]
    biases = []
    for number in (0, 1):
        biased = observe(feed.weather, feed.scan(number), names)
        true = observe(replace(feed.weather, bias_k=0), feed.scan(number), names)
        biases.append([np.mean(biased[name].values - true[name].values) for name in names])
    assert biases[0] == pytest.approx(biases[1], abs=1e-3)
    assert 0.05 < np.ptp(biases[0]) < 2


def test_a_ragged_cloud_thins_and_sinks_towards_its_edge():
    sky = sky_of(replace(FEED.weather, layers=(ANVIL,)), FEED.scan(0))
    thickness = sky.optical_thickness[0]
    core = thickness > 10
    veil = (thickness > 0.1) & (thickness < 2)
    assert np.median(ndimage.distance_transform_edt(thickness > 0.1)[core]) > 5
    assert veil.sum() > core.sum() > 1000
    assert sky.top_pa[0][veil].mean() > sky.top_pa[0][core].mean() + 1000


def test_the_angle_between_sun_and_satellite_agrees_with_pyorbital():
    feed = replace(FEED, weather=replace(FEED.weather, centre=(48, -40)), size=(3, 3))
    scan = feed.scan(0)
    lat, lon = feed.window.latlon(np.array([1]), np.array([1]))
    time = np.datetime64(int(scan.time_s(feed.window.y_m)[1]), "s")
    sun_up, sun_round = astronomy.get_alt_az(time, lon, lat)
    satellite = np.array([[-75.0], [0.0], [35786.0]])
    view_round, view_up = np.radians(orbital.get_observer_look(*satellite, time, lon, lat, 0 * lat))
    level = np.cos(sun_up) * np.cos(view_up) * np.cos(sun_round - view_round)
    expected = np.sin(sun_up) * np.sin(view_up) + level
    assert sky_of(feed.weather, scan).cos_phase[1, 1] == pytest.approx(expected[0], abs=0.002)
