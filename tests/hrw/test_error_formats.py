"""A wind's error and cloud type in each format, as other people's readers find them."""

from datetime import UTC, datetime

import h5py
import numpy as np
import pytest
from pybufrkit.decoder import Decoder

from nwcd.config.load import make_config
from nwcd.geo.grid import Grid
from nwcd.io.bufr.iwwg import write_iwwg
from nwcd.io.bufr.local import write_tables
from nwcd.io.bufr.nwc import write_nwc_winds
from nwcd.io.bulletin import Bulletin, wind_values
from nwcd.io.netcdf.wind_reader import read_winds
from nwcd.io.netcdf.wind_writer import write_winds
from nwcd.model.wind_dataset import winds_dataset
from nwcd.model.winds import ChannelWinds, Sectors, Winds
from tests.hrw.test_files import wmo_meanings

SLOT = datetime(2024, 6, 1, tzinfo=UTC)
WMO_WORDS = {
    **dict.fromkeys((1, 2, 3, 4, 22), "Clear"),
    **dict.fromkeys((5, 6), "CL"),
    7: "CM",
    **dict.fromkeys((8, 9), "CH"),
    **dict.fromkeys((11, 12, 13, 14, 15), "Cirrus (Ci)"),
    **dict.fromkeys((10, 21, 23, 255)),
}
U_ERRORS = np.append(np.nan, 0.3 * np.arange(1, len(WMO_WORDS)))
V_ERRORS = U_ERRORS * 4 / 3
ERRORS = U_ERRORS * 5 / 3


def bulletin(**keywords):
    config = make_config({"satellite": "GOES16", "hrw": keywords})
    now = SLOT.timestamp()
    winds = Winds.of(
        len(WMO_WORDS),
        start_time_s=now - 600,
        end_time_s=now,
        lat_deg=30,
        lon_deg=-80,
        u_ms=12,
        v_ms=-7,
        best_fit_u_ms=11,
        pressure_pa=30_000,
        pressure_error_pa=300,
        level_error_pa=2500,
        cloud_type=list(WMO_WORDS),
        u_error_ms=U_ERRORS,
        v_error_ms=V_ERRORS,
        wind_error_ms=ERRORS,
    )
    none = Sectors.of(0)
    found = ChannelWinds("IR112", "BS", SLOT, 24, 99, winds, none, none, (now, now))
    grid = Grid.full_disk(config.platform)
    return Bulletin(config, "all", SLOT, "BS", grid, (now, now), (found,))


def decoded(path, tables=None):
    """Return the descriptors of a file's first message, and its values by subset."""
    data = Decoder(tables_local_dir=tables).process(path.read_bytes()).template_data.value
    codes = [descriptor.id for descriptor in data.decoded_descriptors_all_subsets[0]]
    return codes, np.array(data.decoded_values_all_subsets, object)


@pytest.fixture(scope="module")
def iwwg(tmp_path_factory):
    path = tmp_path_factory.mktemp("iwwg") / "winds.bufr"
    write_iwwg(path, bulletin())
    return decoded(path)


def test_iwwg_has_the_errors_under_standard_uncertainty(iwwg):
    codes, values = iwwg
    first = codes.index(8092)
    assert codes[first : first + 5] == [8092, 7004, 11003, 11004, 8092]
    kind, pressure, u, v, cancel = values[:, first : first + 5].astype(float).T
    assert wmo_meanings(8092, kind) == ["Standard uncertainty"]
    assert set(pressure) == {2500}
    np.testing.assert_allclose(u, U_ERRORS, atol=0.01)
    np.testing.assert_allclose(v, V_ERRORS, atol=0.01)
    assert np.isnan(cancel).all()
    assert set(values[:, codes.index(11003)]) == {12}


def test_iwwg_has_wmos_cloud_type_where_there_is_one(iwwg):
    codes, values = iwwg
    entries = values[:, codes.index(20012)]
    said = [None if entry is None else wmo_meanings(20012, [entry])[0] for entry in entries]
    assert said == list(WMO_WORDS.values())


@pytest.mark.parametrize(("forecast", "application"), [(1, 1), (0, 2)])
def test_nwc_bufr_names_the_index_that_selected_the_winds(tmp_path, forecast, application):
    source = bulletin(QI_THRESHOLD_USEFORECAST=forecast)
    settings = source.config.hrw
    list(write_tables(tmp_path, settings.BUFR_SUPERCENTRE_OR, settings.BUFR_CENTRE_OR))
    write_nwc_winds(tmp_path / "winds.bufr", source)
    codes, values = decoded(tmp_path / "winds.bufr", str(tmp_path))
    assert values[0, codes.index(1032)] == application


def test_netcdf_and_xarray_have_the_error_and_a_file_may_lack_it(tmp_path):
    source = bulletin()
    dataset = winds_dataset(wind_values(source, source.channels[0]), SLOT)
    np.testing.assert_allclose(dataset["wind_error"], ERRORS, rtol=1e-6)
    assert dataset["wind_error"].units == "m s-1"
    path = tmp_path / "winds.nc"
    write_winds(path, source)
    np.testing.assert_allclose(read_winds(path).winds.wind_error_ms, ERRORS, rtol=1e-6)
    with h5py.File(path, "a") as file:
        del file["wind_error"]
    without = read_winds(path).winds
    assert len(without) == len(ERRORS)
    assert np.isnan(without.wind_error_ms).all()
