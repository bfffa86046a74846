"""The cloud products against the simulator's truth."""

from dataclasses import replace
from datetime import UTC, datetime
from functools import cache

import numpy as np
import pytest

from nwcd.clouds import retrieve
from nwcd.simulate.feed import Feed
from nwcd.simulate.memory import nwp_of, scene_of
from nwcd.simulate.observe import sky_of
from nwcd.simulate.weather import Layer, Weather

CHANNELS = ("VIS06", "NIR16", "IR039", "WV062", "WV073", "IR087", "IR108", "IR120")
SCENES = [(hour, error) for hour in (11, 23) for error in (-3, 3)]
THIN_ICE_DEPTH_M = 500  # from the top to the level that radiates
LEVEL_OF_TYPE = np.array([-1, 0, 0, 0, 0, 1, 1, 2, 3, 3, 1, 3, 3, 3, 3, 3])


def feed_at(hour, channels=CHANNELS, **weather):
    epoch = datetime(2024, 6, 1, hour, tzinfo=UTC)
    return Feed(
        Weather((41.0, 12.0), epoch, **{"seed": 7} | weather),
        channels,
        (240, 320),
        "MSG3",
        "seviri_hrit",
        "full_disk",
    )


def products(feed, change=lambda nwp: nwp):
    scene = scene_of(feed, 0)
    made = retrieve(scene, change(nwp_of(feed, scene))).products
    return scene, {
        key: v.values() for product in made.values() for key, v in product.variables.items()
    }


@cache
def case(hour, error):
    feed = feed_at(hour, skin_error_k=error)
    sky = sky_of(feed.weather, feed.scan(0))
    shows = sky.optical_thickness > 0.3
    top = shows.argmax(0)
    truth = {
        "cloudy": sky.optical_thickness.sum(0) > 0.3,
        "pressure": np.where(shows.any(0), np.take_along_axis(sky.top_pa, top[None], 0)[0], np.nan),
        "ice": np.array([layer.phase == "ice" for layer in sky.layers])[top],
        "thickness": sky.optical_thickness.sum(0),
        "top_thickness": np.take_along_axis(sky.optical_thickness, top[None], 0)[0],
    }
    return feed, truth, *products(feed)


@pytest.mark.parametrize(("hour", "error"), SCENES)
def test_mask_level_and_phase_are_mostly_right(hour, error):
    _, truth, _, found = case(hour, error)
    both = np.isfinite(truth["pressure"]) & (found["cma"] == 1)
    level = 3 - np.digitize(truth["pressure"], [50000, 70000])
    mask = np.mean((found["cma"] == 1) == truth["cloudy"])
    kind = np.mean((LEVEL_OF_TYPE[found["ct"].astype(int)] == level)[both])
    phase = np.mean((found["cmic_phase"] == 1 + truth["ice"])[both])
    print(f"mask {mask:.3f} level {kind:.3f} phase {phase:.3f}")
    assert 0.3 < truth["cloudy"].mean() < 0.85
    assert mask >= 0.95
    assert kind >= 0.97
    assert phase >= 0.98


@pytest.mark.parametrize(("hour", "error"), SCENES)
def test_thin_cirrus_is_placed_better_than_by_its_window_temperature(hour, error):
    feed, truth, scene, found = case(hour, error)
    thin = (
        truth["ice"]
        & (truth["top_thickness"] < 2)
        & np.isfinite(truth["pressure"] + found["ctth_pres"])
    )
    levels = np.linspace(20000, 101325, 200)
    by_window = np.interp(
        scene.images["IR108"].values, feed.weather.air.temperature_k(levels), levels
    )
    # The simulator's sheets have no depth, so the retrieved top lies above them by design.
    sheet_pa = found["ctth_pres"] * np.exp(THIN_ICE_DEPTH_M / (29.3 * found["ctth_tempe"]))
    ours, plain = (np.median(np.abs(p - truth["pressure"])[thin]) for p in (sheet_pa, by_window))
    print(f"median error {ours / 100:.0f} hPa, by the window {plain / 100:.0f} hPa")
    assert thin.sum() > 1000
    assert ours < 2000
    assert plain > 18000


def test_opaque_tops_and_optics_by_day():
    _, truth, _, found = case(11, 3)
    thick = (truth["top_thickness"] > 10) & (truth["top_thickness"] > 0.95 * truth["thickness"])
    water = thick & ~truth["ice"] & (found["cmic_phase"] == 1)
    assert np.nanmedian(np.abs(found["ctth_pres"] - truth["pressure"])[thick]) < 1500
    assert np.nanmedian(found["cmic_cot"][water] / truth["thickness"][water]) == pytest.approx(
        1, abs=0.3
    )
    assert np.nanmedian(found["cmic_reff"][water]) == pytest.approx(10e-6, rel=0.4)
    np.testing.assert_allclose(
        found["cmic_lwp"][water],
        2e3 / 3 * (found["cmic_cot"] * found["cmic_reff"])[water],
        atol=0.002,
    )


def test_there_are_no_optics_by_night():
    found = case(23, 3)[3]
    assert np.isnan(found["cmic_cot"]).all()
    assert (found["cma_conditions"].astype(int) & 6 == 2).all()


def test_twilight_is_flagged_and_still_masked():
    feed = feed_at(18)
    found, sky = products(feed)[1], sky_of(feed.weather, feed.scan(0))
    assert np.mean(found["cma_conditions"].astype(int) & 6 == 6) > 0.9
    assert np.mean((found["cma"] == 1) == (sky.optical_thickness.sum(0) > 0.3)) > 0.88


def test_the_window_alone_gives_products_that_flag_the_missing_channels():
    lone, full = products(feed_at(11, ["IR108"]))[1], case(11, 3)[3]
    assert (lone["cma_conditions"].astype(int) & 768 == 512).all()
    assert (full["cma_conditions"].astype(int) & 768 == 256).all()
    assert np.mean(lone["cma"] == full["cma"]) > 0.8


def test_low_cloud_stays_under_an_inversion():
    def capped(nwp):
        above = (nwp.pressure_pa < 84000) & (nwp.pressure_pa > 50000)
        return replace(nwp, temperature_k=(nwp.temperature_k + 9 * above + 1.5).astype("f4"))

    found = products(
        feed_at(23, layers=(Layer(85000, 0, 0, cover=0.9, optical_thickness=30),)), capped
    )[1]
    # The model has it anywhere from 850 to 800 hPa, and the cloud's temperature next near 690.
    assert 80000 <= np.nanmedian(found["ctth_pres"]) < 86600
    assert np.mean(found["ctth_status_flag"].astype(int) & 2 > 0) > 0.3


def test_cloud_colder_than_the_tropopause_is_put_there():
    def warmer(nwp):
        return replace(nwp, temperature_k=nwp.temperature_k + 6)

    found = products(feed_at(23, layers=(Layer(20500, 0, 0, "ice", 1, 50, 30, 100),)), warmer)[1]
    assert np.nanmedian(found["ctth_pres"]) == pytest.approx(20000, abs=1500)
