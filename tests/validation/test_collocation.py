"""Pairs and their statistics, against worked numbers and a search by brute force."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Geod

from nwcd.config.validation import ValidationSettings
from nwcd.model.sonde import ReferenceWinds
from nwcd.verify.collocation import SatelliteWinds, collocate, join_references
from nwcd.verify.collocation_totals import Totals
from nwcd.verify.collocation_winds import RecentWinds, WindBatch, channel_name
from nwcd.verify.wind_profile import WindProfile

LIMITS = ValidationSettings()
NOON_S = 1_717_243_200.0
USUAL = {"time_s": NOON_S, "lat_deg": 0, "lon_deg": 0, "pressure_pa": 50_000, "u_ms": 10, "v_ms": 0}
KM_PER_DEGREE = 111.195


def table(kind, **given):
    count = max(map(np.size, (0, *given.values())))
    return kind.of(count, **(USUAL | given))


def winds(**given):
    return table(SatelliteWinds, **given)


def references(**given):
    return table(ReferenceWinds, **given)


def test_statistics_are_the_worked_ones():
    """Reference speeds 5 and 15; speed differences +5 and -3; vector differences 5 and 3."""
    own = winds(lon_deg=[0, 20], u_ms=[6, 0], v_ms=[8, 12])
    other = references(lon_deg=[0, 20], u_ms=[3, 0], v_ms=[4, 15])
    row = Totals.of(collocate(own, other, LIMITS)).statistics()[0]
    assert (row["layer"], row["channel"], row["count"]) == ("all", "all", 2)
    assert (row["speed"], row["nbias"], row["nmvd"]) == (10, 0.1, 0.4)
    assert row["nrmsvd"] == pytest.approx(17**0.5 / 10, abs=1e-4)


def test_a_calm_has_no_normalised_statistics():
    row = Totals.of(collocate(winds(), references(u_ms=0), LIMITS)).statistics()[0]
    assert (row["count"], row["speed"], row["nbias"], row["nrmsvd"]) == (1, 0, None, None)


def test_rows_are_split_by_layer_channel_and_quality():
    pressure_pa = [39_990, 40_000, 69_990, 70_000]
    own = winds(
        pressure_pa=pressure_pa,
        channel=["WV062", "IR108", "IR108", ""],
        quality=[100, 80, 79, np.nan],
    )
    totals = Totals.of(collocate(own, references(pressure_pa=pressure_pa), LIMITS))
    counts = {(row["layer"], row["channel"]): row["count"] for row in totals.statistics()}
    assert counts == {
        ("all", "all"): 4, ("all", "IR108"): 2, ("all", "WV062"): 1, ("all", "unknown"): 1,
        ("high", "all"): 1, ("high", "WV062"): 1, ("medium", "all"): 2, ("medium", "IR108"): 2,
        ("low", "all"): 1, ("low", "unknown"): 1,
    }  # fmt: skip
    rows = [row for row in totals.statistics_by_quality() if row["layer"] == row["channel"]]
    assert [row["quality"] for row in rows] == ["70-79", "80-89", "90-100", "unknown"]


@pytest.mark.parametrize(
    ("name", "inside", "outside"),
    [
        ("lat_deg", 149.9 / KM_PER_DEGREE, 150.1 / KM_PER_DEGREE),
        ("pressure_pa", 52_500, 52_510),
        ("time_s", NOON_S - 3600, NOON_S - 3601),
    ],
)
def test_each_limit_holds(name, inside, outside):
    assert len(collocate(winds(), references(**{name: inside}), LIMITS)) == 1
    assert len(collocate(winds(), references(**{name: outside}), LIMITS)) == 0


@pytest.mark.parametrize(
    ("lat", "lon", "other_lon"), [(0, 179.6, -179.6), (0, 181, -179), (89.5, 0, 180)]
)
def test_pairs_span_the_date_line_and_the_pole(lat, lon, other_lon):
    other = references(lat_deg=lat, lon_deg=other_lon)
    assert len(collocate(winds(lat_deg=lat, lon_deg=lon), other, LIMITS)) == 1


def test_drift_is_followed():
    """By 200 hPa the balloon has gone 3 degrees east, in 80 minutes."""
    sonde = references(
        pressure_pa=[90_000, 20_000], lon_deg=[0, 3], time_s=[NOON_S, NOON_S + 4800], profile=0
    )
    own = winds(
        pressure_pa=[20_000, 20_000, 20_000, 90_000, 90_000],
        lon_deg=[3, 0, 3, 0, 3],
        time_s=NOON_S + np.array([4800, 4800, 0, 0, 0]),
        quality=range(5),
    )
    assert list(collocate(own, sonde, LIMITS).quality) == [0, 3]


def test_the_sonde_is_interpolated_and_not_mixed_with_another_file():
    near = references(pressure_pa=[48_000, 52_000], u_ms=[10, 20], profile=0)
    far = references(pressure_pa=[49_900, 50_100], u_ms=70, lat_deg=40, profile=0)
    own = winds(pressure_pa=(48_000 * 52_000) ** 0.5)
    pairs = collocate(own, join_references([far, near]), LIMITS)
    assert pairs.reference_u_ms == pytest.approx([15])


@pytest.mark.parametrize(
    ("u_ms", "wind", "expected_hpa"),
    [
        ([50, 40, 30, 20, 10, 5, 0], (30, 3.9), 400),
        ([50, 40, 30, 20, 10, 5, 0], (30, 4.1), np.nan),  # fits nowhere
        ([50, 40, 30, 20, 10, 5, 0], (51, 0), np.nan),  # may lie above the sonde's end
        ([10, 20, 30, 40, 30, 20, 10], (20, 0), np.nan),  # fits twice
        ([13, 12, 11, 10, 9, 8, 7], (10, 0), np.nan),  # too little shear
    ],
)
def test_the_best_fit_must_be_well_defined(u_ms, wind, expected_hpa):
    profile = WindProfile(np.arange(20_000, 80_001, 10_000), np.array(u_ms), np.zeros(7))
    found_pa = profile.best_fit_pa(np.array(wind[:1]), np.array(wind[1:]))
    np.testing.assert_equal(found_pa / 100, [expected_hpa])


def scattered(random, kind, count):
    return table(
        kind,
        time_s=NOON_S + random.uniform(0, 15_000, count),
        lat_deg=random.uniform(58, 63, count),
        lon_deg=(random.uniform(175, 185, count) + 180) % 360 - 180,
        pressure_pa=random.uniform(35_000, 45_000, count),
        u_ms=random.uniform(1, 40, count),
    )


@given(st.integers(0, 10_000))
def test_partners_are_those_of_a_search_by_brute_force(seed):
    random = np.random.default_rng(seed)
    own = scattered(random, SatelliteWinds, 30)
    other = scattered(random, ReferenceWinds, 40)
    expected = []
    for row in range(len(own)):
        ends = np.broadcast_arrays(own.lon_deg[row], own.lat_deg[row], other.lon_deg, other.lat_deg)
        apart = np.abs(
            [
                Geod(a=6371e3, b=6371e3).inv(*map(np.array, ends))[2] / 150e3,
                (other.pressure_pa - own.pressure_pa[row]) / 2500,
                (other.time_s - own.time_s[row]) / 3600,
            ]
        )
        cost = np.where(apart.max(axis=0) <= 1, np.sum(apart**2, axis=0), np.inf)
        if np.isfinite(cost.min()):
            expected.append(other.u_ms[cost.argmin()])
    assert list(collocate(own, other, LIMITS).reference_u_ms) == expected


def test_totals_add_up_through_json():
    random = np.random.default_rng(1)
    own = scattered(random, SatelliteWinds, 200)
    pairs = collocate(own, scattered(random, ReferenceWinds, 200), LIMITS)
    stored = json.dumps(Totals.of(pairs.take(slice(50))).to_json())
    added = Totals.from_json(json.loads(stored)) + Totals.of(pairs.take(slice(50, None)))
    assert len(pairs) > 100
    assert added.statistics() == Totals.of(pairs).statistics()


@pytest.mark.parametrize(
    ("form", "change", "fresh"),
    [
        ("netCDF", {}, 0),
        (
            "BUFR",
            {"time_s": NOON_S - 600, "u_ms": 10.05, "pressure_pa": 50_005, "lat_deg": 5e-6},
            0,
        ),
        ("netCDF", {"time_s": NOON_S + 600}, 1),  # a steady wind, a slot later
        ("BUFR", {"time_s": NOON_S + 3600}, 1),
        ("netCDF", {"channel": "WV062"}, 1),
        ("netCDF", {"u_ms": 11}, 1),
        ("netCDF", {"lon_deg": 0.01}, 1),
    ],
)
def test_only_the_same_wind_is_a_repeat(form, change, fresh):
    recent = RecentWinds()
    assert len(recent.admit(WindBatch(winds(channel="IR108"), "netCDF"))) == 1
    assert len(recent.admit(WindBatch(winds(**({"channel": "IR108"} | change)), form))) == fresh


def test_a_bulletin_appended_twice_counts_once_but_twin_tracers_stay():
    twice = WindBatch(winds(lat_deg=[1, 2, 3, 1, 2, 3, 4]), "BUFR")
    twins = WindBatch(winds(lat_deg=[1, 2, 1, 3]), "BUFR")
    assert list(RecentWinds().admit(twice).lat_deg) == [1, 2, 3, 4]
    assert len(RecentWinds().admit(twins)) == 4


def test_channels_are_named_by_wavelength():
    names = [channel_name(um) for um in (11.2, 6.185, 0.635, 10.7, 6.55, 0.65, np.nan)]
    assert names == ["IR112", "WV062", "VIS06", "IR107", "WV066", "VIS06", ""]
