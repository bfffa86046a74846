"""Growth, decay and sunlight, on images whose motion and change are known."""

from dataclasses import replace
from datetime import timedelta
from functools import cache

import numpy as np
import pytest
from scipy import ndimage

import nwcd
from nwcd.config.exim import EximSettings
from nwcd.exim import find_motion, forecast
from nwcd.exim.evolution import evolution_of
from nwcd.exim.growth_limits import find_room
from nwcd.exim.inputs import channel_winds
from nwcd.exim.scene_motion import motion_of_scenes
from nwcd.geo.geometry import sun_over
from nwcd.hrw import find_winds
from nwcd.simulate.memory import scene_of
from nwcd.store.layout import Layout
from tests.support import LIGHT, SMALL, exported, make_root, read, run_jobs

SHAPE = (128, 160)
PIXELS_A_MINUTE = 0.2
INNER = np.s_[24:-24, 32:-24]
NOISE = ndimage.gaussian_filter(np.random.default_rng(1).normal(size=SHAPE), 2, mode="wrap")
TEXTURE = NOISE / NOISE.std()
ROWS, COLUMNS = np.indices(SHAPE)
STORM = np.exp(-((ROWS - 64) ** 2 + (COLUMNS - 70) ** 2) / (2 * 30**2))


@cache
def template():
    return scene_of(replace(SMALL, size=SHAPE, channels=["IR112", "IR123", "VIS06"]), 0)


def moved(field, minute):
    return np.roll(field, round(PIXELS_A_MINUTE * minute), axis=1).astype(np.float32)


def window_k(minute, k_a_minute=-0.2):
    return moved(255 + 8 * TEXTURE + k_a_minute * minute * STORM, minute)


def scene_at(minute, late=0, **channels):
    scene = template()
    images = {}
    for name, values in channels.items():
        image = scene.images[name]
        times = image.line_time_s + 60 * (minute + late)
        images[name] = replace(image, values=values, line_time_s=times)
    zenith, _ = sun_over(scene.geometry, times)
    slot = scene.slot + timedelta(minutes=minute)
    return replace(scene, slot=slot, images=images, fine_images={}, sun_zenith_deg=zenith)


def storm_scenes(minutes=(0, 10, 20), k_a_minute=-0.2):
    return [scene_at(minute, IR112=window_k(minute, k_a_minute)) for minute in minutes]


def made(scenes, name="IR112", field=None, **keys):
    """Return a channel's forecast, from lead 0 on."""
    settings = EximSettings(**{"leads": [30]} | keys)
    motion = find_motion(scenes, field=field or name, settings=settings)
    dataset = forecast(scenes[-1], motion, name, settings=settings).to_xarray()
    return dataset["reflectance" if name == "VIS06" else "brightness_temperature"].values


def rms(error):
    return np.sqrt(np.mean(error[INNER] ** 2))


@pytest.mark.parametrize("k_a_minute", [-0.2, 0.1])
@pytest.mark.parametrize("minutes", [(10, 15, 20), (0, 10, 20), (-10, 5, 20), (-10, 20), (15, 20)])
def test_a_trend_is_carried_on_at_any_cadence(minutes, k_a_minute):
    scenes = storm_scenes(minutes, k_a_minute)
    truth = window_k(50, k_a_minute)
    assert rms(made(scenes)[1] - truth) < 0.75 * rms(made(scenes, growth=False)[1] - truth)


def test_steady_cloud_is_only_moved():
    scenes = storm_scenes(k_a_minute=0)
    assert rms(made(scenes)[1] - made(scenes, growth=False)[1]) < 0.15


def test_the_trend_fades():
    scenes = storm_scenes()
    image = scenes[-1].images["IR112"]
    evolution = evolution_of(scenes[-1], image, find_motion(scenes), None, growth=True)
    hour, three, six = (rms(evolution.grown(lead) - image.values) for lead in (60, 180, 360))
    assert hour < three < 1.6 * hour
    assert six < 1.05 * three


def test_a_late_scan_grows_for_the_time_that_is_left():
    late = [*storm_scenes((0, 10)), scene_at(20, late=5, IR112=window_k(25))]
    prompt = storm_scenes((-5, 10, 25))
    assert rms(made(late, leads=[10])[1] - made(prompt, leads=[5])[1]) < 0.2


def test_a_jump_of_the_image_is_no_growth():
    earlier = scene_at(0, IR112=window_k(0, 0))
    later = scene_at(10, IR112=np.roll(window_k(10, 0), 5, axis=0))
    (found,) = channel_winds(find_winds(earlier, scene_at(10, IR112=window_k(10, 0))))
    found = replace(found, jump_checked=True, jump_rows=5.0)
    keys = {"field": None, "settings": None, "interval_minutes": 10, "qi_with_forecast": False}
    motion = motion_of_scenes([earlier, later], None, None, [found], **keys)
    image = later.images["IR112"]
    grown = evolution_of(later, image, motion, None, growth=True).grown(30)
    assert rms(grown - image.values) < 0.2


def test_gaps_in_the_earlier_image_leave_none_in_the_forecast():
    scenes = storm_scenes()
    scenes[1].images["IR112"].values[40:90] = np.nan
    scenes[2].images["IR112"].values[:8, :8] = np.nan
    np.testing.assert_equal(np.isnan(made(scenes)), np.isnan(made(scenes, growth=False)))


@pytest.mark.parametrize("k_a_minute", [-2, 2])
def test_violent_change_stays_physical_and_keeps_the_split_window(k_a_minute):
    windows = {minute: window_k(minute, k_a_minute) for minute in (0, 10)}
    scenes = [scene_at(minute, IR112=k, IR123=k - 2) for minute, k in windows.items()]
    window = made(scenes, leads=[60, 180])
    split = made(scenes, "IR123", "IR112", leads=[60, 180])
    assert np.nanmin(window) > 190
    assert np.nanmax(window) < windows[10].max() + 0.02
    assert np.nanmax(np.abs(window - split - 2)) < 0.05


def test_there_is_no_room_beyond_the_coldest_top():
    values = np.full((40, 40), 185, np.float32)
    assert not find_room(values, solar=False).allowed(np.full_like(values, -9)).any()


def test_the_warming_of_the_ground_is_not_given_to_cloud():
    def at(minute):
        cloudy = moved(STORM, minute) > 0.6
        return cloudy, np.where(cloudy, window_k(minute, 0), np.float32(290 + 0.1 * minute))

    scenes = [scene_at(minute, IR112=at(minute)[1]) for minute in (0, 10, 20)]
    cloudy, values = at(20)
    image = scenes[-1].images["IR112"]
    motion = find_motion(scenes)
    warming = [
        (evolution_of(scenes[-1], image, motion, mask, growth=True).grown(60) - values)[cloudy]
        for mask in (cloudy, None)
    ]
    assert abs(warming[0].mean()) < 0.3 < warming[1].mean()


def sun_cosine(minute):
    scene = template()
    zenith, _ = sun_over(scene.geometry, scene.images["VIS06"].line_time_s + 60 * minute)
    return np.maximum(np.cos(np.radians(zenith)), 0)


def reflectance(minute):
    return moved(50 + 8 * TEXTURE, minute) * sun_cosine(minute)


def minute_of(zenith_deg, rising):
    """Return the first tenth minute after the sun has passed a zenith at the scene's centre."""
    scene = template()
    start_s = scene.images["VIS06"].line_time_s
    minutes = range(0, 1450, 10)
    up = [sun_over(scene.geometry, start_s + 60 * m)[0][64, 80] < zenith_deg for m in minutes]
    return next(minutes[n] for n in range(1, len(up)) if up[n] == rising != up[n - 1])


@pytest.mark.parametrize(("zenith_deg", "rising"), [(80, True), (70, False), (82, False)])
@pytest.mark.parametrize("fineness", [1, 2])
def test_reflectance_follows_the_sun(zenith_deg, rising, fineness):
    now = minute_of(zenith_deg, rising)
    scenes = [scene_at(minute, VIS06=reflectance(minute)) for minute in (now - 10, now)]
    image = scenes[-1].images["VIS06"]
    fine = np.kron(image.values, np.ones((fineness, fineness), np.float32))
    fine_image = replace(image, values=fine, grid=image.grid.refined(fineness))
    scenes[-1] = replace(scenes[-1], fine_images={"VIS06": fine_image})
    values = made(scenes, "VIS06", high_resolution=["VIS06"], leads=[60])
    np.testing.assert_allclose(values[0], fine, atol=0.01)
    truth = reflectance(now + 60)
    assert rms(values[1, ::fineness, ::fineness] - truth) < 0.12 * rms(image.values - truth)


def test_what_was_dark_has_no_forecast_in_daylight():
    now = minute_of(95, rising=True)
    scenes = [
        scene_at(minute, VIS06=reflectance(minute), IR112=window_k(minute, 0))
        for minute in (now - 10, now)
    ]
    _, twilight, day = made(scenes, "VIS06", "IR112", leads=[10, 90])
    assert twilight[INNER].max() < 1
    assert np.isnan(day[INNER]).all()


def test_the_daemon_gives_the_librarys_values_and_tells_of_a_missing_image(tmp_path):
    config = LIGHT.replace('["IR112"]', '["IR112", "IR123"]')
    config = config.replace("[hrw]", '[hrw]\nAMV_BANDS = ["IR112"]')
    config = config.replace("[exim]", '[exim]\nchannels = ["IR112", "IR123"]')
    feed = replace(SMALL, channels=["IR112", "IR123"])
    make_root(tmp_path, config, feed)
    scans = [feed.write_scan(Layout(tmp_path).satellite_input, number) for number in range(3)]
    next(path for path in scans[0] if "C15" in path.name).unlink()
    results = run_jobs(tmp_path, lambda name: not name.startswith("HRW"))
    assert "no growth or decay in the IR123" in results[feed.slot(1), "EXIM-IR123"].degraded[0]
    assert not results[feed.slot(2), "EXIM-IR123"].degraded

    scenes = [nwcd.open_scene(filter(lambda p: p.exists(), s), cadence_minutes=10) for s in scans]
    written = read(exported(tmp_path, "EXIM", "EXIM-IR123")[-1])["brightness_temperature"]
    np.testing.assert_allclose(written, made(scenes, "IR123", "IR112", leads=[10]), atol=1e-3)
    only_moved = made(scenes, "IR123", "IR112", leads=[10], growth=False)
    assert np.nanmax(np.abs(written - only_moved)) > 0.02
