"""The public forward model, against libRadtran and against what physics requires."""

import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from nwcd import ConfigError
from nwcd.geo import thermo
from nwcd.model.instruments import SATELLITES
from nwcd.radiative import band, clear_sky, on_levels

# Made-up profiles, solved by DISORT: see tools/check_gases.py.
CASES = json.loads(Path(__file__).with_name("libradtran.json").read_text())
PRESSURE = 100.0 * np.array([10, 30, 50, 70, *range(100, 1001, 25)])
STANDARD_LEVELS = 100.0 * np.array([100, 150, 200, 250, 300, 400, 500, 700, 850, 925, 1000])
ABI = [channel.name for channel in SATELLITES["GOES16"].channels if not channel.solar]


def air(pressure=PRESSURE):
    humidity = np.maximum(0.008 * (pressure / 1e5) ** 3.5, 3e-6)
    return pressure, thermo.standard_temperature_k(pressure), humidity


def many(count=6):
    random = np.random.default_rng(1)
    pressure, temperature, humidity = air()
    shape = (count, len(pressure))
    return (
        pressure,
        temperature + random.normal(0, 3, shape),
        humidity * random.uniform(0.3, 1.5, shape),
    )


@pytest.mark.parametrize("series", ["MSG", "MTG", "GOES", "HIMAWARI"])
def test_agrees_with_libradtran(series):
    errors = {}
    for case in CASES:
        satellite = next(name for name in case["truth"] if SATELLITES[name].series == series)
        for name, truth_k in case["truth"][satellite].items():
            error = clear_sky(satellite, name, **case["arguments"]) - truth_k
            errors.setdefault(SATELLITES[satellite].channel(name), []).extend(error)
    assert len(errors) >= 8
    for channel, error in errors.items():
        limit_k = 0.8 if channel.role == "ir97" else 0.4 if channel.vapour else 0.3
        assert np.sqrt(np.mean(np.square(error))) < limit_k, channel.name


@pytest.mark.parametrize("satellite", SATELLITES)
def test_an_isothermal_world_shows_its_temperature(satellite):
    pressure, _, humidity = air(np.geomspace(5, 1e5, 40))
    for channel in SATELLITES[satellite].channels:
        if not channel.solar:
            seen = clear_sky(satellite, channel.name, pressure, 251.3, humidity, zenith=[0, 70])
            assert seen == pytest.approx(251.3, abs=0.02)


def test_band_agrees_with_eumetsats_constants():
    # Meteosat-11's IR10.8, as EUMETSAT converts its effective radiances.
    temperature = np.array([200.0, 250, 300])
    theirs = 1.19104e-5 * 931.122**3 / np.expm1(1.43877 * 931.122 / (0.9983 * temperature + 0.6256))
    assert band("MSG4", "IR108").temperature(theirs) == pytest.approx(temperature, abs=0.15)


def test_band_inverts_and_has_its_slope():
    planck = band("MSG3", "IR039")
    temperature = np.linspace(190, 330, 8)
    step = planck.radiance(temperature + 0.01) - planck.radiance(temperature - 0.01)
    assert planck.temperature(planck.radiance(temperature)) == pytest.approx(temperature)
    assert planck.slope(temperature) == pytest.approx(step / 0.02, rel=1e-5)
    assert np.isnan(planck.temperature([0, -1e9, np.nan])).all()


@pytest.mark.parametrize("channel", ABI)
@pytest.mark.parametrize("ground_pa", [101_300, 84_000, 55_000])
def test_the_levels_matter_little(channel, ground_pa):
    hybrid = ground_pa * np.linspace(0.01, 0.999, 137) ** 2
    ground = {"surface_pressure": ground_pa, "skin_temperature": 280, "zenith": 60}
    fine = clear_sky("GOES16", channel, *air(hybrid), **ground)
    coarse = clear_sky("GOES16", channel, *air(STANDARD_LEVELS), **ground)
    assert coarse == pytest.approx(fine, abs=0.3)


def test_responds_as_physics_requires():
    pressure, temperature, humidity = air()

    def seen(channel, moisture=1, **given):
        return clear_sky("GOES16", channel, pressure, temperature, humidity * moisture, **given)

    assert seen("WV062") < seen("WV070") < seen("WV074") < seen("IR133") < seen("IR112")
    assert seen("WV070", moisture=2) < seen("WV070") - 3
    assert seen("IR123", zenith=70) < seen("IR123") - 1
    assert seen("IR085", emissivity=0.8) < seen("IR085") - 3
    assert seen("IR133", co2_ppm=330) > seen("IR133") + 1
    assert seen("IR096", ozone=0) > seen("IR096") + 10
    assert seen("WV062", skin_temperature=320) == pytest.approx(seen("WV062"), abs=0.01)


def test_order_of_levels_and_company_change_nothing():
    pressure, temperature, humidity = many()
    together = clear_sky("MSG4", "WV073", pressure, temperature, humidity)
    each = [
        clear_sky("MSG4", "WV073", pressure, *one)
        for one in zip(temperature, humidity, strict=True)
    ]
    mixed = [
        np.array(np.broadcast_to(v, humidity.shape)) for v in (pressure, temperature, humidity)
    ]
    for values in mixed:
        values[::2] = values[::2, ::-1]
    assert together.tolist() == each
    assert together.tolist() == clear_sky("Meteosat-11", "WV_073", *mixed).tolist()
    assert clear_sky("MSG4", "WV073", pressure, temperature[:0], humidity[:0]).shape == (0,)


def test_only_values_above_the_ground_count():
    pressure, temperature, humidity = many(3)
    ground = {"surface_pressure": 81_000, "skin_temperature": 285}
    expected = clear_sky("HIMA09", "B13", pressure, temperature, humidity, **ground)
    temperature = np.ma.array(temperature)
    temperature[0, pressure > 81_000] = np.ma.masked
    temperature[1, pressure > 81_000] = -9999
    temperature[2, 20] = np.ma.masked
    seen = clear_sky("HIMA09", "B13", pressure, temperature, humidity, **ground)
    np.testing.assert_array_equal(seen, [*expected[:2], np.nan])


def test_no_value_out_of_view_or_far_below_the_levels():
    assert np.isnan(clear_sky("MTI1", "IR105", *air(), zenith=[90, np.nan])).all()
    assert np.isnan(clear_sky("MTI1", "IR105", *air(PRESSURE[:15]), surface_pressure=1e5))


def test_dataarrays_broadcast_by_name():
    pressure, temperature, humidity = many(2)
    coordinates = {"site": ["a", "b"], "level": pressure, "height": ("level", -pressure)}
    labelled = xr.DataArray(temperature, coordinates, ("site", "level"))
    zenith = xr.DataArray([0, 40, 60], {"view": [1, 2, 3]})
    seen = clear_sky("G16", "C14", labelled.level, labelled, humidity[0], zenith=zenith)
    plain = clear_sky(
        "G16", "C14", pressure, temperature[:, None], humidity[0], zenith=zenith.values
    )
    assert seen.dims == ("site", "view")
    assert set(seen.coords) == {"site", "view"}
    assert seen.units == "K"
    np.testing.assert_array_equal(seen, plain)
    levels = on_levels("G16", "C14", pressure, labelled, humidity)
    assert levels["transmittance"].dims == ("site", "level")
    assert clear_sky("G16", "C14", *air(), zenith=zenith).dims == ("view",)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"satellite": "GOES99"}, "GOES99.*GOES16"),
        ({"channel": "VIS06"}, "VIS06.*no thermal channel.*IR112"),
        ({"pressure": PRESSURE / 100}, "Pa, not hPa"),
        ({"pressure": 1e5}, "two levels"),
        ({"temperature": air()[1] - 273.15}, "temperature must be in K"),
        ({"temperature": air()[1][1:]}, "do not broadcast"),
        ({"specific_humidity": air()[2] * 1000}, "kg/kg"),
        ({"surface_pressure": 1013}, "surface_pressure must be in Pa"),
        ({"emissivity": 98}, "emissivity"),
        ({"co2_ppm": 4e-4}, "co2_ppm"),
    ],
)
def test_a_wrong_call_is_explained(change, words):
    good = dict(zip(("pressure", "temperature", "specific_humidity"), air(), strict=True))
    with pytest.raises(ConfigError, match=words):
        clear_sky(**{"satellite": "GOES16", "channel": "IR112"} | good | change)


@pytest.mark.parametrize("channel", ABI)
def test_a_black_cloud_is_a_black_ground(channel):
    pressure, temperature, humidity = (values[::-1] for values in air())
    levels = on_levels("GOES16", channel, pressure, temperature, humidity, zenith=50)
    ground = {"surface_pressure": pressure[:30], "skin_temperature": temperature[:30]}
    seen = clear_sky("GOES16", channel, pressure, temperature, humidity, zenith=50, **ground)
    assert levels["overcast_temperature"][:30] == pytest.approx(seen, abs=0.01)
    assert (np.diff(levels["transmittance"]) > -1e-4).all()
    assert 0 <= levels["transmittance"][0] < levels["transmittance"][-1] <= 1


def test_the_vapour_channels_see_ever_deeper_into_the_troposphere():
    halfway_pa = []
    for channel in ("WV062", "WV070", "WV074"):
        transmittance = on_levels("GOES16", channel, *air())["transmittance"]
        halfway_pa.append(np.interp(0.5, transmittance[::-1], PRESSURE[::-1]))
    assert (np.diff([22_600, *halfway_pa, 70_000]) > 4000).all()


def test_levels_may_start_at_no_pressure_and_repeat():
    pressure, temperature, humidity = air(np.array([1, 10, 100, *PRESSURE, PRESSURE[-1]]))
    expected = clear_sky("GOES16", "IR133", pressure, temperature, humidity)
    pressure[0] = 0
    seen = clear_sky("GOES16", "IR133", pressure[:-1], temperature[:-1], humidity[:-1])
    assert seen == pytest.approx(expected, abs=0.02)
