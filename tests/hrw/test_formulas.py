"""Worked numbers, and plain NumPy versions of the kernels that judge winds."""

import numpy as np
import pyproj
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nwcd.geo.grid import Grid
from nwcd.hrw import quality
from nwcd.hrw._kernels.codes import ICE, LIQUID
from nwcd.hrw._kernels.validation import best_fit
from nwcd.hrw.contributions import contributions
from nwcd.hrw.frame import Frame
from nwcd.hrw.microphysics import correction_pa
from nwcd.hrw.neighbours import Neighbourhood
from nwcd.hrw.state import NO_ID
from nwcd.hrw.trajectories import IDS_PER_BLOCK, number_new
from nwcd.model.instruments import SATELLITES
from nwcd.model.product import CloudFields
from nwcd.model.winds import Winds

MSG = SATELLITES["MSG3"]


def one(u, v):
    return Winds.of(1, lat_deg=10, lon_deg=20, pressure_pa=5e4, u_ms=u, v_ms=v)


def test_the_common_index_of_the_worked_example():
    spatial = Neighbourhood(one(11, 3), 0).best_agreement(one(11, 1))
    assert quality.common_index(
        np.array([[10.0], [0]]), np.array([[12.0], [2]]), spatial
    ) == pytest.approx(80.856, abs=1e-3)


def test_the_index_weighs_the_tests_that_exist_and_punishes_slowness():
    tests = quality.Tests.of(
        3, temporal=[0.5, np.nan, 1], spatial=[1, 0.8, 1], forecast=[0.2, 0.4, 1]
    )
    speeds = np.array([10, 10, 1.25])
    np.testing.assert_allclose(
        quality.quality_index(tests, speeds, forecast=True), [470 / 7, 70, 50], rtol=1e-6
    )
    np.testing.assert_allclose(
        quality.quality_index(tests, speeds, forecast=False), [75, 80, 50], rtol=1e-6
    )
    assert quality.forecast_test(*np.array([[10.0], [0], [14], [0]])) == pytest.approx(
        1 - np.tanh(4 / 5.8) ** 2
    )


@given(st.integers(0, 999), st.sampled_from([0, 179.5]), st.floats(0.5, 8))
def test_neighbours_are_the_true_nearest_also_across_the_date_line(seed, lon, spread):
    random = np.random.default_rng(seed)
    n = 150
    east = random.uniform(0, spread, n)
    winds = Winds.of(n, lat_deg=50 + random.uniform(0, spread, n),
        lon_deg=(lon + east + 180) % 360 - 180,
        pressure_pa=random.uniform(4e4, 5e4, n), u_ms=random.normal(10, 3, n),
        v_ms=random.normal(0, 3, n))  # fmt: skip
    owner = np.arange(n) // 2
    speed = np.hypot(winds.u_ms, winds.v_ms)
    expected = np.full(n, np.nan)
    for k in range(n):
        north = winds.lat_deg - winds.lat_deg[k]
        across = east - east[k]
        factor = (
            111.195
            * np.hypot(north, across * np.cos(np.radians(winds.lat_deg[k])))
            / (200 + 3.5 * speed[k])
        ) ** 2
        near = (
            (factor < 1)
            & (np.abs([north, across]).max(0) < 1.35)
            & (np.abs(winds.pressure_pa - winds.pressure_pa[k]) < 2500)
            & (owner != owner[k])
        )
        if (best := np.flatnonzero(near)[np.argsort(factor[near])][:3]).size:
            apart = np.hypot(winds.u_ms[best] - winds.u_ms[k], winds.v_ms[best] - winds.v_ms[k])
            expected[k] = np.average(
                1 - np.tanh(apart / (0.1 * (speed[best] + speed[k]) + 1)) ** 3,
                weights=1 - factor[best],
            )
    np.testing.assert_allclose(
        Neighbourhood(winds, lon - 20, owner).consistency(winds, owner), expected, atol=1e-3
    )


@given(st.integers(0, 999), st.sampled_from(["IR108", "VIS06"]))
def test_contribution_heights_equal_the_formulas(seed, band):
    random = np.random.default_rng(seed)
    grid = Grid.full_disk(MSG).window(900, 900, 24, 24)
    first = random.integers(500, 1500, (24, 24))
    second = first + random.integers(-200, 200, first.shape)
    pressure = random.uniform(2e4, 9e4, first.shape).astype("f4")
    frames = [
        Frame(MSG.channel(band), grid, counts.astype("i2"), np.zeros(24))
        for counts in (first, second)
    ]
    found = contributions(
        *frames,
        np.zeros((1, 2), int),
        np.zeros((1, 2), int),
        24,
        CloudFields(np.full((24, 24), 8, "u1"), pressure),
    )
    share = (first - first.mean()) * (second - second.mean())
    weights = share * (share > share.mean()) * ((second > second.mean()) == (band == "VIS06"))
    mean = np.average(pressure, weights=weights)
    assert found.pressure_pa == pytest.approx(mean, rel=1e-4)
    assert found.spread == pytest.approx(
        np.sqrt(np.average((pressure - mean) ** 2, weights=weights)), rel=1e-3
    )
    assert found.anchor_row == pytest.approx(
        np.average(np.indices((24, 24))[0], weights=weights), abs=1e-3
    )


@pytest.mark.parametrize(
    ("series", "band", "hpa", "phase", "path", "correction"),
    [
        ("MSG", "IR108", 400, ICE, 1.0, 21),
        ("MSG", "IR108", 400, ICE, 5.0, 108),
        ("MSG", "VIS06", 800, LIQUID, np.nan, 16),
        ("GOES", "WV073", 600, LIQUID, 0.2, 24.2),
        ("MSG", "WV062", 80, ICE, np.nan, 90),
        ("MSG", "IR108", 190, ICE, np.nan, 10 + 16.2166),
    ],
)
def test_microphysics_corrections_of_the_tables(series, band, hpa, phase, path, correction):
    found = correction_pa(
        SATELLITES[{"MSG": "MSG1", "GOES": "GOES16"}[series]].traits.hrw.microphysics_table,
        MSG.channel(band),
        np.array([100.0 * hpa]),
        np.array([phase]),
        np.array([path]),
    )
    assert found == pytest.approx(100 * correction, abs=0.1)


def test_the_best_fit_level_is_the_parabolas_foot_and_must_be_distinct():
    levels = np.arange(1e4, 1.01e5, 1e4)
    sheared = np.broadcast_to(3 + ((levels - 43000) / 5000) ** 2, (2, 2, 10)).astype(
        "f4", order="C"
    )
    at = np.zeros(1), np.zeros(1), np.full(1, 2, "f4"), np.zeros(1, "f4")
    assert best_fit(sheared, 0 * sheared, levels, *at) == pytest.approx(43000, abs=1)
    assert np.isnan(best_fit(0 * sheared, 0 * sheared, levels, *at))


@given(st.floats(-75, 75), st.floats(-180, 180), st.floats(0, 360))
def test_steps_on_the_ellipsoid_agree_with_pyproj(lat, lon, azimuth):
    geod = pyproj.Geod(a=MSG.a_m, b=MSG.b_m)
    end_lon, end_lat, _ = geod.fwd(lon, lat, azimuth, 60_000)
    midway = np.radians(geod.fwd(lon, lat, azimuth, 30_000)[2] + 180)
    found = Grid.full_disk(MSG).metres(*np.array([lat, lon, end_lat, end_lon]))
    np.testing.assert_allclose(found, 60_000 * np.array([np.sin(midway), np.cos(midway)]), atol=10)


def test_trajectory_numbers_wrap_and_pass_over_living_ones():
    ids = np.array([NO_ID, IDS_PER_BLOCK, NO_ID, NO_ID], "u4")
    assert number_new(ids, 1, IDS_PER_BLOCK - 1) == 3
    assert list(ids - IDS_PER_BLOCK) == [IDS_PER_BLOCK - 1, 0, 1, 2]
