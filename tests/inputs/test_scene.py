"""The library's ways to a scene, against the daemon's jobs and against satpy."""

import subprocess
import sys
from dataclasses import replace

import dask
import numpy as np
import pytest
import satpy

import nwcd
from nwcd.store.layout import Layout
from nwcd.store.workspace import load_scene
from tests.inputs.feeds import FEEDS
from tests.support import SMALL, make_root, run_jobs

pytestmark = pytest.mark.filterwarnings("ignore:the files lack")
TINY = replace(SMALL, size=(12, 16))


@pytest.fixture(autouse=True)
def one_thread():
    with dask.config.set(scheduler="synchronous"):
        yield


def loaded(paths, reader, bands, **options):
    scene = satpy.Scene(reader=reader, filenames=list(map(str, paths)))
    scene.load(bands, **options)
    return scene


def assert_same_scene(theirs, ours, seconds):
    """Compare where ``ours`` lies, which must be within ``theirs``."""
    assert (theirs.satellite, theirs.slot) == (ours.satellite, ours.slot)
    assert list(theirs.images) == list(ours.images)
    assert list(theirs.fine_images) == list(ours.fine_images)
    window, _ = theirs.grid.overlap(ours.grid)
    np.testing.assert_allclose(theirs.sun_zenith_deg[window], ours.sun_zenith_deg, atol=0.01)
    for name in ours.images:
        for other, image in (
            (theirs.images[name], ours.images[name]),
            (theirs.finest(name), ours.finest(name)),
        ):
            assert other.grid.window(*image.grid.corner_in(other.grid), *image.grid.shape).matches(
                image.grid
            )
            (rows, columns), _ = other.grid.overlap(image.grid)
            np.testing.assert_allclose(other.values[rows, columns], image.values, atol=0.01)
            np.testing.assert_allclose(
                other.line_time_s[rows], image.line_time_s, rtol=0, atol=seconds
            )


def test_importing_nwcd_loads_neither_numba_nor_satpy():
    program = (
        "import sys, nwcd; assert 'open_scene' in dir(nwcd); nwcd.Scene, nwcd.open_scene;"
        "assert not {'numba', 'satpy'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", program], check=True)


@pytest.mark.parametrize("case", ["abi_meso", "hrit", "hsd"])
def test_open_scene_gives_the_daemons_values(tmp_path, case):
    feed, _, options = FEEDS[case]
    feed = replace(feed, size=(24, 32))
    config = f"""
        satellite = "{feed.satellite}"
        channels = {list(feed.channels)}
        regions = [{{id = "r", centre = {list(feed.weather.centre)}, size = [20, 30]}}]
        clouds.source = "none"
        hrw.AMV_BANDS = {list(feed.channels)}
    """
    make_root(tmp_path, config, None)
    layout = Layout(tmp_path)
    paths = feed.write_scan(layout.satellite_input, 0, **options)
    run_jobs(tmp_path, lambda name: name in ("SETUP", *(f"SAT-{c}" for c in feed.channels)))
    theirs = load_scene(layout.work("r", feed.slot(0)))
    ours = nwcd.open_scene(map(str, paths), centre=feed.weather.centre, size=(20, 30))
    assert ours.to_xarray().identical(theirs.to_xarray())
    assert list(ours.fine_images) == list(theirs.fine_images) == feed.channels[1:]
    for name, image in ours.fine_images.items():
        np.testing.assert_array_equal(image.values, theirs.fine_images[name].values)
        np.testing.assert_array_equal(image.line_time_s, theirs.fine_images[name].line_time_s)


def test_a_scene_as_a_dataset(tmp_path):
    (path,) = TINY.write_scan(tmp_path, 0)
    scene = nwcd.open_scene(path, channels="c14")
    dataset = scene.to_xarray()
    assert dataset["IR112"].dims == ("ny", "nx")
    assert dataset["IR112"].units == "K"
    np.testing.assert_array_equal(dataset["IR112"], scene.images["IR112"].values)
    assert dataset["IR112_time"][0] == np.datetime64(TINY.slot(0).replace(tzinfo=None))
    assert float(dataset["lat"][6, 8]) == pytest.approx(TINY.weather.centre[0], abs=0.03)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"files": []}, "none were given"),
        ({"channels": ["IR999"]}, "has no channel 'IR999'"),
        ({"channels": ["C08"]}, "lack WV062; they hold IR112"),
        ({"centre": (10, -70)}, "both `centre` and `size`"),
        ({"centre": (10, -70), "size": (0, 5)}, "size: "),
        ({"centre": (0, 100), "size": (5, 5)}, "out of sight"),
        ({"centre": (-40, -70), "size": (5, 5)}, "no valid pixel"),
    ],
)
def test_wrong_arguments_are_explained(tmp_path, arguments, words):
    with pytest.raises(nwcd.ConfigError, match=words):
        nwcd.open_scene(**{"files": TINY.write_scan(tmp_path, 0)} | arguments)


def test_wrong_files_are_named(tmp_path):
    (first,) = TINY.write_scan(tmp_path, 0)
    (later,) = TINY.write_scan(tmp_path, 1)
    with pytest.raises(nwcd.InputError, match="another scan") as caught:
        nwcd.open_scene([later, first])
    assert caught.value.file == str(later)
    with pytest.raises(nwcd.InputError, match=r"absent\.nc: cannot be read"):
        nwcd.open_scene(tmp_path / "absent.nc")


def test_from_satpy_on_real_abi(shared):
    paths = sorted((shared / "data/files/abi").iterdir())
    ours = nwcd.open_scene(paths, centre=(40, -95), size=(60, 80))
    whole = loaded(paths, "abi_l1b", ["C08"])
    assert_same_scene(nwcd.Scene.from_satpy(whole), ours, seconds=0.01)
    # A crop has lost its place in the scan, but its lines must follow at the scan's pace.
    crop = nwcd.Scene.from_satpy(whole.crop(ll_bbox=(-99, 38, -91, 42)))
    assert_same_scene(crop, ours, seconds=79)
    pace = [np.diff(scene.images["WV062"].line_time_s).mean() for scene in (crop, ours)]
    assert pace[0] == pytest.approx(pace[1], rel=1e-3)


@pytest.mark.parametrize(
    ("time", "bands", "centre", "corner"),
    [
        ("201001191200", ["IR_108", "IR_039"], (55, 5), "native"),
        ("201001191200", ["IR_108"], (55, 5), "NE"),
        ("201604281230", ["VIS006", "HRV"], (67, 9), "native"),
    ],
)
def test_from_satpy_on_real_seviri(shared, time, bands, centre, corner):
    paths = sorted((shared / "data/files/seviri").glob(f"*{time}*"))
    ours = nwcd.open_scene(paths, channels=bands, centre=centre, size=(20, 40))
    theirs = loaded(paths, "seviri_l1b_hrit", bands, upper_right_corner=corner, pad_data=False)
    assert_same_scene(nwcd.Scene.from_satpy(theirs), ours, seconds=0.01)


def test_from_satpy_with_mixed_resolutions_and_with_fine_channels_alone(tmp_path):
    paths = replace(TINY, channels=["VIS06", "IR112"]).write_scan(tmp_path, 0)
    theirs = loaded(paths, "abi_l1b", ["C02", "C14"])
    assert_same_scene(nwcd.Scene.from_satpy(theirs), nwcd.open_scene(paths), seconds=3)
    del theirs["C14"]
    area = theirs["C02"].attrs["area"]
    theirs["C02"] = theirs["C02"][1:, 2:].assign_attrs(area=area[1:, 2:])
    cropped = nwcd.Scene.from_satpy(theirs).images["VIS06"].values
    np.testing.assert_allclose(
        cropped, nwcd.open_scene(paths).images["VIS06"].values[1:, 1:], atol=0.01
    )


def test_from_satpy_refuses_what_it_cannot_use(tmp_path):
    from pyresample import create_area_def

    paths = TINY.write_scan(tmp_path, 0)
    with pytest.raises(nwcd.ConfigError, match="holds nothing"):
        nwcd.Scene.from_satpy(satpy.Scene())
    with pytest.raises(nwcd.ConfigError, match="holds radiance"):
        nwcd.Scene.from_satpy(loaded(paths, "abi_l1b", ["C14"], calibration="radiance"))
    plain = create_area_def("plain", "EPSG:4326", shape=TINY.size, area_extent=(0, 0, 16, 12))
    for key, value, words in (
        ("area", plain, "not on a geostationary grid"),
        ("platform_name", "NOAA-20", "NOAA-20"),
        ("modifiers", ("co2_corrected",), "co2_corrected"),
        ("units", "degC", "degC"),
    ):
        scene = loaded(paths, "abi_l1b", ["C14"])
        scene["C14"].attrs[key] = value
        with pytest.raises(nwcd.ConfigError, match=words):
            nwcd.Scene.from_satpy(scene)
