"""HRW's own formats, read as another producer's winds."""

from datetime import UTC, datetime, timedelta

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose

from nwcd.config.load import make_config
from nwcd.geo.grid import Grid
from nwcd.io.bufr.iwwg import write_iwwg
from nwcd.io.bufr.nwc import write_nwc_winds
from nwcd.io.bulletin import Bulletin
from nwcd.io.netcdf.wind_writer import write_winds
from nwcd.io.sondes import read_references
from nwcd.model.winds import ChannelWinds, Sectors, Winds
from nwcd.verify.input_files import identify

SLOT = datetime(2024, 6, 1, tzinfo=UTC)
NOW_S = SLOT.timestamp()
VALUES = {
    "lat_deg": [30.5, -12.25, 0],
    "lon_deg": [-80.125, -120, -30],
    "pressure_pa": [30_000, 85_000, 50_010],
    "u_ms": [12, 0, -3],
    "v_ms": [0, -7, -3],
}


@pytest.mark.parametrize("write", [write_winds, write_nwc_winds, write_iwwg])
def test_each_format_gives_back_the_winds_at_their_slot(tmp_path, write):
    scanned_s = NOW_S + np.array([-5, 20, 570])  # a whole disk takes most of its slot
    config = make_config({"satellite": "GOES16"})
    winds = Winds.of(
        3,
        start_time_s=scanned_s - 600,
        end_time_s=scanned_s,
        qi_forecast=[90, np.nan, 70],
        qi_no_forecast=80,
        qi_common=60,
        **VALUES,
    )
    none = Sectors.of(0)
    initial = SLOT - timedelta(minutes=10)
    coverage_s = (NOW_S - 600, NOW_S - 600)
    found = ChannelWinds("IR112", "BS", initial, 24, 99, winds, none, none, coverage_s)
    grid = Grid.full_disk(config.platform)
    write(tmp_path / "winds", Bulletin(config, "all", SLOT, "BS", grid, (NOW_S, NOW_S), (found,)))

    read = read_references(tmp_path / "winds")
    assert read.kind == "winds"
    for name, values in VALUES.items():
        assert_allclose(getattr(read.winds, name), values, atol=0.05 if "_ms" in name else 1e-5)
    assert list(read.winds.quality) == [90, 80, 70]
    assert set(read.winds.time_s) == {NOW_S}
    assert_allclose(read.winds.wavelength_um, 11.2, atol=0.05)
    if write is not write_winds:
        (summary,) = identify(tmp_path / "winds", None)
        assert summary.startswith("satellite winds as BUFR: 3, from 2024-06-01T00:00:00Z")


def test_nwc_geos_layout_of_2021(tmp_path):
    names = ("latitude", "longitude", "air_pressure", "wind_speed", "wind_from_direction")
    with h5py.File(tmp_path / "winds", "w") as file:
        file.attrs["nominal_product_time"] = "2024-06-01T00:00:00Z"
        file.attrs["satellite_identifier"] = "MSG4"
        file["wind_ir108"] = np.array([(45, 5, 30_000, 20, 270)], [(name, "f4") for name in names])
        file["wind_ir108"].attrs["time_period"] = 15
    winds = read_references(tmp_path / "winds").winds
    assert_allclose([winds.lat_deg, winds.u_ms, winds.wavelength_um], [[45], [20], [10.8]])
    assert list(winds.time_s) == [NOW_S]
