"""PGE00 on NWP alone, and its simulated images, against real GRIB files and libRadtran."""

import shutil
from dataclasses import replace
from types import SimpleNamespace

import eccodes
import numpy as np
import pytest
import xarray as xr
from scipy.interpolate import RegularGridInterpolator

import nwcd
from nwcd.config.load import load_config, make_config
from nwcd.daemon.inbox import Inbox
from nwcd.daemon.journal import Journal
from nwcd.daemon.reviews import Reviews
from nwcd.daemon.worker import Outcome
from nwcd.io.nwp.inspect import inspect_nwp
from nwcd.io.nwp.messages import fields
from nwcd.model.nwp_extras import NwpExtras
from nwcd.products.contract import Result, ReviewRequest
from nwcd.products.pge00.ahead import write_ahead
from nwcd.sounder.model_images import SimulatedImager
from nwcd.store.layout import Layout
from tests.support import LIGHT, cf_errors, exported, make_root, read, run_jobs

GFS = "data/files/grib/gfs.t12z.pgrbf120.2p5deg.grib2"
CONFIG = LIGHT + """
[[regions]]
id = "sea"
centre = [37, -24]
size = [120, 120]
[sounder.pge00]
enabled = true
box = [6, 6]
"""  # fmt: skip


def ahead(root, grib=None, more=""):
    """Run the job until it has nothing to do, and return its results."""
    make_root(root, CONFIG + more, None)
    layout = Layout(root)
    if grib:
        shutil.copy(grib, layout.nwp_input)
    files = tuple(map(inspect_nwp, layout.nwp_input.iterdir()))
    request = ReviewRequest(load_config(root / "nwcd.toml"), layout, files)
    results = []
    while (result := write_ahead(request)).unfinished:
        results.append(result)
    return results


def node(grib, lat, lon):
    """Return the values at one of a regular grid's nodes, by name, kind of level and level."""
    found = {}
    for _, field in fields(grib):
        if (name := field.text("shortName")) in ("u", "v", "clwmr", "o3mr", "2t", "2sh"):
            here = (field.array("latitudes") == lat) & (field.array("longitudes") == lon % 360)
            if field.text("typeOfLevel") in ("isobaricInhPa", "heightAboveGround"):
                found[name, field.whole("level")] = field.values()[here].item()
    return found


def test_a_place_has_the_values_of_the_grib_file(shared, tmp_path):
    places = 'places = [{name="Nó", lat=37.5, lon=-25}, {name="Lima", lat=-12, lon=-77}]'
    (result,) = ahead(tmp_path, shared / GFS, places)
    assert "outside the region or the model: Lima" in str(result.notes)
    grid, listed = result.outputs
    assert cf_errors(listed) == []
    product = xr.load_dataset(listed)
    assert product["status_flag"].values.tolist() == [1, 0]
    assert product["name"].values.tolist() == ["Nó", "Lima"]
    place = product.isel(place=0)
    given = node(shared / GFS, 37.5, -25)
    assert max(given["clwmr", level] for level in (300, 500, 700, 850, 925)) > 0
    for level in (300, 500, 700, 850, 925):
        found = place.sel(level=level)
        assert found["eastward_wind"] == pytest.approx(given["u", level], abs=0.01)
        assert found["northward_wind"] == pytest.approx(given["v", level], abs=0.01)
        condensate = float(found["cloud_liquid"] + found["cloud_ice"])
        assert condensate == pytest.approx(given["clwmr", level], abs=1e-9)
    assert float(place["temperature_2m"]) == pytest.approx(given["2t", 2], abs=0.01)
    assert float(place["specific_humidity_2m"]) == pytest.approx(given["2sh", 2], rel=1e-4)
    assert float(place["ozone"].sel(level=100)) == pytest.approx(given["o3mr", 100], rel=1e-4)
    assert 240 < place["toz"] < 400  # this ozone ends at 100 hPa, and is not held to the ground
    # Declination -21.1, and an hour angle of -25 - 2.3 degrees by the equation of time.
    assert float(place["sun_zenith"]) == pytest.approx(64.0, abs=0.2)
    images = read(grid)
    assert (images["bt_clear_IR112"] - images["bt_cloudy_IR112"]).max() > 5


def test_54_levels_end_at_the_models_top_and_the_ground(shared, tmp_path):
    (result,) = ahead(tmp_path, shared / GFS, "rttov_levels = true")
    product = read(result.outputs[0])
    level = product["level"][:, None, None]
    inside = (level >= 10) & (100 * level <= product["surface_pressure"])
    assert len(level) == 54
    for name in ("temperature", "eastward_wind", "cloud_ice"):
        assert (np.isfinite(product[name]) == inside).all(), name


def test_a_time_is_written_once_until_its_files_change(shared, tmp_path):
    grib = shared / "data/files/grib/forecast_ml.grib"
    (result,) = ahead(tmp_path, grib)
    assert "bt_cloudy_IR112" not in read(result.outputs[0])  # this model has no cloud
    result.outputs[0].unlink()
    assert ahead(tmp_path) == []
    (tmp_path / "import/NWP_data" / grib.name).touch()
    assert len(ahead(tmp_path)) == 1


def with_hybrid_cloud(source, path, liquid):
    """Copy ECMWF's 137 levels, adding cloud that partly covers levels 100 to 110."""
    with source.open("rb") as file, path.open("wb") as out:
        while handle := eccodes.codes_grib_new_from_file(file):
            eccodes.codes_write(handle, out)
            keys = ("parameterCategory", "parameterNumber", "scaledValueOfFirstFixedSurface")
            *parameter, level = (eccodes.codes_get(handle, key) for key in keys)
            if parameter == [1, 0] and 98 <= level <= 112:
                size = eccodes.codes_get_size(handle, "values")
                for category, number, value in ((1, 83, liquid), (1, 84, 0.0), (6, 32, 0.4)):
                    eccodes.codes_set(handle, "parameterCategory", category)
                    eccodes.codes_set(handle, "parameterNumber", number)
                    eccodes.codes_set_values(handle, np.full(size, value * (100 <= level <= 110)))
                    eccodes.codes_write(handle, out)
            eccodes.codes_release(handle)
    return path


def test_broken_cloud_on_hybrid_levels(shared, tmp_path):
    source = shared / "data/files/grib/forecast_ml.grib"
    (result,) = ahead(tmp_path / "root", with_hybrid_cloud(source, tmp_path / "ml.grib", 2e-4))
    product = read(result.outputs[0])
    at_700 = product["level"].tolist().index(700)
    np.testing.assert_allclose(product["cloud_liquid"][at_700], 2e-4, rtol=1e-3)
    np.testing.assert_allclose(product["cloud_fraction"][at_700], 0.4, rtol=1e-3)
    # Two fifths of the view end near 600 hPa.
    mixed = 0.6 * product["bt_clear_IR112"] + 0.4 * product["temperature"][at_700 - 1]
    np.testing.assert_allclose(product["bt_cloudy_IR112"], mixed, atol=1.5)


def test_impossible_cloud_costs_only_the_cloud(shared, tmp_path):
    source = shared / "data/files/grib/forecast_ml.grib"
    (result,) = ahead(tmp_path / "root", with_hybrid_cloud(source, tmp_path / "ml.grib", 0.2))
    assert "ml.grib" in str(result.notes) and "cloud water is 0.2" in str(result.notes)
    assert not result.rejected
    assert "bt_clear_IR112" in read(result.outputs[0])


def test_the_daemon_hands_over_all_nwp_when_any_arrives(shared, tmp_path):
    config = make_config({"satellite": "GOES16", "sounder": {"pge00": {"enabled": True}}})
    started = []

    def log(note, **context):
        pass

    def start(lane, function, arguments, limit, then):
        started.append(len(arguments[0].files))
        then(Outcome(Result()))

    journal = Journal(tmp_path / "journal.sqlite", log)
    inbox = Inbox(journal, log, "", 0)
    dispatcher = SimpleNamespace(config=config, start=start)
    outbox = SimpleNamespace(add=list)
    reviews = Reviews(Layout(tmp_path), dispatcher, inbox, outbox, log, once=False)
    inbox.on_any_change = reviews.file_changed
    reviews.configure(config)
    for name in ("EA18120100", "EA18120103"):
        path = shared / "data/files/grib" / name
        inbox.notice(str(path), "nwp", path.stat())
        inbox.tick()
        inbox.inspected(*inbox.take(False, 1), arrival := inspect_nwp(path))
        reviews.start_next(None)
        reviews.slot_ended(arrival.start)
        reviews.start_next(None)
    journal.close()
    assert started == [1, 2]


def radiative(shared, name):
    root = shared / f"data/truth/radiative-{name}"
    files = sorted((root / "import/Sat_data").iterdir())
    start = sorted(path.name.split("_")[3] for path in files)[-1]
    with np.load(root / "truth.npz") as truth:
        return root, [path for path in files if start in path.name], dict(truth)


@pytest.mark.parametrize("name", ["trades", "stratocumulus", "storm-track"])
def test_clear_sky_over_sea_is_libradtrans(shared, tmp_path, name):
    root, files, truth = radiative(shared, name)
    config = LIGHT + "[sounder.pge00]\nenabled = true\nbox = [4, 4]\n"
    make_root(tmp_path, config, None)
    for path in files:
        shutil.copy(path, tmp_path / "import/Sat_data")
    shutil.copy(root / "import/NWP_data/column.grib2", tmp_path / "import/NWP_data")
    run_jobs(tmp_path, lambda job: job in ("SETUP", "PGE00"))
    product = read(exported(tmp_path, "sSHAI", "PGE00")[0])
    scene = nwcd.open_scene(files)
    clear = (truth["optical_thickness"] == 0) & (truth["over_low_cloud"] == 0)
    clear &= scene.geometry.surface == 0
    assert clear.sum() > 5000 and len(scene.images) == 9
    errors = {}
    for channel, image in scene.images.items():
        simulated = np.kron(product[f"bt_clear_{channel}"], np.ones((4, 4)))
        errors[channel] = round(float(np.sqrt(np.mean((image.values - simulated)[clear] ** 2))), 2)
    assert np.sqrt(np.mean(np.square(list(errors.values())))) < 1.5, errors
    if name == "stratocumulus":
        # The one known miss, which docs/pge00.md gives. It must not grow.
        assert errors.pop("WV062") < 1.75
    assert max(errors.values()) < 1.5, errors


def test_cloudy_sky_is_libradtrans(shared):
    root, files, truth = radiative(shared, "trades")
    scene = nwcd.open_scene(files)
    nwp = nwcd.open_nwp(root / "import/NWP_data/column.grib2", scene)
    levels_pa = np.arange(5000.0, 103_000, 1000)
    finer = {
        name: RegularGridInterpolator(
            (np.log(nwp.pressure_pa),), np.moveaxis(getattr(nwp, name), -1, 0),
            bounds_error=False, fill_value=None,
        )(np.log(levels_pa)).transpose(1, 2, 0).astype(np.float32)
        for name in ("temperature_k", "specific_humidity")
    }  # fmt: skip
    nwp = replace(nwp, pressure_pa=levels_pa, ozone=None, **finer)
    single = np.argwhere((truth["optical_thickness"] > 0.3) & (truth["over_low_cloud"] == 0))
    errors = []
    for pixel in map(tuple, np.random.default_rng(1).permutation(single)[:30]):
        ice = bool(truth["ice"][pixel])
        path_kg_m2 = truth["optical_thickness"][pixel] * (917 * 30e-6 if ice else 1e-2) / 1.5
        cloud = np.zeros_like(nwp.temperature_k)
        top = np.searchsorted(levels_pa, 100 * truth["top_hpa"][pixel])
        cloud[..., top : top + 3] = path_kg_m2 * 9.81 / 3000
        extras = NwpExtras(cloud * (not ice), cloud * ice)
        imager = SimulatedImager(scene.satellite, scene.grid, nwp, extras, 0)
        lat, lon = (truth[name][pixel][None] for name in ("lat", "lon"))
        found = dict(imager.at(lat, lon, np.zeros(1, bool)))
        errors.append(found["bt_cloudy_IR112"][0] - scene.images["IR112"].values[pixel])
    assert np.sqrt(np.mean(np.square(errors))) < 1.5
