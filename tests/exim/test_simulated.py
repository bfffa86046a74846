"""The forecasts' options, on simulated layers."""

from dataclasses import replace
from datetime import timedelta

import netCDF4
import numpy as np
import pytest
from satpy import Scene

from nwcd.exim.imagery import Ground, forecast_image
from nwcd.exim.step import Step
from nwcd.io.netcdf.forecast_reader import open_forecast
from nwcd.plot.images import draw_forecast
from nwcd.simulate.feed import Feed
from nwcd.simulate.observe import observe, sky_of
from nwcd.simulate.weather import Layer, Weather
from tests.hrw.scenes import CROSSING
from tests.support import LIGHT, SMALL, cf_errors, exported, make_root, read, run_jobs

THERMAL = ("IR039", "WV062", "WV074", "IR085", "IR112", "IR123")
COAST = Feed(
    Weather((26.5, -80.3), layers=(Layer(60000, 15, 4, cover=0.25, optical_thickness=25),)),
    THERMAL,
    (150, 170),
)


def forecast(root, feed, exim, slots=2):
    channels = ", ".join(f'"{name}"' for name in feed.channels)
    make_root(
        root,
        f'satellite = "GOES16"\nchannels = [{channels}]\n[hrw]\nOUTPUT_FORMAT = []\n[exim]\nleads'
        f" = [10, 25]\n{exim}",
        feed,
        range(slots),
    )
    return run_jobs(root)


def last(root, field="IR112"):
    return read(exported(root, "EXIM", f"EXIM-{field}")[-1])


def truth_at(feed, minutes, channel="IR112"):
    return observe(
        feed.weather,
        replace(feed.scan(1), start=feed.slot(1) + timedelta(minutes=minutes)),
        [channel],
    )[channel].values


def test_two_layers_beat_one_where_layers_cross(tmp_path):
    feed = replace(CROSSING, channels=THERMAL)
    errors = {}
    layers = {"one": "", "two": "infrared_layers = [[100, 500], [600, 1100]]"}
    for name, text in layers.items():
        forecast(
            tmp_path / name,
            feed,
            f'motion = "amv"\nclear_sky = "fill"\nchannels = ["IR112"]\nproducts = []\n{text}',
        )
        errors[name] = (last(tmp_path / name)["brightness_temperature"][2] - truth_at(feed, 25))[
            25:-25, 25:-25
        ]
    one, two = (np.sqrt(np.nanmean(error**2)) for error in errors.values())
    print(f"RMSE with one layer {one:.2f} K, with two {two:.2f} K")
    assert two < one


def test_the_ctth_check_moves_only_its_layer_and_fills_no_gap(tmp_path):
    forecast(
        tmp_path,
        replace(CROSSING, channels=THERMAL),
        'motion = "amv"\ninfrared_layers = [100, 500]\nctth_check = true',
    )
    tops = last(tmp_path, "CTTH")
    assert np.nanmax(tops["ctth_pres"][1:]) <= 50000 < np.nanmax(tops["ctth_pres"][0])
    assert 255 not in tops["exim_status_flag"]
    assert 255 not in last(tmp_path, "CT")["exim_status_flag"]


@pytest.mark.parametrize("motion", ["dense", "amv"])
def test_with_fill_coastlines_and_surface_classes_stay(tmp_path, motion):
    forecast(tmp_path, COAST, f'motion = "{motion}"\nclear_sky = "fill"')
    image = last(tmp_path)["brightness_temperature"]
    kind = last(tmp_path, "CT")["ct"]
    land = sky_of(COAST.weather, COAST.scan(1)).land
    mask = last(tmp_path, "CMA")["cma"]
    still_clear = (mask[0] == 0) & (mask[2] == 0)
    uncovered = (mask[0] == 1) & (mask[2] == 0)
    np.testing.assert_array_equal(image[2][still_clear], image[0][still_clear])
    assert np.mean((kind[2] == 2 - land)[kind[2] <= 2]) > 0.999
    contrast = [
        np.median(image[2][uncovered & own]) - np.median(image[0][still_clear & own])
        for own in (land, ~land)
    ]
    assert np.median(image[0][still_clear & land]) > np.median(image[0][still_clear & ~land]) + 3
    assert np.abs(contrast).max() < 1
    assert np.nanmedian(np.abs(image[2] - truth_at(COAST, 25))) < 0.7


@pytest.mark.parametrize("motion", ["dense", "amv"])
def test_masking_leaves_clear_sky_out_but_not_from_water_vapour(tmp_path, motion):
    forecast(tmp_path, COAST, f'motion = "{motion}"')
    window = last(tmp_path)
    vapour = last(tmp_path, "WV062")
    mask = last(tmp_path, "CMA")["cma"]
    assert np.isnan(window["brightness_temperature"][1][mask[1] == 0]).all()
    assert np.isfinite(window["brightness_temperature"][1][mask[1] == 1]).mean() > 0.99
    for made in (window, last(tmp_path, "CTTH")):
        clear = made["exim_cloud_free"] == 1
        assert np.mean(clear == (mask == 0)) > 0.999
        assert not clear[2, :, :8].any()  # the inflow edge
    assert "exim_cloud_free" not in vapour
    for field in ("IR112", "CTTH"):
        with open_forecast(exported(tmp_path, "EXIM", f"EXIM-{field}")[-1]) as file:
            picture = draw_forecast(file, 25, file.main, None)
        values, painted = (layer.get_array() for layer in picture.axes[1].images)
        assert np.mean(~painted.mask == (mask[2] == 0)) > 0.999
        assert (values.mask & painted.mask)[:, :8].all()
    assert np.isfinite(vapour["brightness_temperature"][2, 20:-20, 25:]).all()
    assert np.isnan(vapour["brightness_temperature"][2, :, :8]).all()
    np.testing.assert_array_equal(
        vapour["exim_status_flag"] == 0, np.isnan(vapour["brightness_temperature"])
    )


def test_snow_lends_nothing_to_uncovered_ground():
    values = np.full((20, 30), 280, "f4")
    sky = np.zeros((20, 30), "u1")
    values[:, :10] = 255
    sky[:, :10] = 3
    values[5:10, 10:14] = 220
    sky[5:10, 10:14] = 1
    step = Step(np.array([0, -10], "f4").reshape(2, 1, 1), 1)
    moved, *_ = next(
        forecast_image(values, [step], sky * 0 + 1, Ground(sky, sky * 0 + 1, True), sky > 9)
    )
    np.testing.assert_allclose(moved[5:10, 10:14], 280, atol=0.01)
    assert (moved[5:10, 20:24] == 220).all()


def test_without_winds_dense_uses_the_images_and_says_so(tmp_path):
    make_root(tmp_path, LIGHT.replace("[hrw]", "[hrw]\nAMV_BANDS = []"), slots=(0, 1))
    assert "motion_without_winds" in {
        note.event.name for result in run_jobs(tmp_path).values() for note in result.notes
    }
    image = last(tmp_path)["brightness_temperature"]
    assert np.nanmean(np.abs(image[1] - truth_at(SMALL, 10))) < 0.2 * np.mean(
        np.abs(image[0] - truth_at(SMALL, 10))
    )
    assert set(np.unique(last(tmp_path)["exim_status_flag"])) == {0, 254}


@pytest.fixture(scope="module")
def everything(tmp_path_factory):
    root = tmp_path_factory.mktemp("everything")
    options = (
        'channels = ["IR112", "VIS08"]\nhigh_resolution = ["VIS08"]\nradiance = true\n'
        'per_lead_files = true\nclear_sky = "fill"'
    )
    return root, forecast(root, replace(COAST, channels=(*THERMAL, "VIS08")), options, 3)


def test_a_fine_channel_is_forecast_at_its_own_resolution(everything):
    path = exported(everything[0], "EXIM", "EXIM-VIS08")[0]
    found = read(path)["reflectance"]
    truth = truth_at(COAST, 25, "VIS08")
    assert path.name == "S_NWC_EXIM-VIS08_GOES16_all-HR_20240601T161000Z.nc"
    assert np.nanmean(np.abs(found[2] - truth)) < 0.3 * np.mean(np.abs(found[0] - truth))


def test_the_difference_is_the_forecast_less_the_observation_and_is_scored(everything):
    root, results = everything
    early, late = map(read, exported(root, "EXIM", "EXIM-IR112"))
    difference = read(root / "export/EXIM/S_NWC_EXIM-DIR112_GOES16_all-NR_20240601T161000Z_010.nc")[
        "brightness_temperature"
    ]
    np.testing.assert_allclose(
        difference,
        early["brightness_temperature"][1] - late["brightness_temperature"][0],
        atol=0.016,
    )
    (note,) = results[COAST.slot(2), "EXIM-VERIFY-IR112"].notes
    assert note.fields["forecast"]["rmse"] == pytest.approx(
        np.sqrt(np.nanmean(difference**2)), abs=0.01
    )
    assert early["radiance"][0, 9, 9] == pytest.approx(
        8477.6 / np.expm1(1284.62 / early["brightness_temperature"][0, 9, 9]), rel=1e-3
    )


def test_every_forecast_file_is_cf_and_opens_in_xarray(everything):
    import xarray

    paths = [
        p for p in (everything[0] / "export/EXIM").glob("*161000Z*.nc") if "_025" not in p.name
    ]
    assert len(paths) == 14
    assert {path.name: errors for path in paths if (errors := cf_errors(path))} == {}
    with xarray.open_dataset(exported(everything[0], "EXIM", "EXIM-CT")[0]) as file:
        assert file["ct"].dims == ("lead", "ny", "nx")
        assert str(file["time"].sel(lead=25).values).startswith("2024-06-01T16:35:00")


@pytest.mark.parametrize(
    ("field", "name", "stored"), [("IR112", "IR112", "brightness_temperature"), ("CT", "ct", "ct")]
)
def test_satpy_loads_a_lead_at_its_place_and_valid_time(everything, field, name, stored):
    path = next((everything[0] / "export/EXIM").glob(f"S_NWC_EXIM-{field}_*161000Z_025.nc"))
    scene = Scene(reader="nwcd_exim", filenames=[str(path)])
    source = Scene(
        reader="abi_l1b",
        filenames=[str(next((everything[0] / "import/Sat_data").glob("*C14*")))],
    )
    scene.load([name])
    source.load(["C14"])
    assert f"{scene[name].attrs['start_time']:%H:%M}" == "16:35"
    np.testing.assert_allclose(
        scene[name].attrs["area"].get_lonlats(),
        source["C14"].attrs["area"].get_lonlats(),
        atol=1e-3,
    )
    with netCDF4.Dataset(path) as file:
        np.testing.assert_allclose(
            scene[name].values, file[stored][:].filled(255 if name == "ct" else np.nan), atol=1e-3
        )
