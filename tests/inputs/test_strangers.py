"""A whole file that is of no use, or in the wrong folder, is named for what it is."""

import gzip

import numpy as np
import pytest
import xarray

from nwcd.config.configuration import Operator
from nwcd.config.load import make_config
from nwcd.daemon.worker import inspect_files
from nwcd.io.netcdf.product_reader import inspect_product, read_product
from nwcd.io.netcdf.product_writer import write_product
from nwcd.io.satellite.completeness import sector_grid
from nwcd.io.satellite.inspect import inspect_satellite
from nwcd.io.sounder.inspect import inspect_sounder
from nwcd.model.errors import InputError
from nwcd.model.product import Product, Variable
from nwcd.simulate.grib import message
from nwcd.verify.input_files import identify
from tests.inputs.test_packed import PACKERS, pack
from tests.sounder.test_service import write_dwell
from tests.support import SMALL, make_root, named, run_once

CONFIG = make_config({"satellite": "GOES16"})
FOLDERS = ("satellite", "nwp", "product", "sounder")


def put(path, data):
    path.write_bytes(data)
    return path


def netcdf(path, variables, **attributes):
    arrays = {name: (axes, np.zeros([3] * len(axes))) for name, axes in variables.items()}
    xarray.Dataset(arrays, attrs=attributes).to_netcdf(path)
    return path


def level_2(folder):
    variables = {"BCM": ("y", "x"), "goes_imager_projection": ()}
    return netcdf(folder / "a.nc", variables, title="ABI L2 Clear Sky Mask")


def model(folder):
    return netcdf(folder / "b.nc", dict.fromkeys("tuv", ("level", "latitude", "longitude")))


def grib(folder):
    return put(folder / "c", message({"shortName": "t"}, [280.0] * 496))


def image(folder):
    return SMALL.write_scan(folder, 0)[0]


def mask(folder):
    grid = sector_grid([inspect_satellite(image(folder))])
    counts = np.random.default_rng(0).integers(0, 2, grid.shape, np.uint8)
    variables = {"cma": Variable(counts, {"_FillValue": np.uint8(255)})}
    slot = SMALL.slot(0)
    path = folder / f"S_NWC_CMA_GOES16_r-NR_{slot:%Y%m%dT%H%M%S}Z.nc"
    product = Product("CMA", "GOES16", slot, grid, variables)
    write_product(path, product, Operator(), "r", (slot.timestamp(), slot.timestamp()))
    return path


def dwell(folder):
    (folder / "import/Sounder_data").mkdir(parents=True)
    return write_dwell(folder, "a", 27, -68)


USELESS = {
    "an ABI level 2 product (ABI L2 Clear Sky Mask)": level_2,
    "NWP as netCDF": model,
    "NWP as netCDF, and": lambda folder: pack(model(folder), "gz"),
    "BUFR": lambda folder: put(folder / "d", b"\x01\r\r\nIUCN01 EUMG\r\r\nBUFR\0\0\x0c\x047777"),
    "a web page": lambda folder: put(folder / "e.nc", b"<!DOCTYPE html><p>Not found"),
    "a tar archive": lambda folder: put(folder / "f", gzip.compress(bytes(257) + b"ustar")),
    "netCDF or HDF5 that holds salt": lambda folder: netcdf(folder / "g", {"salt": ("depth",)}),
}


def refusal_in(kind, path):
    (verdict,) = inspect_files([(str(path), kind)], CONFIG)
    assert verdict.file == str(path)
    return verdict.reason


@pytest.mark.parametrize("name", USELESS)
def test_a_file_of_no_use_is_named_wherever_it_lies(tmp_path, name):
    path = USELESS[name](tmp_path)
    with pytest.raises(InputError) as refusal:
        identify(path, None)
    assert refusal.value.reason.startswith(f"it is {name}")
    assert {refusal_in(kind, path) for kind in FOLDERS} == {refusal.value.reason}


@pytest.mark.parametrize(
    ("make", "own", "reason"),
    [
        (grib, "nwp", "it is GRIB, which belongs in import/NWP_data"),
        (image, "satellite", "it is an ABI level 1 image, which belongs in import/Sat_data"),
        (dwell, "sounder", "it is a sounder file, which belongs in import/Sounder_data"),
        (
            mask,
            "product",
            f"it is an NWC/GEO CMA product, which belongs in {CONFIG.clouds.directory}",
        ),
    ],
)
def test_a_file_in_the_wrong_folder_is_told_its_own(tmp_path, make, own, reason):
    path = make(tmp_path)
    assert {refusal_in(kind, path) for kind in FOLDERS if kind != own} == {reason}


def test_the_log_names_a_stranger(tmp_path):
    root = make_root(tmp_path, feed=None)
    path = level_2(root / "import/Sat_data")
    (rejected,) = named(run_once(root), "input_rejected", file=str(path))
    assert "ABI level 2" in rejected["reason"]


@pytest.mark.parametrize("suffix", PACKERS)
def test_a_packed_product_is_read_as_the_plain_one(tmp_path, suffix):
    path = mask(tmp_path)
    delivery = pack(path, suffix)
    arrival = inspect_product(delivery, CONFIG)
    assert (arrival.path, arrival.contents, arrival.detail) == (delivery, ("CMA",), {"region": "r"})
    np.testing.assert_array_equal(
        read_product(delivery).variables["cma"].counts, read_product(path).variables["cma"].counts
    )
    assert identify(delivery, None) == identify(path, None)


def test_packed_soundings_are_read_as_the_plain_ones(tmp_path):
    path = dwell(tmp_path)
    delivery = pack(path, "zip")
    arrival = inspect_sounder(delivery, CONFIG)
    assert (arrival.path, arrival.detail) == (delivery, inspect_sounder(path, CONFIG).detail)
    assert "25600 of 25600 footprints" in identify(delivery, None)[0]


def test_check_says_on_a_line_of_its_own_that_a_file_holds_orography(tmp_path):
    keys = {"typeOfLevel": "surface", "shortName": "orog"}
    path = put(tmp_path / "ground", message(keys, [250.0] * 496))
    assert "holds orography, from 250 to 250 m" in identify(pack(path, "bz2"), None)
    assert "holds orography" not in str(identify(grib(tmp_path), None))


def test_check_names_the_fields_of_grib_that_is_of_no_use(tmp_path):
    path = put(tmp_path / "ozone", message({"shortName": "o3"}, [1e-6] * 496))
    assert "holds fields (Ozone mass mixing ratio)" in identify(path, None)
