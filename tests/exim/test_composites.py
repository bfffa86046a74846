"""satpy's composites from forecast files."""

import shutil
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from satpy import Scene
from satpy.enhancements.enhancer import get_enhanced_image

from nwcd.config.configuration import Operator
from nwcd.geo.grid import Grid
from nwcd.io.netcdf.forecast_writer import Heading, write_forecast
from nwcd.model.forecast import Forecast, imagery_variable, pack
from nwcd.model.instruments import SATELLITES
from tests.support import run_jobs

CASE = "data/cases/goes16-20191008-tehuantepec-convection/import"
CONFIG = """
satellite = "GOES16"
cadence_minutes = 10
channels = ["WV062", "WV074", "IR085", "IR096", "IR103", "IR112", "IR123", "IR133"]
[hrw]
AMV_BANDS = ["IR112"]
OUTPUT_FORMAT = []
[exim]
channels = ["WV062", "WV074", "IR085", "IR096", "IR103", "IR112", "IR123"]
products = ["CT", "CMIC"]
leads = [30]
clear_sky = "fill"
per_lead_files = true
"""
SLOT = datetime(2024, 6, 1, 12, tzinfo=UTC)


def picture(scene, name):
    return np.asarray(get_enhanced_image(scene[name]).pil_image().convert("RGB"), int)


def opened(paths, names, reader="nwcd_exim", **options):
    scene = Scene(reader=reader, filenames=list(map(str, paths)), reader_kwargs=options)
    scene.load(names)
    return scene


def test_lead_0_is_satpys_own_picture_and_later_leads_are_saved(shared, tmp_path):
    files = sorted((shared / CASE).glob("Sat_data/*"))
    starts = sorted({path.name.split("_s")[1][:11] for path in files})
    first, second = ([path for path in files if f"_s{start}" in path.name] for start in starts[:2])
    for path in [*first, *second, *(shared / CASE).glob("NWP_data/*")]:
        folder = tmp_path / "import" / path.parent.name
        folder.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(path, folder / path.name)
    (tmp_path / "nwcd.toml").write_text(CONFIG)
    run_jobs(tmp_path)
    forecasts = list(tmp_path.glob("export/EXIM/*"))
    imagery, clouds = ["airmass", "dust"], ["cloudtype", "cloud_top_phase"]

    analysis = opened(forecasts, imagery + clouds, lead=0)
    level_1 = opened(second, imagery, "abi_l1b")
    for name in imagery:  # files hold hundredths of a kelvin
        np.testing.assert_allclose(analysis[name], level_1[name], atol=0.02)
        assert np.abs(picture(analysis, name) - picture(level_1, name)).mean() < 0.2
    products = [max(tmp_path.glob(f"export/{name}/*.nc")) for name in ("CT", "CMIC")]
    observed = opened(products, clouds, "nwcsaf-geo")
    for name in clouds:
        np.testing.assert_array_equal(picture(analysis, name), picture(observed, name))

    later = opened(forecasts, [*imagery, "cloudtype"])  # from the files of one lead
    assert later.start_time - analysis.start_time == timedelta(minutes=30)
    later.save_datasets(writer="simple_image", base_dir=str(tmp_path / "pictures"))
    assert len(list(tmp_path.glob("pictures/*.png"))) == 3
    stacked = opened(tmp_path.glob("export/EXIM/*Z.nc"), ["airmass"], lead=30)
    np.testing.assert_array_equal(stacked["airmass"], later["airmass"])


def write(folder, satellite, names, slot=SLOT):
    """Write flat images, of 200 K plus half the square of the channel's number, plus the lead."""
    platform = SATELLITES[satellite]
    grid = Grid.full_disk(platform).window(1500, 1500, 6, 8)
    paths = []
    for channel in map(platform.channel, names):
        variable, packing = imagery_variable(channel)
        flat = np.full(grid.shape, 200 + channel.number**2 / 2, np.float32)
        frames = [{variable: pack(flat + lead, packing)} for lead in (0, 15, 30)]
        made = Forecast(
            field=channel.name,
            slot=slot,
            grid=grid,
            leads_minutes=(0, 15, 30),
            variable_attributes={variable: packing},
            palettes={},
            frames=frames.__iter__,
        )
        times = (slot.timestamp(),) * 2
        heading = Heading(channel.name, satellite, "r", "NR", slot, times, grid, Operator())
        paths += write_forecast(folder, heading, made, per_lead=True)
    return paths


@pytest.mark.parametrize(
    ("satellite", "airmass", "dust", "band"),
    [
        ("MSG3", "WV062 WV073 IR097 IR108", "IR120 IR108 IR108 IR087", "WV_062"),
        ("MTI1", "WV063 WV073 IR097 IR105", "IR123 IR105 IR105 IR087", "wv_63"),
        ("GOES19", "WV062 WV074 IR096 IR103", "IR123 IR103 IR112 IR085", "C08"),
        ("HIMA09", "WV062 WV073 IR096 IR112", "IR124 IR104 IR112 IR086", "B08"),
    ],
)
def test_each_series_makes_its_composites_of_the_right_channels(
    tmp_path, satellite, airmass, dust, band
):
    names = sorted({*airmass.split(), *dust.split()})
    paths = write(tmp_path, satellite, names)
    scene = opened(paths, ["airmass", "dust", band, *names], lead=15)
    for composite, recipe in (("airmass", airmass), ("dust", dust)):
        a, b, c, d = (float(scene[name][0, 0]) for name in recipe.split())
        np.testing.assert_allclose(scene[composite][:2, 0, 0], [a - b, c - d], atol=1e-3)
    number = SATELLITES[satellite].channel(airmass.split()[0]).number
    assert float(scene[6.2][0, 0]) == pytest.approx(215 + number**2 / 2)
    assert scene[band].shape == scene[band].attrs["area"].shape


def test_a_scene_is_of_one_slot_and_lead(tmp_path):
    stacked, early, late = write(tmp_path, "MSG3", ["IR108"])
    other, *_ = write(tmp_path, "MSG3", ["IR120"], SLOT + timedelta(minutes=15))
    for paths, options, message in [
        ([stacked], {}, r"holds the leads \[0, 15, 30\]"),
        ([stacked], {"lead": 20}, "holds the leads"),
        ([early], {"lead": 30}, "none of the files has lead 30"),
        ([early, late], {}, "differ in slot, region or lead"),
        ([stacked, other], {"lead": 15}, "differ in slot, region or lead"),
    ]:
        with pytest.raises(ValueError, match=message):
            opened(paths, ["IR108"], **options)
