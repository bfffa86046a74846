"""The shared GRIB files that were once misread, and real extremes, which must not be refused."""

from datetime import UTC, datetime
from types import SimpleNamespace

import eccodes
import numpy as np
import pytest

from nwcd.geo.grid import Grid
from nwcd.geo.profiles import Profiles
from nwcd.io.nwp.contents import describe_contents, describe_orography
from nwcd.io.nwp.decode import Messages, decode
from nwcd.io.nwp.identity import identify
from nwcd.io.nwp.inspect import inspect_nwp
from nwcd.io.nwp.messages import fields
from nwcd.io.nwp.model_files import open_nwp
from nwcd.io.nwp.regrid import regridding
from nwcd.model.instruments import SATELLITES
from nwcd.model.nwp_quantities import VERTICALS
from nwcd.model.scene import Geometry

SLOT = datetime(2019, 4, 13, 16, 50, tzinfo=UTC)
OHIO = (40, -83)


@pytest.fixture
def faults(shared):
    return shared / "data/faults"


def opened(paths, centre=OHIO):
    satellite = SATELLITES["GOES16" if centre == OHIO else "MSG3"]
    grid = Grid.full_disk(satellite).around(*centre, 60, 100)
    lat, lon = (angle.astype("f4") for angle in grid.latlon(*np.indices(grid.shape)))
    geometry = Geometry(grid, lat, lon, lat, lat, lat)
    nwp = open_nwp(paths, SimpleNamespace(satellite=satellite, slot=SLOT, geometry=geometry))
    assert nwp.coverage(geometry) == 100
    return nwp


@pytest.mark.parametrize(
    ("name", "centre"),
    [
        ("polar/cmc_polar_grib2.grib", OHIO),
        ("polar/south_polar.grib", (-28, 15)),
        ("north_first/lambert_north_first.grib", OHIO),
        ("table_253/knmi_253.grib", OHIO),
    ],
)
def test_the_wind_is_30_m_s_from_the_west(faults, name, centre):
    nwp = opened(faults / name, centre)
    assert len(nwp.pressure_pa) == 11
    np.testing.assert_allclose(nwp.u_ms, 30, atol=0.1)
    np.testing.assert_allclose(nwp.v_ms, 0, atol=0.1)


def test_geopotential_on_model_levels_is_not_the_orography(faults):
    nwp = opened(sorted((faults / "z_on_model_levels").iterdir()))
    np.testing.assert_allclose(nwp.orography_m, 250, atol=0.1)


@pytest.mark.parametrize("name", ["rh_fraction/meteireann_253.grib", "table_253/knmi_253.grib"])
def test_a_relative_humidity_of_0_6_is_60_per_cent(faults, name):
    nwp = opened(faults / name)
    profiles = Profiles(nwp, np.array([40.0]), np.array([-83.0]))
    pressure = np.array([100_000.0])
    celsius = profiles.at_pressure(nwp.temperature_k, pressure) - 273.15
    vapour_pa = 0.6 * 611.2 * np.exp(17.67 * celsius / (celsius + 243.5))  # Bolton (1980)
    wanted = 0.622 * vapour_pa / (pressure - 0.378 * vapour_pa)
    assert profiles.at_pressure(nwp.specific_humidity, pressure) == pytest.approx(wanted, rel=0.01)


def test_alternate_rows_are_unfolded(faults):
    path = faults / "alternate_rows/alt_2t.grib2"
    handle = eccodes.codes_new_from_message(path.read_bytes())
    wanted = eccodes.codes_get_values(handle).reshape(171, 291)
    eccodes.codes_release(handle)
    wanted[1::2] = wanted[1::2, ::-1].copy()
    assert np.abs(np.diff(wanted, axis=0)).mean() < 1  # so unfolded, it is a smooth field
    reader = fields(path)
    _, field = next(reader)
    way = regridding(field, np.linspace(51, 34, 171), np.linspace(-10, 19, 291))
    np.testing.assert_allclose(way.apply(field.values()), wanted.ravel(), atol=0.01)


def test_icon_orography_is_found_and_reported(faults):
    path = faults / "orography/I2NITA2KM_orog_20241009.grib2"
    assert [step["terrain"] for step in inspect_nwp(path).detail["steps"]] == [[0]]
    assert list(describe_orography(path)) == ["holds orography, from -5 to 4000 m"]


@pytest.mark.parametrize(
    ("name", "holds"),
    [("cosmonudging-t2.grib1", "time range 13"), ("ukv_chan9.grib2", "a satellite image")],
)
def test_a_whole_file_of_no_use_is_named_for_what_it_is(faults, name, holds):
    path = faults / "misnamed" / name
    assert inspect_nwp(path).detail["steps"] == []
    assert holds in describe_contents(path)


def test_no_real_atmosphere_is_refused_anywhere_on_earth(shared):
    nodes = SimpleNamespace(axes=(np.arange(-90, 90.1, 2.5), np.arange(0, 360, 2.5)))
    checked = 0
    for path in (shared / "data/files/grib").iterdir():
        if "wafs" in path.name:
            continue
        found = [(offset, identify(field)) for offset, field in fields(path)]
        offsets = tuple(dict.fromkeys(offset for offset, identity in found if identity))
        for vertical in {identity.vertical for _, identity in found if identity} & {*VERTICALS}:
            checked += bool(decode([Messages(path, offsets)], vertical, nodes).profiles)
    assert checked >= 10
