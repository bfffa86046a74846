"""The demo, and the commands that a user then tries on what it made."""

import json

import numpy as np
import pytest
from PIL import Image
from scipy.ndimage import maximum_filter, minimum_filter

from nwcd.io.netcdf.forecast_reader import open_forecast
from nwcd.plot.isolines import draw_isolines
from nwcd.plot.view import WHOLE
from tests.support import exported, nwcd, read


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    root = tmp_path_factory.mktemp("demo")
    nwcd("demo", "--root", root)
    return root


def assert_is_a_picture(path):
    assert len(Image.open(path).convert("RGB").getcolors(1 << 24)) > 100


def test_the_demo_leaves_pictures_of_winds_and_a_forecast(demo):
    pictures = list(demo.rglob("*.png"))
    for word in ("winds", "forecast"):
        assert_is_a_picture(next(path for path in pictures if word in path.name))


def test_verify_finds_the_rmse_that_numpy_finds(demo, tmp_path):
    said = nwcd(
        "verify", "--root", demo, "--json", "--field", "IR112", "--plot", tmp_path / "a.png"
    )
    row = json.loads(said.stdout)["scores"][0]
    images = [read(path)["brightness_temperature"] for path in exported(demo, "EXIM", "EXIM-IR112")]
    step = row["lead"] // 10
    errors = [made[1] - seen[0] for made, seen in zip(images, images[step:], strict=False)]
    assert row["forecast"]["rmse"] == pytest.approx(
        np.sqrt(np.nanmean(np.square(errors))), rel=0.01
    )
    assert row["forecast"]["rmse"] < row["persistence"]["rmse"]
    assert "CT" in nwcd("verify", "--root", demo).stdout
    assert_is_a_picture(tmp_path / "a.png")


def test_exim_moves_a_product_by_a_files_winds(demo, tmp_path):
    masks = exported(demo, "CMA")
    winds = "--winds", exported(demo, "HRW")[1], "--motion", "amv"
    (made,) = nwcd("exim", masks[1], *winds, "--leads", "20", "-o", tmp_path).stdout.split()
    forecast, observed = read(made)["cma"][-1], read(masks[3])["cma"]
    known = np.isfinite(forecast)
    assert np.mean((forecast != observed)[known]) < 0.7 * np.mean(read(masks[1])["cma"] != observed)


@pytest.mark.parametrize("pattern", ["HRW/*TRAJ*.nc", "CTTH/*.nc", "EXIM/*EXIM-CT_*.nc"])
def test_plot_draws(demo, tmp_path, pattern):
    nwcd("plot", max((demo / "export").glob(pattern)), "-o", tmp_path / "a.png")
    assert_is_a_picture(tmp_path / "a.png")


def test_isolines_follow_the_forecast(demo):
    with open_forecast(exported(demo, "EXIM", "EXIM-IR112")[1]) as file:
        lead = file.leads[-1]
        picture = draw_isolines(file, lead, file.main, None, None, [-25], WHOLE)
        images = [file.at(minutes).values() for minutes in (lead, 0)]
    (lines,) = picture.axes[0].collections
    column, row = np.rint(lines.get_paths()[0].vertices).astype(int).T
    cold = [image < 248.15 for image in images]
    edges = [maximum_filter(area, 3) & ~minimum_filter(area, 3) for area in cold]
    on_forecast, on_analysis = (edge[row, column].mean() for edge in edges)
    assert on_forecast > 0.9
    assert on_analysis < 0.5


def test_plot_animates(demo, tmp_path):
    nwcd("plot", exported(demo, "EXIM", "EXIM-IR112")[0], "--loop", "-o", tmp_path / "a.gif")
    assert Image.open(tmp_path / "a.gif").n_frames > 2


def test_the_demo_gives_a_probability_of_cloud_that_beats_the_single_forecast(demo):
    probability = read(exported(demo, "EXIM", "EXIM-ENS-CMA")[0])["cloud_probability"]
    single = read(exported(demo, "EXIM", "EXIM-CMA")[0])["cma"]
    np.testing.assert_array_equal(probability[0], single[0])
    observed = read(exported(demo, "CMA")[3])["cma"]
    errors = np.array([probability[2] - observed, single[2] - observed])
    ensemble_brier, single_brier = np.mean(errors[:, np.isfinite(errors).all(axis=0)] ** 2, axis=1)
    assert ensemble_brier < single_brier
