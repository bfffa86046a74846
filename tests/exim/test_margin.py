"""The margin around a region, from which the forecasts take what flows in."""

import shutil
from dataclasses import replace

import numpy as np
import pytest
from pyproj import Geod

from nwcd.exim.evolution import Trend
from nwcd.geo.grid import Grid
from nwcd.geo.margin import strips, window_of, with_margin
from nwcd.model.instruments import SATELLITES
from nwcd.products.margin import image_jobs
from nwcd.simulate.feed import Feed
from nwcd.simulate.observe import observe
from nwcd.simulate.weather import Layer, Weather
from nwcd.store.margin import margin_folder
from tests.support import exported, make_root, read, run_jobs

DISK = Grid.full_disk(SATELLITES["MSG4"])
JET = Weather(layers=(Layer(35000, 30.0, 10.0, cover=0.6, optical_thickness=25),))
FEED = Feed(JET, ["IR112"], (130, 130))
SIZE = 56
INFLOW = np.s_[:, :12]  # in 20 minutes the cloud moves about 17 pixels east


def forecast(root, exim="", feed=FEED, size=SIZE, clouds="none"):
    config = f"""
        satellite = "GOES16"
        channels = {list(feed.channels)}
        regions = [{{id = "r", centre = {list(JET.centre)}, size = [{size}, {size}]}}]
        clouds.source = "{clouds}"
        hrw.OUTPUT_FORMAT = "NCF"
        [exim]
        leads = [20]
        {exim}
    """
    results = run_jobs(make_root(root, config, feed, (0, 1)))
    assert not any(result.degraded for result in results.values())
    return results


def last(root, field="IR112"):
    return read(exported(root, "EXIM", f"EXIM-{field}")[-1])


def inflow_skill(images):
    """Return the RMSE at the inflow edge over that of persistence."""
    region = FEED.window.around(*JET.centre, SIZE, SIZE)
    truth = observe(JET, FEED.scan(3), ["IR112"])["IR112"].values[window_of(region, FEED.window)]
    plain, own = (np.sqrt(np.mean((image - truth)[INFLOW] ** 2)) for image in images)
    return own / plain


def test_the_margin_holds_all_that_is_within_reach():
    random = np.random.default_rng(1)
    for lat, lon in [(0, 0), (52, 10), (-35, 50), (5, -66), (74, 0)]:
        region = DISK.around(lat, lon, 90, 140)
        wide = with_margin(region, DISK, 360e3)
        places = region.latlon(random.uniform(0, 89, 2000), random.uniform(0, 139, 2000))
        bearings = random.uniform(0, 360, 2000)
        lons, lats, _ = Geod(ellps="WGS84").fwd(*places[::-1], bearings, np.full(2000, 350e3))
        row, column = wide.pixel(lats, lons)
        assert np.isfinite(row).sum() > 200
        assert not np.any((row < -1) | (row > wide.rows) | (column < -1) | (column > wide.columns))
        assert wide.rows - region.rows <= 2 * 128  # 360 km is 120 pixels at the nadir


def test_the_margin_ends_with_the_sector():
    sector = DISK.around(0, 0, 500, 500)
    assert with_margin(sector, sector, 360e3) == sector
    over_the_edge = sector.window(-10, 20, 100, 100)
    wide = with_margin(over_the_edge, sector, 360e3)
    assert wide.corner_in(sector) == (-10, 0)


def test_strips_cover_the_margin():
    wide = DISK.around(0, 0, 100, 120)
    region = wide.window(10, 24, 70, 80)
    covered = np.zeros(wide.shape, bool)
    for grid in (region, *strips(region, wide, 8).values()):
        covered[window_of(grid, wide)] = True
    assert covered.all()


def test_cloud_flows_in_and_other_products_stay_as_they_are(tmp_path):
    feed = replace(FEED, channels=["IR112", "IR123"])
    common = 'clear_sky = "fill"\nmembers = 2\n'
    forecast(tmp_path / "on", common, feed, clouds="builtin")
    forecast(tmp_path / "off", common + "margin_speed_ms = 0", feed, clouds="builtin")
    for field, variable in [
        ("IR112", "brightness_temperature"),
        ("ENS-IR112", "brightness_temperature_mean"),
        ("CT", "ct"),
    ]:
        on, off = (last(tmp_path / name, field)[variable] for name in ("on", "off"))
        np.testing.assert_equal(on[0], off[0])
        assert np.isfinite(on[1]).all()
        assert np.isnan(off[1][INFLOW]).mean() > 0.5
    assert inflow_skill(last(tmp_path / "on")["brightness_temperature"]) < 0.4
    for product in ("CMA", "CTTH", "HRW"):
        on, off = (read(exported(tmp_path / name, product)[-1]) for name in ("on", "off"))
        np.testing.assert_equal(on, off)


def test_a_channel_grows_within_its_leaders_limits(tmp_path, monkeypatch):
    change = Trend.change
    led = []

    def note_leader(trend, minutes):
        led.append(trend.leader is not None)
        return change(trend, minutes)

    monkeypatch.setattr(Trend, "change", note_leader)
    forecast(tmp_path, 'channels = ["IR123"]', replace(FEED, channels=["IR112", "IR123"]))
    assert list(tmp_path.glob("tmp/slots/r/*/margin"))
    assert led
    assert all(led)


def test_a_large_region_takes_its_clouds_from_strips(tmp_path):
    forecast(tmp_path, 'products = ["CMA"]\nmargin_speed_ms = 25', size=96, clouds="builtin")
    assert list(tmp_path.glob("tmp/slots/r/*/margin/west"))
    mask = last(tmp_path, "CMA")["cma"][1]
    assert np.isfinite(mask[:, 4:12]).mean() > 0.95
    assert 0.2 < np.nanmean(mask[:, 4:12]) < 0.9


def test_winds_alone_bring_cloud_in(tmp_path):
    forecast(tmp_path, 'motion = "amv"', size=90)
    assert np.isfinite(last(tmp_path)["brightness_temperature"][1]).mean() > 0.99


def test_a_fine_channel_has_a_margin(tmp_path):
    feed = replace(FEED, channels=["VIS06"], size=(100, 100))
    forecast(tmp_path, 'channels = ["VIS06"]\nhigh_resolution = ["VIS06"]', feed)
    images = last(tmp_path, "VIS06")["reflectance"]
    assert images.shape[1] > SIZE
    assert np.isfinite(images).all()


@pytest.mark.parametrize("lacking", [0, 1])
def test_a_slot_without_a_margin_serves_beside_one_with(tmp_path, monkeypatch, lacking):
    set_up_margin = image_jobs.set_up_margin

    def set_up_and_lose(request):
        result = set_up_margin(request)
        if request.slot == FEED.slot(lacking):
            shutil.rmtree(margin_folder(request.work))
        return result

    monkeypatch.setattr(image_jobs, "set_up_margin", set_up_and_lose)
    forecast(tmp_path)
    images = last(tmp_path)["brightness_temperature"]
    if lacking == 0:
        assert inflow_skill(images) < 0.5
    else:
        assert np.isnan(images[1][INFLOW]).mean() > 0.9
