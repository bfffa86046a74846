"""The library on scenes gives the daemon's values, on a real case."""

import shutil
from itertools import pairwise

import pytest
import xarray

import nwcd
import nwcd.clouds
from nwcd.config.exim import EximSettings
from nwcd.exim import find_motion, forecast
from tests.support import exported, run_jobs

CASE = "data/cases/goes16-20191110-hatteras-lowcloud/import"
SCANS = ("_s20193140800", "_s20193140810", "_s20193140820")
CONFIG = """
satellite = "GOES16"
cadence_minutes = 10
channels = ["WV062", "WV070", "WV074", "IR085", "IR096", "IR103", "IR112", "IR123", "IR133"]
[hrw]
AMV_BANDS = ["IR112"]
QI_THRESHOLD_USEFORECAST = 0
CDET = 1
OUTPUT_FORMAT = ["NCF"]
[exim]
channels = ["IR112"]
products = ["CT"]
clear_sky = "fill"
"""


def test_the_library_gives_the_daemons_forecasts(shared, tmp_path):
    scans = [sorted((shared / CASE).glob(f"Sat_data/*{scan}*")) for scan in SCANS]
    gribs = sorted((shared / CASE).glob("NWP_data/*"))
    for path in [*gribs, *(path for scan in scans for path in scan)]:
        folder = tmp_path / "import" / path.parent.name
        folder.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(path, folder / path.name)
    (tmp_path / "nwcd.toml").write_text(CONFIG)
    run_jobs(tmp_path)

    scenes = [nwcd.open_scene(scan) for scan in scans]
    settings = nwcd.HrwSettings(QI_THRESHOLD_USEFORECAST=0, CDET=1)
    nwp = nwcd.open_nwp(gribs, scenes[0])
    clouds = nwcd.clouds.retrieve(scenes[0], nwp)
    winds = None
    for earlier, later in pairwise(scenes):
        before = {"history": winds, "earlier_nwp": nwp, "earlier_clouds": clouds}
        nwp = nwcd.open_nwp(gribs, later)
        clouds = nwcd.clouds.retrieve(later, nwp, history=clouds)
        winds = nwcd.hrw.find_winds(earlier, later, nwp, clouds, settings=settings, **before)
    assert len(winds) > 0
    with pytest.raises(ValueError, match="clouds are of 2019-11-10 08:10"):
        nwcd.hrw.find_winds(earlier, later, nwp, before["earlier_clouds"])
    with pytest.raises(ValueError, match="wind field is of 2019-11-10 08:20"):
        find_motion(scenes[:2], winds)
    motion = find_motion(scenes, winds, clouds, qi_with_forecast=False)
    assert motion.to_xarray()["rows_to_origin"].shape == (4, *scenes[-1].grid.shape)
    for field in ("IR112", "CT"):
        made = forecast(scenes[-1], motion, field, clouds, settings=EximSettings(clear_sky="fill"))
        path = exported(tmp_path, "EXIM", f"EXIM-{field}")[-1]
        with xarray.open_dataset(path, decode_timedelta=False) as written:
            found = made.to_xarray()
            # The grid mapping is all in its attributes; its value means nothing.
            assert found["geostationary"].attrs == written["geostationary"].attrs
            xarray.testing.assert_equal(
                found.drop_vars("geostationary"), written.drop_vars("geostationary")
            )
    with pytest.raises(ValueError, match="needs winds"):
        find_motion(scenes[-1])
    with pytest.raises(ValueError, match="needs clouds"):
        forecast(scenes[-1], motion, "CT")
