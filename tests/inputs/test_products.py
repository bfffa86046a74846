"""NWC/GEO's products as input, and nwcd's as satpy reads them."""

import shutil
from dataclasses import replace

import netCDF4
import numpy as np
import pyproj
import pytest
from satpy import Scene

from nwcd.io.netcdf.product_reader import read_product
from nwcd.model.product import CLOUD_PRODUCTS
from tests.support import (
    LIGHT,
    SMALL,
    cf_errors,
    exported,
    make_root,
    named,
    read,
    run_jobs,
    run_once,
)

BUILT_IN = LIGHT.replace('"none"', '"builtin"')
INNER = '[[regions]]\nid = "inner"\ncentre = [30, -65]\nsize = [90, 92]\n'


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    root = make_root(tmp_path_factory.mktemp("made"), BUILT_IN, slots=(0, 1))
    run_jobs(root, lambda name: name in ("SETUP", "NWP", "SAT-IR112", *CLOUD_PRODUCTS))
    return root


@pytest.mark.parametrize(
    ("product", "name"),
    [("CMA", "cma"), ("CT", "ct"), ("CTTH", "ctth_pres"), ("CMIC", "cmic_phase")],
)
def test_satpy_opens_a_product_at_the_inputs_own_place(made, product, name):
    path = exported(made, product)[0]
    scene, source = (
        Scene(reader="nwcsaf-geo", filenames=[str(path)]),
        Scene(reader="abi_l1b", filenames=[str(min((made / "import/Sat_data").iterdir()))]),
    )
    scene.load([name, f"{name}_pal"])
    source.load(["C14"])
    area = source["C14"].attrs["area"]
    placed = pyproj.Proj(area.crs)(*scene[name].attrs["area"].get_lonlats())
    assert np.abs(np.subtract(placed, area.get_proj_coords())).max() < 0.05 * area.pixel_size_x
    np.testing.assert_array_equal(scene[name].values, read(path)[name])
    assert scene[name].dtype == (np.float32 if product == "CTTH" else np.uint8)
    assert scene[f"{name}_pal"].shape == (256, 3)
    assert cf_errors(path) == []


def test_satpy_draws_the_standard_pictures(made):
    from satpy.enhancements.enhancer import get_enhanced_image

    scene = Scene(
        reader="nwcsaf-geo",
        filenames=[str(exported(made, product)[0]) for product in CLOUD_PRODUCTS],
    )
    scene.load(
        names := [
            "cloudmask",
            "cloudtype",
            "cloud_top_pressure",
            "cloud_top_height",
            "cloud_top_phase",
        ]
    )
    for name in names:
        pixels = np.array(get_enhanced_image(scene[name]).pil_image().convert("RGBA"))
        assert len(np.unique(pixels.reshape(-1, 4), axis=0)) > 1, name
    for name, product, key in (
        ("cloudtype", "CT", "ct"),
        ("cloud_top_phase", "CMIC", "cmic_phase"),
    ):
        own, drawn = read(exported(made, product)[0]), get_enhanced_image(scene[name]).pil_image()
        expected = own[f"{key}_pal"][own[key].astype(int)]
        cloudy = read(exported(made, "CMA")[0])["cma"] == 1
        np.testing.assert_allclose(np.array(drawn.convert("RGB"))[cloudy], expected[cloudy], atol=1)


@pytest.mark.parametrize("pattern", ["CMA_MSG4_MSG-N*", "CT_MSG4*", "CMA_MSG4_AvTbed*083000Z.nc"])
def test_real_products_keep_their_classes_and_places(shared, pattern):
    (path,) = (shared / "data/files/nwcgeo").glob(f"S_NWC_{pattern}")
    product, name = read_product(path), pattern.partition("_")[0].lower()
    with netCDF4.Dataset(path) as file:
        np.testing.assert_array_equal(product.variables[name].counts, file[name][:].filled(255))
        if "lat" in file.variables:
            assert product.grid.pixel(
                file["lat"][300, 500], file["lon"][300, 500]
            ) == pytest.approx((300, 500), abs=0.2)


def as_v2025(source, target):
    """Rewrite a product with a time dimension, and lengths in units of the satellite's height."""
    with netCDF4.Dataset(source) as old, netCDF4.Dataset(target, "w") as new:
        old.set_auto_maskandscale(False)
        about, height = {key: old.getncattr(key) for key in old.ncattrs()}, 35786023
        about |= {
            key: value / height
            for key, value in about.items()
            if key.startswith("gdal") and key != "gdal_projection"
        }
        about["gdal_projection"] = (
            f"+proj=geos +a={6378137 / height} +b={6356752.31414 / height} +lon_0=-75 +h=1.000000"
            f" +sweep=x"
        )
        new.setncatts(about | {"source": "NWC/GEO version v2025.1"})
        for name, size in {
            "time": 1,
            **{name: len(size) for name, size in old.dimensions.items()},
        }.items():
            new.createDimension(name, size)
        for name, variable in (
            (n, v) for n, v in old.variables.items() if v.dimensions == ("ny", "nx")
        ):
            copy = new.createVariable(
                name, variable.dtype, ("time", "ny", "nx"), fill_value=variable._FillValue
            )
            copy[0] = (
                np.where(variable[:] < 65535, 4440, 65535) if name == "ctth_pres" else variable[:]
            )
            copy.setncatts(
                {key: variable.getncattr(key) for key in variable.ncattrs() if key != "_FillValue"}
            )


def test_external_clouds_on_a_larger_grid_give_the_winds_heights(made, tmp_path):
    config = LIGHT.replace('"none"', '"external"').replace(
        "[hrw]", "[hrw]\nUSE_MICROPHYSICS = 1\nQI_THRESHOLD_USEFORECAST = 0"
    )
    make_root(tmp_path, config + INNER, slots=(0, 1))
    (folder := tmp_path / "import/NWC_data").mkdir()
    for product in CLOUD_PRODUCTS:
        first, second = exported(made, product)
        shutil.copy(first, folder)
        as_v2025(second, folder / second.name)
    assert [slot["status"] for slot in named(run_once(tmp_path), "slot_done")] == ["ok", "ok"]
    assert set(read(exported(tmp_path, "HRW")[1])["air_pressure"].round()) == {44400}
    assert read(exported(tmp_path, "EXIM", "EXIM-CT")[0])["ct"].shape == (2, 90, 92)
    assert not exported(tmp_path, "CT")


def test_rain_products_work_with_any_clouds_and_a_bad_one_harms_no_other(shared, tmp_path):
    weather = replace(
        SMALL.weather, centre=(48, 8), epoch=SMALL.weather.epoch.replace(2018, 6, 1, 12)
    )
    feed = replace(
        SMALL,
        weather=weather,
        satellite="MSG4",
        format="seviri_hrit",
        sector="full_disk",
        channels=["IR108"],
        cadence_minutes=15,
    )
    config = (
        LIGHT.replace("GOES16", "MSG4")
        .replace("IR112", "IR108")
        .replace("[exim]", '[exim]\nproducts = ["CRR", "CRR-Ph", "PC"]')
    )
    with pytest.MonkeyPatch.context() as patch:
        from nwcd.model.instruments import SATELLITES

        patch.setitem(SATELLITES, "MSG4", replace(SATELLITES["MSG4"], longitude_deg=0.0))
        make_root(tmp_path, config + INNER.replace("30, -65", "48, 8"), feed, (0, 1))
    (folder := tmp_path / "import/NWC_data").mkdir()
    for path in (shared / "data/files/nwcgeo").glob("*CRR_*T12[01]*"):
        shutil.copyfile(path, folder / path.name)
    name = "S_NWC_CRR-Ph_MSG4_Europe-VISIR_20180601T120000Z.nc"
    shutil.copyfile(shared / "data/files/nwcgeo" / name, folder / name)
    with netCDF4.Dataset(folder / name, "r+") as file:
        file.gdal_projection = file.gdal_projection.replace("lon_0=0", "lon_0=9")
    (folder / "S_NWC_PC_MSG4_Europe-VISIR_20180601T121500Z.nc").write_bytes(b"\x89HDF damaged")
    log = run_once(tmp_path)
    assert sorted(event["file"].split("_")[-4] for event in named(log, "input_rejected")) == [
        "CRR-Ph",
        "PC",
    ]
    assert exported(tmp_path, "EXIM", "EXIM-IR108")
    with (
        netCDF4.Dataset(exported(tmp_path, "EXIM", "EXIM-CRR")[0]) as ours,
        netCDF4.Dataset(next(folder.glob("*CRR_*"))) as theirs,
    ):
        assert (ours["crr_intensity"].dtype, ours["crr_intensity"].scale_factor) == (
            np.uint16,
            theirs["crr_intensity"].scale_factor,
        )
        np.testing.assert_array_equal(ours["crr_pal"][:].data, theirs["crr_pal"][:].data)
        assert ours["crr_intensity"][1].max() > 1
