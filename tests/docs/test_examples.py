"""The examples on simulated files, and the README's program on real ones."""

import re
import runpy
import sys

import numpy as np
import pytest
import satpy

import nwcd
from nwcd.simulate.feed import Feed
from nwcd.simulate.observe import sky_of
from nwcd.simulate.weather import Layer, Weather
from tests.docs.reference import DOCS

EXAMPLES = DOCS.parent / "examples"
LAYER = Layer(60000, 12.0, 5.0, cover=0.5, optical_thickness=25)  # 13 m/s
FEED = Feed(Weather(layers=(LAYER,)), ["WV062", "IR112", "IR123"], (120, 160))
CASE = "data/cases/goes16-20190413-ohio-jet/import"


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    root = tmp_path_factory.mktemp("examples")
    FEED.write(root, range(5))
    return root


@pytest.fixture
def printed(root, monkeypatch, capsys):
    """A function that runs an example, and returns its figures by their labels."""

    def run(name):
        monkeypatch.setattr(sys, "argv", [name, str(root)])
        runpy.run_path(str(EXAMPLES / name), run_name="__main__")
        lines = re.findall(r"^(.+): (\S+)", capsys.readouterr().out, re.M)
        return {label: float(figure) for label, figure in lines}

    return run


def test_the_clouds_example_finds_the_simulated_layer(printed):
    figures = printed("clouds.py")
    cloudy = sky_of(FEED.weather, FEED.scan(0)).optical_thickness.sum(0) > 0.3
    assert figures["Cloud cover"] == pytest.approx(100 * cloudy.mean(), abs=3)
    assert figures["Median cloud top"] == pytest.approx(600, abs=20)


def test_the_winds_example_finds_the_simulated_wind(printed):
    figures = printed("winds.py")
    assert figures["Winds"] > 20
    assert figures["Median speed"] == pytest.approx(13, abs=0.3)
    assert figures["Median pressure"] == pytest.approx(600, abs=30)


def test_the_forecast_example_beats_persistence(printed):
    figures = printed("forecast.py")
    assert 0 < figures["Forecast RMSE"] < 0.25 * figures["Persistence RMSE"]


@pytest.mark.parametrize("example", sorted(EXAMPLES.glob("*.py")), ids=lambda path: path.name)
def test_an_example_uses_only_public_names(example):
    text = example.read_text()
    used = set(re.findall(r"\bnwcd(?:\.\w+)+", text))
    listed = set(re.findall(r"^### `(.+)`$", (DOCS / "library.md").read_text(), re.M))
    assert used
    assert used <= listed
    assert "from nwcd" not in text


def test_the_library_goes_from_real_files_to_winds(shared):
    folder = shared / CASE
    first = sorted(folder.glob("Sat_data/*_s20191031700*"))
    second = sorted(folder.glob("Sat_data/*_s20191031710*"))
    satpy_scene = satpy.Scene(reader="abi_l1b", filenames=list(map(str, second)))
    satpy_scene.load(satpy_scene.available_dataset_names())
    grib_files = sorted(folder.glob("NWP_data/*"))

    earlier = nwcd.open_scene(first)
    later = nwcd.Scene.from_satpy(satpy_scene)
    nwp = nwcd.open_nwp(grib_files, later)
    clouds = nwcd.clouds.retrieve(later, nwp)
    # The case's NWP winds are of another day, so its own configuration leaves that test out too.
    settings = nwcd.HrwSettings(QI_THRESHOLD=80, QI_THRESHOLD_USEFORECAST=0)
    found = nwcd.hrw.find_winds(earlier, later, nwp, clouds, channel="IR112", settings=settings)

    winds = found.to_xarray()
    high = winds["air_pressure"].values < 40_000
    assert winds["quality_index_without_forecast"].min() >= 80
    # Plausible for a jet stream. tests/hrw measures the accuracy.
    assert high.sum() > 50
    assert 30 < np.median(winds["wind_speed"].values[high]) < 80
    assert 200 < np.median(winds["wind_from_direction"].values[high]) < 270
