"""The mask on made-up scenes: the forward model's clear sky, with known things drawn on it."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

import nwcd
from nwcd.clouds import cloud_mask
from nwcd.clouds.background import Background
from nwcd.clouds.cloud_mask import TESTS, find_mask
from nwcd.clouds.mask_tests import Bit
from nwcd.clouds.surface import emissivity
from nwcd.config.cloud_mask import MaskSettings
from nwcd.model.atmosphere import standard_atmosphere
from nwcd.model.scene import LAND

PATCH = np.s_[60:130, 80:170]
CORE = np.s_[63:127, 83:167]
EVERYWHERE = np.s_[:, :]
NOISE = 0.08
DAY_DEG = 55
TWILIGHT_DEG = 89
NIGHT_DEG = 120
FIELDS = {"VIS06": 10, "NIR13": 0.2, "NIR16": 20}  # reflectances in %
FOG = {"IR039": -3.0, "IR085": -1.0}  # at night, at the ground's temperature


class World:
    """A winter's column over the plains, as sea or as land."""

    def __init__(self, shared):
        root = shared / "data/truth/radiative-plains/import"
        self.blank = nwcd.open_scene((root / "Sat_data").glob("*_s20210150500*"))
        self.nwp = nwcd.open_nwp((root / "NWP_data").iterdir(), self.blank)
        self.background = Background.of(self.blank, self.nwp)

    def scene(self, land=True, sun_deg=NIGHT_DEG, skin_k=0.0, minutes=0, add=(), where=PATCH):
        """Return clear sky over a skin that much warmer, with ``add`` added ``where``."""
        blank = self.blank
        shape = blank.grid.shape
        rng = np.random.default_rng(minutes)
        geometry = replace(blank.geometry, surface=np.full(shape, LAND * land, np.uint8))
        place = self.background.locate(geometry.lat_deg, geometry.lon_deg)
        values = {}
        for name, image in blank.images.items():
            own = emissivity(image.channel.role, land, geometry.satellite_zenith_deg)
            values[name] = self.background.clear_k(name, *place, own, skin_k)
        if sun_deg == DAY_DEG:
            values |= {name: np.full(shape, percent, float) for name, percent in FIELDS.items()}
            values["IR039"] += 3
        for name, more in dict(add).items():
            values[name][where] += more
        images = {}
        for name, own in values.items():
            channel = blank.satellite.channel(name)
            lit = np.cos(np.radians(sun_deg)) if channel.solar else 1
            noisy = (lit * own + rng.normal(0, NOISE, shape)).astype(np.float32)
            images[name] = replace(blank.images["IR112"], channel=channel, values=noisy)
        return replace(
            blank,
            slot=blank.slot + timedelta(minutes=minutes),
            geometry=geometry,
            sun_zenith_deg=np.full(shape, sun_deg, np.float32),
            sun_azimuth_deg=geometry.satellite_azimuth_deg,
            images=images,
        )

    def mask(self, *scenes, **settings):
        memory = None
        for scene in scenes:
            mask = find_mask(scene, self.background, MaskSettings(**settings), memory)
            memory = mask.memory
        return mask

    def colder(self, by_k):
        return dict.fromkeys(("IR039", "IR085", "IR103", "IR112", "IR123", "IR133"), -by_k)


@pytest.fixture(scope="module")
def world(shared):
    return World(shared)


def has(mask, bit):
    return mask.tests & (1 << bit) > 0


def test_every_test_has_a_name_and_the_first_eight_are_as_released():
    assert len(TESTS) == len(Bit) <= 15
    assert " ".join(TESTS[:8]) == (
        "window split_window ice_at_8.7um droplets_at_3.9um cirrus_at_3.9um sunlight_at_3.9um"
        " visible texture"
    )


@pytest.mark.parametrize(("land", "skin_k"), [(True, -9), (True, 12), (False, -3), (False, 3)])
def test_a_wrong_skin_is_learnt_and_is_no_cloud(world, land, skin_k):
    scene = world.scene(land, skin_k=skin_k)
    mask = world.mask(scene)
    assert mask.cloudy.mean() < 0.001
    for name, clear_k in mask.clear_k.items():
        assert abs(np.mean(scene.images[name].values - clear_k)) < 0.1


@pytest.mark.parametrize(("land", "colder_k"), [(True, 18), (False, 7)])
def test_a_still_and_even_overcast_is_never_learnt_as_clear(world, land, colder_k):
    deck = world.colder(colder_k)
    mask = world.mask(
        *(world.scene(land, minutes=m, add=deck, where=EVERYWHERE) for m in (0, 20, 40))
    )
    assert mask.cloudy.all()


def test_fog_over_the_whole_scene_is_not_learnt_as_clear(world):
    mask = world.mask(*(world.scene(minutes=m, add=FOG, where=EVERYWHERE) for m in (0, 20, 40)))
    assert has(mask, Bit.DROPLETS_39).all()


def test_a_deck_within_the_models_error_is_found_against_the_sea_around_it(world):
    like_colder_sea = np.zeros(world.blank.grid.shape, np.float32)
    like_colder_sea[PATCH] = -3.5
    scene = world.scene(land=False, skin_k=like_colder_sea)
    mask = world.mask(scene)
    assert mask.cloudy[CORE].all()
    assert mask.cloudy.sum() < 1.05 * mask.cloudy[PATCH].size
    assert np.mean((mask.clear_k["IR112"] - scene.images["IR112"].values)[CORE]) > 2.7
    assert not world.mask(scene, learn_bias=False).cloudy[CORE].any()


def test_an_ocean_front_that_stands_still_is_no_cloud(world):
    rows, columns = np.indices(world.blank.grid.shape)
    skin_k = 3 * np.tanh((rows - 100 - 20 * np.sin(columns / 30)) / 2)
    mask = world.mask(*(world.scene(False, skin_k=skin_k, minutes=m) for m in (0, 10, 20)))
    assert mask.used_time
    assert mask.cloudy.mean() < 0.001


@pytest.mark.parametrize(
    ("sun_deg", "sand"),
    [
        (NIGHT_DEG, {"IR039": -4, "IR085": -9}),
        (DAY_DEG, {"IR039": 18, "IR085": -10, "VIS06": 28, "NIR16": 38}),
    ],
)
@pytest.mark.parametrize("where", [PATCH, EVERYWHERE])
def test_a_desert_is_no_cloud(world, sun_deg, sand, where):
    mask = world.mask(world.scene(sun_deg=sun_deg, add=sand, where=where))
    assert mask.cloudy.mean() < 0.001


def test_snow_is_told_from_low_cloud_by_day(world):
    snowy = world.mask(world.scene(sun_deg=DAY_DEG, add={"VIS06": 55, "NIR16": -10, "IR039": -1}))
    assert snowy.snow[PATCH].all()
    assert snowy.snow.sum() == snowy.snow[PATCH].size
    assert not snowy.cloudy.any()
    foggy = world.mask(world.scene(sun_deg=DAY_DEG, add={"VIS06": 45, "NIR16": 30, "IR039": 18}))
    assert has(foggy, Bit.VISIBLE)[PATCH].all()
    assert not foggy.snow.any()


def test_cirrus_shows_at_1_38_um(world):
    mask = world.mask(world.scene(sun_deg=DAY_DEG, add={"NIR13": 4}))
    assert has(mask, Bit.CIRRUS_138)[PATCH].all()
    assert mask.cloudy.sum() == mask.cloudy[PATCH].size


def test_fog_lasts_through_twilight(world):
    dawn = [world.scene(sun_deg=TWILIGHT_DEG, minutes=m) for m in (10, 20)]
    assert not world.mask(*dawn).cloudy.any()
    mask = world.mask(world.scene(add=FOG), *dawn)
    assert has(mask, Bit.PERSISTENCE)[PATCH].all()
    assert not world.mask(world.scene(add=FOG), *dawn, memory_hours=0).cloudy.any()


def test_sudden_cooling_is_cloud(world):
    arrived = world.scene(minutes=10, add=world.colder(4), where=EVERYWHERE)
    assert not world.mask(arrived).cloudy.any()
    assert has(world.mask(world.scene(), arrived), Bit.COOLING).all()


@pytest.mark.parametrize(("channel", "step_k"), [("IR112", -1), ("IR112", 1), ("IR123", -1)])
def test_the_mask_follows_a_step_in_calibration_and_keeps_its_fog(world, channel, step_k):
    scenes = [world.scene(False, minutes=m, add=FOG) for m in (0, 10, 20)]
    for scene in scenes[1:]:
        scene.images[channel].values[:] += step_k
    stepped, later = world.mask(*scenes[:2]), world.mask(*scenes)
    assert stepped.memory.step.startswith(f"{channel} has stepped by {step_k:+.1f} K")
    assert (later.memory.step, later.used_time) == ("", True)
    for mask in (stepped, later):
        assert mask.cloudy[CORE].all()
        assert mask.cloudy.sum() < 1.05 * mask.cloudy[PATCH].size


def test_a_step_too_large_to_follow_is_reported_until_clear_sky_is_back(world):
    stepped = [world.scene(False, minutes=m, add={"IR112": -4}, where=EVERYWHERE) for m in (10, 20)]
    scenes = [world.scene(False), *stepped, world.scene(False, minutes=30)]
    assert "IR112 has stepped by -4.0 K" in world.mask(*scenes[:3]).memory.step
    mended = world.mask(*scenes)
    assert mended.memory.step == ""
    assert mended.cloudy.mean() < 0.001


def test_low_cloud_that_covers_all_at_once_is_no_step(world):
    for cloud in (FOG, world.colder(2)):
        covered = world.scene(False, minutes=10, add=cloud, where=EVERYWHERE)
        mask = world.mask(world.scene(False), covered)
        assert mask.memory.step == ""
        assert mask.cloudy.all()


def test_the_bias_is_remembered_under_cloud(world):
    clear = world.scene(skin_k=6)
    overcast = world.scene(minutes=60, add=world.colder(30), where=EVERYWHERE)
    mask = world.mask(clear, overcast)
    assert not mask.used_time
    assert abs(np.mean(mask.clear_k["IR112"] - clear.images["IR112"].values)) < 0.1


def test_a_memory_of_a_later_slot_or_another_version_is_passed_over(world):
    scene = world.scene(minutes=10, add=FOG)
    earlier = world.mask(world.scene(skin_k=6)).memory
    later = world.mask(world.scene(skin_k=6, minutes=20)).memory
    for memory in (later, replace(earlier, scalars={**earlier.scalars, "version": 0})):
        mask = find_mask(scene, world.background, MaskSettings(), memory)
        assert not mask.used_time
        np.testing.assert_array_equal(mask.probability, world.mask(scene).probability)


def test_values_do_not_depend_on_the_bands(world, monkeypatch):
    scenes = [world.scene(minutes=m, add=world.colder(m), sun_deg=DAY_DEG) for m in (0, 10)]
    whole = world.mask(*scenes)
    monkeypatch.setattr(cloud_mask, "_BAND_PIXELS", 5000)
    np.testing.assert_array_equal(world.mask(*scenes).probability, whole.probability)


@pytest.mark.parametrize("seed", range(12))
def test_any_channels_with_any_gaps_give_a_mask_wherever_the_window_is(world, seed):
    rng = np.random.default_rng(seed)
    sun_deg = rng.choice([DAY_DEG, TWILIGHT_DEG, NIGHT_DEG])
    memory = None
    for minutes in (0, 10):
        scene = world.scene(sun_deg=sun_deg, minutes=minutes, add=world.colder(40))
        window = rng.choice(["IR112", "IR103", "IR123"])
        images = {n: own for n, own in scene.images.items() if n == window or rng.random() < 0.5}
        for image in images.values():
            image.values[rng.random(image.values.shape) < 0.05] = np.nan
            image.values[rng.integers(200) :][:8] = np.nan
        scene = replace(scene, images=images)
        nwp = world.nwp if seed % 3 else standard_atmosphere(scene.geometry)
        mask = find_mask(scene, Background.of(scene, nwp), MaskSettings(), memory)
        memory = mask.memory

    window = next(name for name in ("IR112", "IR103", "IR123") if name in images)
    made = np.isfinite(images[window].values)
    np.testing.assert_array_equal((mask.probability >= 0) & (mask.probability <= 1), made)
    np.testing.assert_array_equal(mask.cloudy, mask.tests > 0)
    np.testing.assert_array_equal(mask.cloudy[PATCH], made[PATCH])
    assert mask.cloudy.sum() - mask.cloudy[PATCH].sum() < 0.01 * made.size
    assert all(np.isfinite(clear_k).all() for clear_k in mask.clear_k.values())


@pytest.mark.parametrize("window_k", [120, 380])
def test_a_temperature_that_no_cloud_has_gives_no_mask(world, window_k):
    scene = world.scene()
    scene.images["IR112"].values[PATCH] = window_k
    mask = world.mask(scene)
    assert np.isnan(mask.probability[PATCH]).all()
    assert np.isnan(mask.probability).sum() == mask.probability[PATCH].size
    assert not mask.cloudy[PATCH].any()
