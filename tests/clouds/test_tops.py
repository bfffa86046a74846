"""Tops, phase and type against libRadtran's clouds, labelled contrails and drawn scenes."""

import functools
from collections import defaultdict
from dataclasses import fields, replace
from types import SimpleNamespace

import numpy as np
import pytest

import nwcd
from nwcd.clouds import top_fit, top_pixels
from nwcd.clouds.background import Background
from nwcd.clouds.classification import CloudType, classify
from nwcd.clouds.cloud_mask import find_mask
from nwcd.clouds.top_fit import fit_tops
from nwcd.clouds.tops import METHODS, Method
from nwcd.config.cloud_mask import MaskSettings
from nwcd.config.cloud_top import TopSettings
from nwcd.io.satellite.inspect import inspect_satellite
from nwcd.model.atmosphere import standard_atmosphere
from nwcd.radiative.cloud_thermal import Phase, thermal_cloud

RADIATIVE = ("amazon", "plains", "storm-track", "stratocumulus", "trades")
LABELLED_SLOT = 4
GROSS_HPA = 150


@functools.cache
def read_slot(root, slot):
    scans = defaultdict(list)
    for path in (root / "import/Sat_data").iterdir():
        scans[inspect_satellite(path).start].append(path)
    scene = nwcd.open_scene(scans[sorted(scans)[slot]])
    return scene, nwcd.open_nwp((root / "import/NWP_data").iterdir(), scene)


def retrieve(scene, nwp):
    background = Background.of(scene, nwp)
    mask = find_mask(scene, background, MaskSettings())
    tops = fit_tops(scene, background, mask.cloudy, mask.clear_k, TopSettings())
    return mask, tops, classify(scene, background, mask, tops, TopSettings())


def radiative(shared, alter=lambda scene, nwp: (scene, nwp)):
    """Return all the cases' pixels, with the truth, and the kinds of cloud among them."""
    parts = defaultdict(list)
    for name in RADIATIVE:
        root = shared / f"data/truth/radiative-{name}"
        mask, tops, types = retrieve(*alter(*read_slot(root, -1)))
        with np.load(root / "truth.npz") as truth:
            for key, values in {**truth, **vars(tops), "ct": types, "cloudy": mask.cloudy}.items():
                parts[key].append(values.ravel())
    pixels = SimpleNamespace(**{key: np.concatenate(values) for key, values in parts.items()})
    thickness = pixels.optical_thickness
    single = ~pixels.over_low_cloud
    pixels.error_hpa = np.abs(np.nan_to_num(pixels.pressure_pa / 100, nan=1000) - pixels.top_hpa)
    pixels.kinds = {
        "opaque water": ~pixels.ice & (thickness > 5),
        "opaque ice": pixels.ice & (thickness > 5),
        "thin ice": pixels.ice & single & (thickness > 0.3) & (thickness < 2),
        "layered": ~single & (thickness > 0.5),
    }
    return pixels


def test_bands_of_rows_give_the_tops_of_the_whole_scene(shared, monkeypatch):
    scene, nwp = read_slot(shared / "data/truth/radiative-storm-track", -1)
    split = scene.by_role("split")
    gappy = replace(split, values=split.values.copy())
    gappy.values[: scene.grid.rows // 2] = np.nan
    scene = replace(scene, images={**scene.images, split.channel.name: gappy})
    _, whole, _ = retrieve(scene, nwp)
    monkeypatch.setattr(top_fit, "_BAND_PIXELS", split.values.size // 8)
    assert scene.grid.rows > 2 * top_fit._OVERLAP_ROWS
    _, banded, _ = retrieve(scene, nwp)
    for name, values in vars(whole).items():
        np.testing.assert_allclose(vars(banded)[name], values, rtol=1e-6, err_msg=name)


@pytest.fixture(scope="module")
def pixels(shared):
    return radiative(shared)


@pytest.mark.parametrize(
    ("kind", "most_hpa"),
    [("opaque water", 30), ("opaque ice", 12), ("thin ice", 28), ("layered", 35)],
)
def test_tops_are_near_the_truth_and_their_errors_honest(pixels, kind, most_hpa):
    chosen = pixels.kinds[kind]
    assert pixels.error_hpa[chosen].mean() <= most_hpa
    assert (pixels.error_hpa[chosen] > GROSS_HPA).mean() <= 0.03
    found = chosen & pixels.cloudy
    deviations = pixels.error_hpa[found] / (pixels.pressure_error_pa[found] / 100)
    assert (deviations < 2).mean() >= 0.9
    assert np.sqrt(np.mean(deviations**2)) >= 0.35


def test_the_phase_is_right(pixels):
    right = pixels.cloudy & ((pixels.ice_probability > 0.5) == pixels.ice)
    assert right[(pixels.optical_thickness > 1) & ~pixels.over_low_cloud].mean() >= 0.95


def test_rims_stay_with_their_clouds(pixels):
    rim = pixels.cloudy & (pixels.optical_thickness > 0) & (pixels.optical_thickness < 0.5)
    assert (pixels.pressure_pa[rim & (pixels.top_hpa > 700)] < 50_000).mean() < 0.02
    cirrus = rim & (pixels.top_hpa < 350)
    # Over a deck, which makes the pixel cloudy, a veil that no channel can see leaves it the top.
    seen = ~pixels.over_low_cloud | (pixels.optical_thickness > 0.1)
    assert (pixels.pressure_pa[cirrus & seen] > 40_000).mean() < 0.02


def test_types_agree_with_the_truth_and_the_tops(pixels):
    def share(kind, *types):
        return np.isin(pixels.ct[pixels.kinds[kind] & pixels.cloudy], types).mean()

    assert share("opaque water", *range(CloudType.VERY_LOW, CloudType.VERY_HIGH)) > 0.95
    assert share("opaque ice", CloudType.HIGH, CloudType.VERY_HIGH) > 0.9
    assert share("thin ice", *range(CloudType.THIN_CIRRUS, CloudType.CIRRUS_OVER_LOWER)) > 0.95
    assert share("layered", CloudType.CIRRUS_OVER_LOWER) > 0.5
    faint_water = pixels.cloudy & ~pixels.ice & (pixels.optical_thickness < 0.5)
    faint_water &= (pixels.optical_thickness > 0) & ~pixels.over_low_cloud
    assert (pixels.ct[faint_water] == CloudType.FRACTIONAL).mean() > 0.5
    layered = pixels.ct == CloudType.CIRRUS_OVER_LOWER
    assert np.array_equal(layered, pixels.lower_pressure_pa > pixels.pressure_pa)
    assert np.array_equal(pixels.ct >= CloudType.VERY_LOW, pixels.cloudy)


def test_ice_bears_half_the_true_humidity(shared):
    def dried(scene, nwp):
        return scene, replace(nwp, specific_humidity=nwp.specific_humidity / 2)

    pixels = radiative(shared, dried)
    assert pixels.error_hpa[pixels.kinds["thin ice"]].mean() <= 28
    assert pixels.error_hpa[pixels.kinds["layered"]].mean() <= 35


def test_a_window_channel_alone_places_opaque_cloud(shared):
    def window_only(scene, nwp):
        return replace(scene, images={"IR112": scene.images["IR112"]}), nwp

    pixels = radiative(shared, window_only)
    assert np.array_equal(np.isfinite(pixels.pressure_pa), pixels.cloudy)
    assert not (pixels.method & Method.FITTED).any()
    for kind in ("opaque water", "opaque ice"):
        assert np.median(pixels.error_hpa[pixels.kinds[kind] & pixels.cloudy]) < 40


def test_without_nwp_tops_are_rougher_and_say_so(shared):
    pixels = radiative(shared, lambda scene, _: (scene, standard_atmosphere(scene.geometry)))
    assert np.array_equal(np.isfinite(pixels.pressure_pa), pixels.cloudy)
    chosen = pixels.cloudy & (pixels.optical_thickness > 1)
    assert (pixels.error_hpa[chosen] > GROSS_HPA).mean() < 0.1
    assert (pixels.error_hpa < 2 * pixels.pressure_error_pa / 100)[chosen].mean() > 0.8


def test_real_contrails_are_high_and_no_cells_show(shared):
    low = []
    steps = []
    for labels in sorted(shared.glob("data/cases/goes16-*/contrails.npz")):
        mask, tops, _ = retrieve(*read_slot(labels.parent, LABELLED_SLOT))
        with np.load(labels) as labelled:
            low.append(tops.pressure_pa[labelled["contrail"] & mask.cloudy] > 40_000)
        for field in (tops.pressure_pa, tops.pressure_pa.T):
            jumps = np.nan_to_num(np.minimum(np.abs(np.diff(field, axis=0)), 10_000)).mean(axis=1)
            phases = [[jumps[k::n].mean() for k in range(n)] for n in range(3, 9)]
            steps.append(max(max(phase) / np.median(phase) for phase in phases))
    assert np.concatenate(low).mean() <= 0.06
    assert np.mean(steps) <= 1.2


def test_a_british_december_has_no_tops_above_150_hpa(shared):
    root = shared / "data/truth/msg4-20231220-britain"
    mask, tops, _ = retrieve(*read_slot(root, LABELLED_SLOT))
    assert (tops.pressure_pa[mask.cloudy] < 15_000).mean() <= 0.01


class Overcast:
    """Opaque cloud drawn on a real column, everywhere."""

    def __init__(self, shared, name):
        self.blank, nwp = read_slot(shared / f"data/truth/radiative-{name}", -1)
        self.background = Background.of(self.blank, nwp)
        geometry = self.blank.geometry
        place = self.background.locate(geometry.lat_deg, geometry.lon_deg)
        self.clear_k = {c: self.background.clear_k(c, *place, 0.98) for c in self.blank.images}

    def model(self, profile, pressure_pa):
        return np.interp(np.log(pressure_pa), np.log(self.background.pressure_pa), profile)

    def scene(self, phase, pressure_pa, cloud_k=None):
        background = self.background
        pressure_pa = np.broadcast_to(pressure_pa, self.blank.grid.shape)
        if cloud_k is None:
            cloud_k = self.model(background.temperature_k[2, 2], pressure_pa)
        table = thermal_cloud("GOES16", background.channels)
        images = {}
        for c, name in enumerate(background.channels):
            band = background.band(name)
            emissivity = table.layer(name, phase, 20 if phase else 10, 30, 0.7)[0]
            above, through, down = (
                self.model(field[2, 2, :, c], pressure_pa)
                for field in (background.above, background.transmittance, background.downward)
            )
            leaving = emissivity * band.radiance(cloud_k) + (1 - emissivity) * down
            values = band.temperature(above + through * leaving).astype(np.float32)
            images[name] = replace(self.blank.images[name], values=values)
        return replace(self.blank, images=images)

    def fit(self, scene):
        cloudy = np.ones(scene.grid.shape, bool)
        return fit_tops(scene, self.background, cloudy, self.clear_k, TopSettings())


@pytest.mark.parametrize(
    ("phase", "lowest_pa", "highest_pa"),
    [(Phase.WATER, 85_000, 45_000), (Phase.ICE, 28_000, 14_000)],
)
def test_a_sloping_top_shows_no_levels(shared, phase, lowest_pa, highest_pa):
    world = Overcast(shared, "amazon")
    true_pa = np.linspace(lowest_pa, highest_pa, world.blank.grid.shape[1])
    found_pa = world.fit(world.scene(phase, true_pa)).pressure_pa[100]
    assert np.abs(found_pa - true_pa).max() < 3_000
    slope = (np.diff(found_pa) / np.diff(true_pa))[10:-10]
    assert slope.min() > 0.4
    assert slope.max() < 1.8


def test_stratocumulus_colder_than_the_model_stays_under_the_inversion(shared):
    """The model's base is 283.5 K at 900 hPa, and it is as cold as this cloud only at 620 hPa."""
    world = Overcast(shared, "stratocumulus")
    tops = world.fit(world.scene(Phase.WATER, 85_000, cloud_k=279.0))
    assert np.abs(tops.pressure_pa - 85_000).max() < 4_000
    assert np.abs(tops.temperature_k - 279).max() < 1
    assert (tops.method & Method.UNDER_INVERSION).all()


def test_two_decks_meet_without_a_level_between(shared):
    world = Overcast(shared, "amazon")
    true_pa = np.where(np.arange(world.blank.grid.shape[1]) < 100, 80_000, 50_000)
    found_pa = world.fit(world.scene(Phase.WATER, true_pa)).pressure_pa
    assert np.abs(found_pa - true_pa).max() < 4_000


def test_an_overshooting_top_stands_above_its_anvil(shared):
    world = Overcast(shared, "storm-track")
    anvil_k = world.model(world.background.temperature_k[2, 2], 25_000)
    cloud_k = np.full(world.blank.grid.shape, anvil_k)
    cloud_k[50:52, 50:52] -= 11
    tops = world.fit(world.scene(Phase.ICE, 25_000, cloud_k))
    assert np.count_nonzero(tops.method & Method.OVERSHOOTING) == 4
    assert tops.height_m[50, 50] - tops.height_m[50, 70] == pytest.approx(1500, abs=400)
    assert tops.temperature_k[50, 50] == pytest.approx(anvil_k - 11, abs=1.5)


def test_wild_and_missing_values_give_a_flagged_top_or_none(shared):
    world = Overcast(shared, "plains")
    scene = world.scene(Phase.WATER, 70_000)
    rng = np.random.default_rng(13)
    for image in scene.images.values():
        image.values[:50] = rng.uniform(140, 360, image.values[:50].shape)
        image.values[rng.random(image.values.shape) < 0.1] = np.nan
    tops = world.fit(scene)
    made = top_pixels.plausible(scene.images["IR112"].values)
    for values in (tops.pressure_pa, tops.temperature_k, tops.height_m, tops.pressure_error_pa):
        assert np.array_equal(np.isfinite(values), made)
    assert (tops.method[:50][made[:50]] & Method.POOR_FIT > 0).mean() > 0.95
    assert np.nanmedian(tops.pressure_pa[70:]) == pytest.approx(70_000, abs=3_000)


def test_values_do_not_depend_on_the_bands_of_rows(shared, monkeypatch):
    slot = read_slot(shared / "data/truth/radiative-trades", -1)
    _, usual, _ = retrieve(*slot)
    monkeypatch.setattr(top_fit, "block_rows", lambda image: 7)
    monkeypatch.setattr(top_pixels, "block_rows", lambda image: 11)
    _, cut, _ = retrieve(*slot)
    for field in fields(usual):
        np.testing.assert_array_equal(getattr(cut, field.name), getattr(usual, field.name))


def test_released_method_bits_keep_their_places():
    assert METHODS[:6] == (
        "cloud_free",
        "opaque",
        "vapour_intercept",
        "assumed_emissivity",
        "limited_by_tropopause",
        "under_inversion",
    )
