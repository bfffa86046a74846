"""Indices against the University of Wyoming's published values, and MetPy."""

import re

import metpy.calc as metpy
import numpy as np
import pytest
import xarray
from hypothesis import given
from hypothesis import strategies as st
from metpy.units import units

from nwcd.simulate.weather import Air
from nwcd.sounder import indices

SOUNDINGS = [
    "94610.2010032200",
    "94866.2010030600",
    "94975.2013070200",
    "94975.2013070900",
    "sounding_high_tropo",
]
LEVELS = np.linspace(100_000, 10_000, 37)
PROFILE = LEVELS, Air(300).temperature_k(LEVELS), Air(300).specific_humidity(LEVELS)


def wyoming(shared, name):
    text = (shared / f"data/files/soundings/{name}.txt").read_text()
    rows = [line for line in text.splitlines() if re.match(r" *\d+\.\d ", line)]
    p, t, dew = (
        np.array([float(row[at : at + 7].strip() or "nan") for row in rows]) for at in (0, 14, 21)
    )
    q = metpy.specific_humidity_from_dewpoint(p * units.hPa, dew * units.degC).m_as("")
    return (100 * p, t + 273.15, q), dict(re.findall(r"^ *(.+): (\S+)$", text, re.M))


@pytest.mark.parametrize("name", SOUNDINGS)
def test_real_soundings_give_their_published_indices(shared, name):
    profile, published = wyoming(shared, name)
    found = indices(*profile)
    assert found["tpw"] == pytest.approx(
        float(published["Precipitable water [mm] for entire sounding"]), rel=0.03
    )
    assert found["ki"] == pytest.approx(float(published["K index"]), abs=0.2)
    assert found["shw"] == pytest.approx(float(published["Showalter index"]), abs=0.5)
    assert found["bl"] + found["ml"] + found["hl"] == pytest.approx(found["tpw"])


@pytest.mark.parametrize("ground", [np.inf, 82_000])
@pytest.mark.parametrize("name", SOUNDINGS)
def test_the_lifted_index_is_metpys(shared, name, ground):
    profile, _ = wyoming(shared, name)
    p, t, q = (x[np.isfinite(sum(profile)) & (profile[0] < ground)] for x in profile)
    dew = metpy.dewpoint_from_specific_humidity(p * units.Pa, q * units("kg/kg"))
    start, warmth, moisture = metpy.mixed_parcel(
        p * units.Pa, t * units.K, dew, depth=100 * units.hPa
    )
    parcel = metpy.parcel_profile(
        np.linspace(start.m_as("Pa"), 50_000, 60) * units.Pa, warmth, moisture
    )
    expected = np.interp(-np.log(50_000), -np.log(p), t) - parcel[-1].m_as("K")
    assert indices(p, t, q)["li"] == pytest.approx(expected, abs=0.5)


def test_high_ground_leaves_out_what_needs_850_hpa():
    found = indices(*PROFILE, surface_pressure=80_000)
    assert np.isnan([found["ki"], found["shw"]]).all()
    assert found["tpw"] == pytest.approx(
        -np.trapezoid(PROFILE[2][8:], LEVELS[8:]) / 9.80665, rel=0.01
    )


def test_masked_values_are_missing_whatever_lies_under_the_mask():
    p, t, q = PROFILE
    hidden = np.arange(len(p)) == 6  # 850 hPa
    masked = np.ma.array(np.where(hidden, -999, t), mask=hidden)
    assert indices(p, masked, q) == indices(p, np.where(hidden, np.nan, t), q)
    assert indices(p, masked, q)["ki"] == pytest.approx(indices(*PROFILE)["ki"], abs=0.1)


def test_data_arrays_are_matched_by_name_and_keep_their_coordinates():
    p, t, q = PROFILE
    warmer = t + np.arange(4).reshape(2, 2, 1)
    ground = np.array([[100_000, 95_000], [90_000, 80_000]])
    temperature = xarray.DataArray(warmer, dims=("y", "x", "level"), coords={"x": [3, 4]})
    found = indices(
        xarray.DataArray(p, dims="level"),
        temperature.assign_coords(level=p),
        q,
        surface_pressure=xarray.DataArray(ground.T, dims=("x", "y")),
    )
    for name, expected in indices(p, warmer, q, surface_pressure=ground).items():
        assert found[name].dims == ("y", "x")
        assert list(found[name].coords) == ["x"]
        np.testing.assert_array_equal(found[name], expected)
    assert found["tpw"].units == "kg m-2"
    assert indices(p, temperature[0, 0], q)["li"].item() == indices(*PROFILE)["li"]
    with pytest.raises(ValueError, match="last dimension"):
        indices(xarray.DataArray(p, dims="level"), temperature.T, q)


@given(st.sets(st.sampled_from(range(1, 36, 2))))
def test_gaps_in_humidity_and_the_order_of_levels_change_little(gaps):
    p, t, q = (x.copy() for x in PROFILE)
    q[list(gaps)] = np.nan
    whole, found = indices(*PROFILE), indices(p[::-1], t[::-1], np.stack([q[::-1], q * np.nan]))
    for name, value in whole.items():
        assert found[name][0] == pytest.approx(value, abs=0.15)
        assert np.isnan(found[name][1])
