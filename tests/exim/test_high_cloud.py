"""Channels move high cloud together, so that Airmass keeps its colours."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage

import nwcd
from nwcd.config.exim import EximSettings
from nwcd.config.load import make_config
from nwcd.exim import find_motion, forecast
from nwcd.exim.high_cloud import with_high_cloud
from nwcd.products.exim.declaration import DECLARATION

AIRMASS = ("WV062", "WV074", "IR096", "IR112")
TOGETHER = EximSettings(channels=AIRMASS, leads=[30])
APART = EximSettings(leads=[30])


def texture(seed):
    noise = np.random.default_rng(seed).normal(size=(96, 192))
    return 40 * ndimage.gaussian_filter(noise, 2, mode="wrap").astype(np.float32)


def test_only_what_the_vapour_channels_see_too_takes_their_motion():
    cirrus = [230 + np.roll(texture(1), -2 * age, axis=1) for age in (0, 1)]
    window = np.hstack([cirrus[0][:, :96], 280 + texture(2)[:, 96:]])
    window[:32] = np.nan
    own = np.zeros((2, 24, 48), np.float32)
    flow = with_high_cloud(own, cirrus, cirrus, [1], window)
    np.testing.assert_allclose(flow[1, 12:-2, 4:16], 2, atol=0.1)
    assert np.abs(flow[:, 12:, 32:]).mean() < 0.1
    assert not flow[:, :2].any()


@pytest.fixture
def scenes(shared):
    folder = shared / "data/cases/goes16-20190922-midatlantic-multilayer/import/Sat_data"
    starts = sorted({path.name.split("_s")[1][:11] for path in folder.iterdir()})
    return [nwcd.open_scene(sorted(folder.glob(f"*_s{starts[n]}*"))) for n in (0, 1, 2, 5)]


def forecasts(scenes, settings):
    for name in AIRMASS:
        motion = find_motion(scenes, field=name.replace("IR096", "IR112"), settings=settings)
        yield forecast(scenes[-1], motion, name).to_xarray()["brightness_temperature"].values[-1]


def fringes(upper, lower, ozone, window, inside):
    """Return how far Airmass' fine detail strays from one line through colour space."""
    colours = np.dstack([(upper - lower) / 25, (ozone - window) / 45, -upper / 35])
    detail = (colours - ndimage.gaussian_filter(colours, (3, 3, 0), truncate=2))[inside]
    return np.sqrt(np.linalg.eigvalsh(np.cov(detail.T))[:2].sum())


def test_real_airmass_is_as_clean_as_the_observed_and_no_less_right(scenes):
    *past, later = scenes
    observed = np.array([later.images[name].values for name in AIRMASS])
    together, apart = (np.array(list(forecasts(past, how))) for how in (TOGETHER, APART))
    known = np.isfinite(together + apart + observed).all(axis=0)
    inside = ndimage.minimum_filter(known, 15, mode="constant")
    natural = fringes(*observed, inside)
    assert fringes(*together, inside) < 1.15 * natural < fringes(*apart, inside)
    new, old = (np.sqrt(((f - observed)[:, known] ** 2).mean(axis=1)) for f in (together, apart))
    assert (new < 1.03 * old).all()


@pytest.mark.parametrize(("lacking", "slots"), [("IR112", (0, 1, 2)), ("WV074", (0, 1))])
def test_without_the_other_channels_a_vapour_channel_keeps_its_motion(scenes, lacking, slots):
    past = scenes[:3]
    for n in slots:
        images = {name: image for name, image in past[n].images.items() if name != lacking}
        past[n] = replace(past[n], images=images)
    found, own = (find_motion(past, field="WV062", settings=how) for how in (TOGETHER, APART))
    assert found.to_xarray().equals(own.to_xarray())


def test_each_thermal_motion_waits_for_all_three_channels():
    config = make_config({"satellite": "GOES16", "exim": {"channels": AIRMASS}})
    motions = [job for job in DECLARATION.jobs(config) if job.name.startswith("EXIM-MOTION")]
    assert len(motions) == 3
    for job in motions:
        for name in ("WV062", "WV074", "IR112"):
            assert f"MARGIN-{name}" in {*job.awaits} & {*job.follows}
