"""`open_nwp` and `retrieve` against the jobs' files, on a real case."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest
import xarray as xr

from nwcd.clouds import retrieve
from nwcd.io.nwp.model_files import open_nwp
from nwcd.model.errors import InputError, NwcdError
from nwcd.model.product import CLOUD_PRODUCTS
from nwcd.store.workspace import load_nwp, load_scene
from tests.support import exported, run_jobs


@pytest.fixture(scope="module")
def root(copy_case):
    """A case of which one slot has been run, as far as the clouds."""
    root = copy_case("goes16-20191110-hatteras-lowcloud")
    images = sorted((root / "import/Sat_data").iterdir())
    last_start = max(path.name.split("_")[3] for path in images)
    for path in images:
        if last_start not in path.name:
            path.unlink()
    wanted = ("SETUP", "SAT-", "NWP", *CLOUD_PRODUCTS)
    run_jobs(root, lambda name: name.startswith(wanted))
    return root


@pytest.fixture(scope="module")
def work(root):
    (setup,) = root.rglob("setup")
    return setup.parent


@pytest.fixture(scope="module")
def scene(work):
    return load_scene(work)


@pytest.fixture(scope="module")
def grib(root):
    return sorted((root / "import/NWP_data").iterdir())


def test_the_model_is_the_one_that_the_jobs_use(work, scene, grib):
    found = open_nwp(map(str, grib), scene)
    assert not found.standard
    xr.testing.assert_identical(found.to_xarray(), load_nwp(work).to_xarray())


def test_the_models_dataset_has_each_value_at_its_place(scene, grib):
    nwp = open_nwp(grib, scene)
    lat = float(scene.geometry.lat_deg[30, 70])
    lon = float(scene.geometry.lon_deg[30, 70])
    profile = nwp.to_xarray().interp(lat=lat, lon=lon)
    np.testing.assert_allclose(profile.eastward_wind, nwp.at(nwp.u_ms, lat, lon), atol=1e-4)
    assert 5300 < profile.geopotential_height.sel(pressure=50000) < 6000


def test_the_clouds_dataset_is_what_xarray_reads_from_the_files(root, scene, grib):
    found = retrieve(scene, open_nwp(grib, scene)).to_xarray()
    assert 0.1 < found.cma.mean() < 1
    names = set()
    for product in CLOUD_PRODUCTS:
        (path,) = exported(root, product)
        with xr.open_dataset(path) as written:
            names |= set(written.variables)
            for name, variable in written.variables.items():
                np.testing.assert_equal(found[name].attrs, variable.attrs)
                if name != "geostationary":  # it has no value
                    np.testing.assert_array_equal(found[name].values, variable.values, strict=True)
                if "ny" in variable.dims:
                    assert found[name].dims == variable.dims
            np.testing.assert_equal(found.attrs, {key: written.attrs[key] for key in found.attrs})
    assert names == set(found.variables)


def test_a_product_names_what_it_lacked(root):
    with xr.open_dataset(exported(root, "CMA")[0]) as mask:
        assert mask.attrs["inputs_lacking"] == "IR039"
        assert (mask.cma_conditions.values.astype(int) >> 8 & 3 == 2).all()
        assert set(mask.cma.values[mask.cma_probability > 0.51]) == {1}
    with xr.open_dataset(exported(root, "CTTH")[0]) as top:
        assert top.attrs["inputs_lacking"] == "none"
        np.testing.assert_array_equal(np.isnan(top.ctth_pres_error), np.isnan(top.ctth_pres))


def test_a_history_must_be_of_an_earlier_scene(scene):
    with pytest.raises(ValueError, match="an earlier scene on the same grid"):
        retrieve(scene, history=retrieve(scene))


def test_without_a_model_every_pixel_is_questionable(scene):
    assert (retrieve(scene).to_xarray().cma_quality == 16).all()


def test_clouds_need_a_window_channel_and_a_model_that_reaches_them(scene, grib):
    with pytest.raises(ValueError, match=r"window channel \(.*IR112.*has WV062"):
        retrieve(replace(scene, images={"WV062": scene.images["WV062"]}))
    with pytest.raises(ValueError, match="reaches no part"):
        retrieve(scene, replace(open_nwp(grib, scene), lat0_deg=-60))


def test_one_step_is_used_with_a_warning(scene, grib):
    with pytest.warns(UserWarning, match="stale NWP: no run brackets"):
        assert not open_nwp(str(grib[0]), scene).standard


def test_it_says_why_no_model_is_usable(scene, grib, tmp_path):
    with pytest.raises(NwcdError, match="no GRIB file was given"):
        open_nwp(tmp_path.glob("*.grib"), scene)
    with pytest.raises(NwcdError, match="the nearest is valid at 2019-11-10T12"):
        open_nwp(grib, replace(scene, slot=scene.slot + timedelta(days=3)))
    elsewhere = replace(scene.geometry, lat_deg=-scene.geometry.lat_deg)
    with pytest.raises(NwcdError, match=r"standin_.* does not reach the scene"):
        open_nwp(grib, replace(scene, geometry=elsewhere))
    with pytest.raises(InputError, match=r"absent\.grib: cannot be read"):
        open_nwp([*grib, tmp_path / "absent.grib"], scene)
    cut = tmp_path / "cut.grib"
    cut.write_bytes(grib[0].read_bytes()[:-9])
    with pytest.raises(InputError, match=r"cut\.grib: cut short"):
        open_nwp(cut, scene)
