"""Forecasts move at the true speed, whenever in their slots the scans came."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest
from scipy import ndimage

from nwcd.config.exim import EximSettings
from nwcd.config.load import make_config
from nwcd.exim import find_motion
from nwcd.hrw import find_winds
from nwcd.io.netcdf.product_writer import write_product
from nwcd.io.netcdf.wind_reader import read_winds
from nwcd.model.product import Product, Variable
from nwcd.products.exim.from_files import extrapolate_files
from nwcd.simulate.memory import scene_of
from nwcd.store.layout import Layout
from nwcd.store.motion import load_motion
from tests.support import LIGHT, SMALL, exported, make_root, read, run_jobs

FEED = replace(SMALL, size=(128, 160))
PIXELS_A_MINUTE = 0.6
TEXTURE = ndimage.gaussian_filter(np.random.default_rng(1).normal(size=FEED.size), 3, mode="wrap")
# The scans' minutes, and how late the last one is.
SCHEDULES = [
    ((0, 10, 20), 0),
    ((5, 15, 25), 0),
    ((0, 15), 5),
    ((0, 15, 30), 0),
    ((0, 10, 25), 5),
    ((0, 15, 20), 0),
]


def texture_at(minute):
    return np.roll(TEXTURE / TEXTURE.std(), round(PIXELS_A_MINUTE * minute), axis=1)


def scene_at(minute):
    scene = scene_of(FEED, minute // 10)
    image = scene.images["IR112"]
    image = replace(
        image,
        values=(250 + 12 * texture_at(minute)).astype(np.float32),
        line_time_s=image.line_time_s + 60 * (minute % 10),
    )
    return replace(scene, images={"IR112": image})


def pixels_right(motion):
    return [abs(np.median(step.displacement(motion.grid.shape)[1])) for step in motion.steps]


@pytest.mark.parametrize("method", ["dense", "amv"])
@pytest.mark.parametrize(("minutes", "late"), SCHEDULES)
def test_the_library_moves_an_image_to_its_slot_plus_the_lead(minutes, late, method):
    scenes = [scene_at(minute) for minute in minutes]
    winds = find_winds(*scenes[-2:])
    settings = EximSettings(motion=method, leads=[10, 20])
    expected = PIXELS_A_MINUTE * (np.array([10, 20]) - late)
    for given in (scenes, scenes[-1]):
        motion = find_motion(given, winds, settings=settings, interval_minutes=10)
        np.testing.assert_allclose(pixels_right(motion), expected, atol=0.2)


def write_scans(root, config, minutes):
    make_root(root, config, FEED)
    for minute in minutes:
        FEED.write_scan(Layout(root).satellite_input, minute / 10)
    return run_jobs(root)


@pytest.mark.parametrize("method", ["dense", "amv"])
def test_the_daemon_follows_scans_every_15_minutes(tmp_path, method):
    config = LIGHT.replace("[exim]", f'USE_OLDER_SLOT_FOR_TRACERS = 1\n[exim]\nmotion = "{method}"')
    results = write_scans(tmp_path, config.replace("[10]", "[10, 20]"), (0, 15, 30))
    lat, lon = FEED.weather.centre
    east = np.degrees(12 * 600 / 6.371e6 / np.cos(np.radians(lat)))
    north = np.degrees(5 * 600 / 6.371e6)
    true = FEED.window.pixel(lat + north, lon + east)[1] - FEED.window.pixel(lat, lon)[1]
    for number, intervals in ((1, [0.5, 1.5]), (3, [1, 2])):
        work = Layout(tmp_path).work(
            make_config({"satellite": "GOES16"}).regions[0].id, FEED.slot(number)
        )
        name = "IR112" if method == "dense" else "IR"
        motion = load_motion(work, name, FEED.window, [10, 20])
        np.testing.assert_allclose(pixels_right(motion), true * np.array(intervals), rtol=0.1)
    assert not any(results[FEED.slot(3), name].degraded for name in ("HRW-IR112", "EXIM-IR112"))
    for path in exported(tmp_path, "HRW")[1:]:
        winds = read_winds(path).winds
        np.testing.assert_allclose(winds.end_time_s - winds.start_time_s, 900, atol=2)


def test_winds_that_do_not_bridge_a_missed_slot_say_so(tmp_path):
    results = write_scans(tmp_path, LIGHT, (0, 15, 30))
    assert not results[FEED.slot(0), "HRW-IR112"].degraded
    (lack,) = results[FEED.slot(3), "HRW-IR112"].degraded
    assert f"no IR112 winds, for want of tracers from {FEED.slot(2):%Y-%m-%dT%H:%M}" in lack


@pytest.mark.parametrize(("minutes", "late"), SCHEDULES)
def test_product_files_move_to_their_slot_plus_the_lead(tmp_path, minutes, late):
    operator = make_config({"satellite": "GOES16"}).operator
    paths = []
    for minute in minutes:
        slot = FEED.slot(minute // 10)
        counts = np.rint(5e4 + 8e3 * texture_at(minute)).clip(1e4, 6e4).astype(np.uint16)
        variables = {"ctth_pres": Variable(counts, {"_FillValue": np.uint16(65535)})}
        product = Product("CTTH", FEED.satellite, slot, FEED.window, variables)
        start_s = (slot + timedelta(minutes=minute % 10)).timestamp()
        paths.append(tmp_path / f"ctth-{minute}.nc")
        write_product(paths[-1], product, operator, "here", (start_s, start_s + 30), {})
    (made,) = extrapolate_files(
        paths, None, [10, 20], tmp_path, operator, pytest.fail, amv=False, per_lead=False
    )
    analysis, *forecasts = read(made)["ctth_pres"]
    for lead, forecast in zip((10, 20), forecasts, strict=True):
        errors = [np.nanmean(abs(np.roll(analysis, n, axis=1) - forecast)) for n in range(25)]
        assert np.argmin(errors) == round(PIXELS_A_MINUTE * (lead - late))
