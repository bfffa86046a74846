"""Thickness and radius, from libRadtran's radiances of clouds that are not in the table."""

import csv
from datetime import UTC, datetime
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from nwcd.clouds import optics as module
from nwcd.clouds.optics import retrieve_optics
from nwcd.model.instruments import SATELLITES
from nwcd.model.scene import LAND, Geometry, Image, Scene

SHAPE = (40, 44)
CENTRE = (20, 22)
WORDS = ("satellite", "phase", "surface")
with Path(__file__).with_name("sunlit_clouds.csv").open() as file:
    CLOUDS = [
        {name: value if name in WORDS else float(value) for name, value in row.items()}
        for row in csv.DictReader(file)
    ]
SNOWLESS = [cloud for cloud in CLOUDS if cloud["surface"] != "snow"]
THICK = [cloud for cloud in SNOWLESS if cloud["thickness"] > 5]
SEA_LEVEL = SimpleNamespace(
    surface_pressure_pa=101_800.0,
    locate=lambda lat, lon: (lat, lon),
    at=lambda field, y, x: np.full(y.shape, field, np.float32),
)


def filled(value, dtype=np.float32):
    return np.full(SHAPE, value, dtype)


def retrieved(cloud, roles=("vis06", "nir16"), ice=None, noise=0.0, **changes):
    """The optics of a patch of the cloud in clear surroundings."""
    cloud = cloud | changes
    satellite = SATELLITES[cloud["satellite"]]
    cloudy = filled(False, bool)
    cloudy[14:26, 16:28] = True
    images = {}
    for role in roles:
        channel = satellite.by_role(role)
        values = np.where(cloudy, cloud[role], cloud[f"clear_{role}"])
        values *= 1 + noise * np.random.default_rng(channel.number).normal(size=SHAPE)
        images[channel.name] = Image(channel, None, values.astype(np.float32), np.zeros(SHAPE[0]))
    surface = filled(0 if cloud["surface"] == "sea" else LAND, np.uint8)
    geometry = Geometry(None, filled(0), filled(0), filled(cloud["view_deg"]), filled(350), surface)
    sun = (filled(cloud["sun_deg"]), filled((350 + cloud["azimuth_deg"]) % 360))
    scene = Scene(satellite, datetime(2020, 1, 1, tzinfo=UTC), geometry, *sun, images, {})
    ice = filled(cloud["phase"] == "ice" if ice is None else ice)
    snow = ~cloudy & (cloud["surface"] == "snow")
    return retrieve_optics(scene, SEA_LEVEL, cloudy, ice, filled(cloud["top_pa"]), snow)


def errors(clouds, **options):
    """The relative errors of thickness and of radius."""
    found = [retrieved(cloud, **options) for cloud in clouds]
    thickness = [o.thickness[CENTRE] / c["thickness"] for o, c in zip(found, clouds, strict=True)]
    radius = [1e6 * o.radius_m[CENTRE] / c["radius_um"] for o, c in zip(found, clouds, strict=True)]
    return np.abs(np.array(thickness) - 1), np.abs(np.array(radius) - 1)


@pytest.mark.parametrize("roles", [("vis06", "nir16"), ("vis08", "nir16"), ("vis06", "nir22")])
def test_thickness_and_radius_are_found(roles):
    clouds = [cloud for cloud in THICK if np.isfinite(cloud[roles[1]])]
    thickness, radius = errors(clouds, roles=roles)
    # Under a low sun, thick cloud's reflectance is nearly saturated.
    low_sun = np.array([cloud["sun_deg"] > 70 for cloud in clouds])
    assert np.median(thickness) < 0.06
    assert thickness[~low_sun].max() < 0.15
    assert thickness[low_sun].max() < 0.4
    assert np.median(radius) < 0.1
    assert radius.max() < 0.25


def test_thin_cloud_has_a_thickness_and_an_assumed_radius():
    thin = [cloud for cloud in SNOWLESS if cloud["thickness"] < 2.5]
    thickness, radius = errors(thin)
    assert np.median(thickness) < 0.15
    assert np.isnan(radius).all()
    assert retrieved(thin[0]).radius_assumed[CENTRE]


def test_snow_is_not_taken_for_thick_cloud():
    snowy = [cloud for cloud in CLOUDS if cloud["surface"] == "snow"]
    thickness, radius = errors(snowy)
    assert np.median(thickness) < 0.35
    assert np.isnan(radius).all()
    assert np.isnan(retrieved(snowy[0], roles=["vis06"]).thickness).all()


def test_one_channel_gives_no_radius():
    thickness, radius = errors(THICK, roles=["vis06"])
    assert np.median(thickness) < 0.1
    assert np.isnan(radius).all()
    optics = retrieved(THICK[0], roles=["vis06"])
    assert optics.radius_assumed[CENTRE]
    assert optics.water_path_kg_m2[CENTRE] > 0


@pytest.mark.parametrize("percent", [0.0, 150.0, np.nan])
def test_a_radius_beyond_the_table_is_not_published(percent):
    optics = retrieved(THICK[0], nir16=percent)
    assert np.isnan(optics.radius_m[CENTRE])
    assert optics.radius_assumed[CENTRE]


@pytest.mark.parametrize(
    "change",
    [{"sun_deg": 83}, {"sun_deg": 120}, {"view_deg": np.nan}, {"vis06": np.nan}, {"roles": []}],
)
def test_nothing_is_given_without_light(change):
    optics = retrieved(THICK[0], ice=0.9, **change)
    assert np.isnan([optics.thickness, optics.radius_m, optics.water_path_kg_m2]).all()
    assert not optics.radius_assumed.any()
    assert optics.ice[CENTRE]


def test_large_crystals_correct_only_an_unsure_phase():
    cloud = max(THICK, key=lambda cloud: cloud["radius_um"])
    assert retrieved(cloud, ice=0.4).ice[CENTRE]
    assert not retrieved(cloud, ice=0.05).ice[CENTRE]


def test_the_water_path_is_the_clouds():
    for cloud in THICK:
        density = 917 if cloud["phase"] == "ice" else 1000
        path = 2 / 3 * cloud["thickness"] * cloud["radius_um"] * 1e-6 * density
        tolerance = 0.4 if cloud["sun_deg"] > 70 else 0.15
        assert retrieved(cloud).water_path_kg_m2[CENTRE] == pytest.approx(path, rel=tolerance)


def test_values_do_not_depend_on_the_blocks(monkeypatch):
    whole = retrieved(THICK[0], ice=0.4, noise=0.3)
    monkeypatch.setattr(module, "_BLOCK_PIXELS", 1)
    for name, values in vars(retrieved(THICK[0], ice=0.4, noise=0.3)).items():
        np.testing.assert_array_equal(values, getattr(whole, name))
    assert np.count_nonzero(np.isfinite(whole.thickness)) == 12 * 12


def test_a_low_sun_and_snow_are_doubtful():
    for cloud in CLOUDS:
        expected = cloud["sun_deg"] > 70 or cloud["surface"] == "snow"
        assert retrieved(cloud).doubtful[CENTRE] == expected


def test_only_small_droplets_turn_likely_ice_to_water():
    for cloud in THICK:
        if cloud["phase"] == "water":
            assert retrieved(cloud, ice=0.6).ice[CENTRE] == (cloud["radius_um"] > 10)
