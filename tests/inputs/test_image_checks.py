"""Faults put into images of known statistics are named, and sound images pass."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from nwcd.geo.geometry import make_geometry
from nwcd.geo.grid import Grid
from nwcd.model.image_checks import implausibility
from nwcd.model.instruments import SATELLITES
from nwcd.model.scene import Image

GOES = SATELLITES["GOES16"]
SHAPE = (150, 170)
LINE, COLUMN = np.indices(SHAPE)


@pytest.fixture(scope="module")
def judge():
    geometry = make_geometry(Grid.full_disk(GOES).around(20, -70, *SHAPE))

    def judge(name, values, sun_zenith_deg=30):
        values = np.broadcast_to(values, SHAPE).astype(np.float32)
        image = Image(GOES.channel(name), geometry.grid, values, np.zeros(SHAPE[0]))
        return implausibility(image, geometry, np.full(SHAPE, sun_zenith_deg))

    return judge


def clouds(rng):
    field = gaussian_filter(rng.normal(size=SHAPE), 4)
    return 270 + 20 * np.tanh(field / field.std()) + rng.normal(0, 0.1, SHAPE)


FAULTS = {
    "constant": (lambda v, rng: 280, "is constant"),
    "stuck lines": (lambda v, rng: np.where(LINE < 50, 240, v), "is constant"),
    "noise": (lambda v, rng: v + rng.normal(0, 8, SHAPE), "is noisy"),
    "only noise": (lambda v, rng: rng.uniform(200, 310, SHAPE), "is noisy"),
    "spikes": (lambda v, rng: np.where(rng.random(SHAPE) < 0.05, 200, v), "is noisy"),
    "odd lines": (lambda v, rng: v + 2 * (LINE % 2), "is striped"),
    "one detector": (lambda v, rng: v + 5 * (LINE % 24 == 5), "is striped"),
    "bands": (lambda v, rng: v + 10 * (LINE // 10 % 2), "is striped"),
    "columns": (lambda v, rng: v + 5 * (COLUMN % 8 == 0), "is striped"),
    "hot": (lambda v, rng: v + 100, "has impossible values"),
    "cold": (lambda v, rng: v - 130, "has impossible values"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_is_named(judge, fault):
    spoil, named = FAULTS[fault]
    for seed in range(3):
        rng = np.random.default_rng(seed)
        sound = clouds(rng)
        assert judge("IR112", sound) == ""
        assert judge("IR112", spoil(sound, rng)) == f"IR112 {named}"


def test_calm_dark_and_quantised_images_pass(judge):
    rng = np.random.default_rng(0)
    noise = rng.normal(size=SHAPE)
    assert judge("IR112", np.round(295 + 0.05 * noise, 1)) == ""
    assert judge("WV062", np.round(238 + LINE / 300 + 0.01 * noise, 1)) == ""
    assert judge("IR112", np.where(LINE < 70, 220, 290) + 0.1 * noise) == ""  # a straight front
    assert judge("IR039", rng.choice([197, 205, 212, 218], SHAPE)) == ""
    assert judge("VIS06", 0, sun_zenith_deg=120) == ""
    assert judge("VIS06", 0) == "VIS06 is constant"


@pytest.mark.parametrize("segment", range(8))
def test_noise_in_one_of_eight_segments_is_found(segment):
    shape = (320, 320)
    geometry = make_geometry(Grid.full_disk(GOES).around(20, -70, *shape))
    rng = np.random.default_rng(segment)
    values = 270 + 100 * gaussian_filter(rng.normal(size=shape), 4)
    image = Image(GOES.channel("IR112"), geometry.grid, values, np.zeros(shape[0]))
    sun_zenith_deg = np.full(shape, 30)
    assert implausibility(image, geometry, sun_zenith_deg) == ""
    image.values[40 * segment : 40 * (segment + 1)] += rng.normal(0, 5, (40, 320))
    assert implausibility(image, geometry, sun_zenith_deg) == "IR112 is noisy"
