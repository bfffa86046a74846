"""Quick-IRS from files to products: the real IASI scan, and simulated dwells."""

import shutil
from datetime import UTC, datetime

import netCDF4
import numpy as np
import pytest
from PIL import Image
from pybufrkit.decoder import Decoder
from pyproj import Geod

from nwcd.config.load import make_config
from nwcd.geo.grid import Grid
from nwcd.io.netcdf.gridded_reader import open_gridded
from nwcd.io.sondes.bufr_messages import find_messages
from nwcd.io.sounder.windows import windows_of
from nwcd.io.spectra.inspect import inspect_sounder_input
from nwcd.model.errors import ConfigError
from nwcd.model.spectra import radiance_of
from nwcd.plot.files import PlotOptions, draw_file
from nwcd.products.contract import Request
from nwcd.products.quick_irs.jobs import combine_spectra
from nwcd.products.registry import make_folders
from nwcd.simulate.irs import Components, write_dwell, write_eigenvectors
from nwcd.store.layout import Layout
from tests.support import LIGHT, cf_errors, exported, make_root, named, read, run_once

IASI = "data/files/iasi/ias1_240.bufr"
NOON = datetime(2025, 7, 1, 12, tzinfo=UTC)
ANTARCTICA = """
[sounder]
wait_seconds = 0.2
[sounder.quick_irs]
enabled = true
footprints = true
carbon_dioxide = [713.5]
water_vapour = []
differences = []
[[regions]]
id = "r"
centre = [-72, 49]
size = [90, 90]
"""


def window_temperatures(message):
    """Return latitudes, longitudes and the temperatures at 901.5 cm-1, by pybufrkit."""
    data = Decoder().process(message).template_data.value
    ids = np.array([one.id for one in data.decoded_descriptors_all_subsets[0]])
    values = np.array(data.decoded_values_all_subsets, float)
    radiance = values[:, ids == 14046][:, 1026] / 10 ** values[:, ids == 25142][:, 0]
    kelvin = 1.438777e-2 * 90150 / np.log1p(1.191043e-16 * 90150**3 / radiance)
    return values[:, ids == 5001][:, 0], values[:, ids == 6001][:, 0], kelvin


def test_the_real_iasi_scan_gives_products_and_pictures_without_an_imager(shared, tmp_path):
    make_root(
        tmp_path, LIGHT.replace("GOES16", "MSG2").replace("IR112", "IR108") + ANTARCTICA, None
    )
    shutil.copy(shared / IASI, tmp_path / "import/Sounder_data")
    assert named(run_once(tmp_path), "sounder_done", status="ok")
    *_, northernmost = find_messages((shared / IASI).read_bytes())
    lat, lon, kelvin = window_temperatures(northernmost)

    (listing,) = exported(tmp_path, "QIRS", "QIRS-IASI-FOOTPRINTS")
    listed = read(listing)
    assert len(listed["lat"]) == 120
    same = np.hypot(listed["lat"] - lat[:, None], listed["lon"] - lon[:, None]).argmin(1)
    np.testing.assert_allclose(listed["bt_901p50"][same], kelvin, atol=1e-3)

    (path,) = exported(tmp_path, "QIRS", "QIRS-IASI")
    with open_gridded(path) as file:
        image = file.read("bt_901p50")[0]
        places = file.grid.latlon(*np.nonzero(np.isfinite(image)))
    north = places[0] > np.median(lat)
    pairs = np.broadcast_arrays(places[1][north, None], places[0][north, None], lon, lat)
    nearest = Geod(ellps="WGS84").inv(*pairs)[2].argmin(1)
    assert len(nearest) > 10
    np.testing.assert_allclose(image[np.isfinite(image)][north], kelvin[nearest], atol=1e-3)

    for product in (listing, path):
        assert cf_errors(product) == []
        assert np.std(Image.open(product.with_suffix(".png"))) > 20
    drawn = draw_file(path, tmp_path / "own.png", PlotOptions(variables=("composite",)))
    assert np.std(Image.open(drawn)) > 20


def configured(satellite="MSG4", centre=(45, 5), **table):
    sounder = {"box": [1, 1], "quick_irs": {"enabled": True, "pictures": False, **table}}
    region = {"id": "r", "centre": centre, "size": [20, 40]}
    return make_config({"satellite": satellite, "sounder": sounder, "regions": [region]})


def test_only_the_list_of_footprints_takes_a_scan_outside_the_region(shared):
    arrival = inspect_sounder_input(shared / IASI, configured())
    for footprints in (False, True):
        config = configured("GOES18", (45, -130), footprints=footprints)
        assert len(windows_of(arrival, config, config.regions[0])) == footprints


SCENE_K = np.random.default_rng(2).uniform(240, 290, (20, 40))


def combine(root, **table):
    config = configured(**{"eigenvectors": "vectors.h5", **table})
    layout = Layout(root)
    files = tuple(inspect_sounder_input(path, config) for path in layout.sounder_input.iterdir())
    return combine_spectra(Request(config, layout, config.regions[0], NOON, files=files))


@pytest.fixture
def dwells(tmp_path):
    """Four side by side. The second has a flagged footprint; the last has too few components."""
    layout = Layout(tmp_path)
    make_folders(layout)
    config = configured()
    grid = Grid.full_disk(config.platform).around(45, 5, *SCENE_K.shape)
    per_cm = np.array(config.sounder.quick_irs.all_wavenumbers)
    bands = {}
    for name, own in (("lwir", per_cm[per_cm < 1300]), ("mwir", per_cm[per_cm > 1300])):
        bands[name] = Components(own, radiance_of(own, 260), np.eye(len(own)))
    write_eigenvectors(tmp_path / "vectors.h5", bands)
    for number, columns in enumerate(np.split(np.arange(40), 4)):
        lat, lon = grid.latlon(np.arange(20)[:, None], columns)
        scores = {
            name: band.scores(radiance_of(band.wavenumber_per_cm, SCENE_K[:, columns, None]))
            for name, band in bands.items()
        }
        bad = np.zeros(lat.shape)
        bad[5, 5] = number == 1
        if number == 3:
            scores["lwir"] = scores["lwir"][..., 1:]
        path = layout.sounder_input / f"{number}.nc"
        write_dwell(path, bands, scores, lat_deg=lat, lon_deg=lon, time=NOON, bad={"mwir": bad})
    return tmp_path


def test_a_bad_dwell_is_refused_and_the_rest_give_the_scene(dwells):
    result = combine(dwells)
    (refusal,) = result.rejected
    assert "3.nc: it does not match the eigenvectors" in str(refusal)
    assert result.degraded == ("Quick-IRS lacks 1 of its files, which were refused",)
    (path,) = result.outputs
    product = read(path)
    expected = SCENE_K[:, :30].copy()
    np.testing.assert_allclose(product["bt_901p50"][:, :30], expected, atol=1e-3)
    expected[5, 15] = np.nan
    np.testing.assert_allclose(product["bt_1990p00"][:, :30], expected, atol=1e-3)
    assert np.isnan(product["bt_901p50"][:, 31:]).all()
    assert np.argwhere(product["status_flag"] > 1).tolist() == [[5, 15]]


def test_a_wavenumber_that_the_files_lack_is_named(dwells):
    result = combine(dwells, water_vapour=[1400])
    (lack,) = (lack for lack in result.degraded if "refused" not in lack)
    assert "no channel at 1400 cm-1" in lack
    with netCDF4.Dataset(result.outputs[0]) as file:
        assert file["wv_1400p00"][:].mask.all()


def test_missing_eigenvectors_are_blamed_and_not_the_dwells(dwells):
    with pytest.raises(ConfigError, match=r"eigenvector file .*lost\.h5"):
        combine(dwells, eigenvectors="lost.h5")
