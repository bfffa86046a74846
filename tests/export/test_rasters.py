"""Exported images, read by GDAL and placed by pyresample."""

import gzip
import logging
import struct
from datetime import UTC, datetime

import netCDF4
import numpy as np
import pyproj
import pytest
import rasterio
import rasterio.warp
import xarray as xr
from pyresample.geometry import AreaDefinition

from nwcd.cli.commands import app
from nwcd.config.configuration import Operator
from nwcd.export import mapping
from nwcd.export.rasters import RasterOptions, export_rasters
from nwcd.geo.grid import Grid
from nwcd.geo.map_grid import MapGrid
from nwcd.io.gis.geotiff import write_geotiff
from nwcd.io.netcdf.dataset import write_images
from nwcd.io.netcdf.forecast_writer import Heading, forecast_file
from nwcd.io.netcdf.image_file import Field
from nwcd.io.netcdf.product_writer import write_product
from nwcd.io.netcdf.sounding_writer import write_fields
from nwcd.model.errors import ConfigError, InputError
from nwcd.model.instruments import SATELLITES
from nwcd.model.product import Product, Variable

SLOT = datetime(2024, 6, 1, 12, tzinfo=UTC)
FORMATS = ["geotiff", "netcdf"]
PALETTE = np.random.default_rng(1).integers(0, 256, (256, 3), np.uint8)
CLASSES = {"_FillValue": np.uint8(255), "flag_values": np.uint8([1, 15]), "flag_meanings": "a b"}
METRES = {"_FillValue": np.uint16(65535), "add_offset": np.float32(-2000), "units": "m"}


@pytest.fixture(autouse=True)
def gdal_is_silent(caplog):
    caplog.set_level(logging.WARNING)
    yield
    assert [record.getMessage() for record in caplog.get_records("call")] == []


def region(satellite="GOES16", lat=42, lon=-110, rows=60, columns=80):
    return Grid.full_disk(SATELLITES[satellite]).around(lat, lon, rows, columns)


def product(folder, name, grid, satellite="GOES16", **variables):
    path = folder / name / f"S_NWC_{name}_{satellite}_test-NR_20240601T120000Z.nc"
    palettes = {"ct_pal": Variable(PALETTE, {})} if name == "CT" else {}
    made = Product(name, satellite, SLOT, grid, variables, palettes)
    write_product(path, made, Operator(), "test", (SLOT.timestamp(),) * 2)
    return path


def numbered(folder, grid, satellite="GOES16"):
    """Write a product in which each pixel's value is its own index."""
    index = np.arange(grid.rows * grid.columns, dtype=np.uint16).reshape(grid.shape)
    return product(folder, "CTTH", grid, satellite, ctth_alti=Variable(index + 2000, METRES))


def area(grid):
    x, y, dx, dy = grid.x_m, grid.y_m, grid.dx_m / 2, grid.dy_m / 2
    extent = (x[0] - dx, y[-1] - dy, x[-1] + dx, y[0] + dy)
    return AreaDefinition("", "", "", grid.proj, grid.columns, grid.rows, extent)


def gdal(path, variable):
    return rasterio.open(f'netcdf:"{path}":{variable}' if path.suffix == ".nc" else path)


def physical(image):
    return image.read(masked=True).astype(float).filled(np.nan) * image.scales[0] + image.offsets[0]


def assert_cloud_optimised(path):
    """Tiled, with overviews; all directories first, then the tiles, from the coarsest on."""
    with rasterio.open(path) as image:
        levels = range(len(image.overviews(1)) + 1)
        assert image.block_shapes[0] == (512, 512)
        assert max(image.shape) / 2 ** levels[-1] <= 512
        directories, tiles = (
            [int(image.get_tag_item(key, "TIFF", 1, n - 1 if n else None)) for n in levels]
            for key in ("IFD_OFFSET", "BLOCK_OFFSET_0_0")
        )
    assert struct.unpack("<2sHI", path.read_bytes()[:8]) == (b"II", 42, directories[0])
    assert directories[0] < 300
    assert directories == sorted(directories)
    assert tiles == sorted(tiles, reverse=True)
    assert directories[-1] < tiles[-1]


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize(
    ("satellite", "lat", "lon", "options"),
    [
        ("GOES16", 42, -110, {}),
        ("GOES16", 42, -110, {"resolution": 1300}),
        ("GOES16", 42, -110, {"crs": "EPSG:5070"}),
        ("MSG4", 54, -2, {"crs": "EPSG:27700", "bounds": (2e5, 2e5, 6e5, 7e5), "resolution": 2500}),
        ("GOES18", 30, 180, {"crs": "EPSG:4326"}),
        ("GOES18", 30, 180, {"crs": "EPSG:4326", "bounds": (179, 29, -179, 31)}),
        ("GOES18", -17, 180, {"crs": "EPSG:3857"}),
        ("GOES18", -17, 180, {"crs": "EPSG:3832"}),
    ],
)
def test_each_pixel_is_the_one_that_pyresample_finds(
    tmp_path, format, satellite, lat, lon, options
):
    grid = region(satellite, lat, lon)
    source = numbered(tmp_path, grid, satellite)
    (path,) = export_rasters(source, tmp_path, RasterOptions(format, **options))
    with gdal(path, "ctth_alti") as image:
        (index,) = physical(image)
        x, y = image.xy(*np.indices(image.shape).reshape(2, -1))
        lon, lat = rasterio.warp.transform(image.crs, "EPSG:4326", x, y)
        assert image.units == ("m",)
    column, row = area(grid).get_array_coordinates_from_lonlat(np.array(lon), np.array(lat))
    filled = np.isfinite(index.ravel())
    found_row, found_column = np.divmod(index.ravel()[filled], grid.columns)
    # Half a pixel is the pixel's own extent. Thousands of centres probe its edges.
    assert np.abs(found_row - row[filled]).max() < 0.52
    assert np.abs(found_column - column[filled]).max() < 0.52
    within = (np.abs(row - 29.5) < 29.98) & (np.abs(column - 39.5) < 39.98)
    assert filled[within].all()
    assert filled.mean() > 0.25
    if "bounds" not in options:  # the defaults lose next to nothing of the product
        assert len(np.unique(index)) > 0.97 * grid.rows * grid.columns
    if format == "geotiff":
        assert_cloud_optimised(path)


def test_classes_keep_their_colours_and_are_not_blended_in_overviews(tmp_path):
    grid = region()
    classes = np.random.default_rng(2).choice(np.uint8([1, 15]), grid.shape)
    source = product(tmp_path, "CT", grid, ct=Variable(classes, CLASSES))
    (path,) = export_rasters(source, tmp_path, RasterOptions(crs="EPSG:4326", resolution=0.003))
    assert path.name == f"{source.stem}_ct.tif"
    assert_cloud_optimised(path)
    with rasterio.open(path) as image:
        assert image.nodata == 255
        assert image.colormap(1)[15] == (*PALETTE[15], 255)
        assert image.colormap(1)[255][3] == 0
        assert image.tags()["valid_time"] == "2024-06-01T12:00:00Z"
    for level in ({}, {"overview_level": 0}, {"overview_level": 1}):
        with rasterio.open(path, **level) as image:
            assert set(np.unique(image.read())) == {1, 15, 255}


@pytest.mark.parametrize(("dtype", "count"), [("u1", 1), ("u1", 4), ("i2", 3), ("f4", 2)])
def test_gdal_reads_every_band_and_tile(tmp_path, dtype, count):
    grid = MapGrid.of(region().window(0, 0, 37, 1101))
    bands = np.random.default_rng(4).integers(0, 200, (count, *grid.shape)).astype(dtype)
    field = Field("x", bands.dtype, {}, None, None)
    ours = tmp_path / "x.tif"
    write_geotiff(ours, grid, field, bands, bands.dtype.type(255), {})
    with rasterio.open(ours) as image:
        assert image.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG"
        assert image.overviews(1) == [2, 4]
        np.testing.assert_array_equal(image.read(), bands)
    with rasterio.open(ours, overview_level=0) as overview:
        assert overview.nodata == 255
        # Halving 1101 columns takes the even ones at first, and the odd ones in the end.
        np.testing.assert_array_equal(overview.read()[:, :5, :100], bands[:, :10:2, :200:2])
        np.testing.assert_array_equal(overview.read()[:, :5, -100:], bands[:, :10:2, -200::2])


@pytest.fixture
def ensemble(tmp_path):
    grid = region()
    heading = Heading("CT", "GOES16", "test", "NR", SLOT, (0, 0), grid, Operator())
    path = tmp_path / heading.file_name()
    members = np.random.default_rng(3).choice(np.uint8([1, 15]), (2, 3, *grid.shape))
    with forecast_file(path, heading, [0, 15, 45], "forecast") as dataset:
        dataset.createDimension("realization", 2)
        write_images(dataset, "ct", members, ("realization", "lead", "ny", "nx"), CLASSES)
        write_images(dataset, "status", members[0] * 17, ("lead", "ny", "nx"), {})
    return path, members


def test_a_forecast_has_a_file_a_lead_and_a_band_a_member(ensemble, tmp_path):
    source, members = ensemble
    ct, status = export_rasters(source, tmp_path, RasterOptions(leads=(45,)))
    assert ct.name == f"{source.stem}_ct_045.tif"
    with rasterio.open(ct) as image:
        np.testing.assert_array_equal(image.read(), members[:, 2])
        assert image.tags()["valid_time"] == "2024-06-01T12:45:00Z"
    with rasterio.open(status) as image:  # its 255 is a value, not a gap
        np.testing.assert_array_equal(physical(image)[0], members[0, 2] * 17)


def test_netcdf_has_a_true_time_axis(ensemble, tmp_path):
    source, members = ensemble
    (path,) = export_rasters(source, tmp_path, RasterOptions("netcdf"))
    with xr.open_dataset(path) as dataset:
        member = dataset.ct_realization_1
        assert member.dims == ("time", "y", "x")
        np.testing.assert_array_equal(member.sel(time="2024-06-01T12:45"), members[1, 2])
    with gdal(path, "ct_realization_1") as image:
        np.testing.assert_array_equal(image.read(), members[1])
        assert float(image.tags(3)["NETCDF_DIM_time"]) == SLOT.timestamp() + 45 * 60


@pytest.mark.parametrize("format", FORMATS)
def test_levels_are_bands(tmp_path, format):
    grid = region()
    kelvin = np.random.default_rng(4).uniform(200, 300, (2, *grid.shape)).astype(np.float32)
    about = {"nominal_product_time": "2024-06-01T12:00:00Z"}
    write_fields(tmp_path / "in.nc", grid, Operator(), about, [("t", kelvin, {})], [850, 500])
    (path,) = export_rasters(tmp_path / "in.nc", tmp_path, RasterOptions(format))
    with gdal(path, "t") as image:
        np.testing.assert_array_equal(image.read(), kelvin)
        assert "500" in (image.descriptions[1] or image.tags(2)["NETCDF_DIM_level"])


def test_leads_on_a_dimension_of_another_name_are_read_or_refused(tmp_path):
    grid = region()
    status = np.random.default_rng(5).integers(0, 256, (2, *grid.shape), np.uint8)
    about = {"nominal_product_time": "2024-06-01T12:00:00Z"}
    source = tmp_path / "in.nc"
    write_fields(source, grid, Operator(), about, [("exim_status_flag", status, {})], [15, 30])
    with pytest.raises(InputError, match="does not say which leads"):
        export_rasters(source, tmp_path, RasterOptions())
    with netCDF4.Dataset(source, "a") as dataset:
        dataset["level"].units = "minutes"
    with rasterio.open(export_rasters(source, tmp_path, RasterOptions())[1]) as image:
        np.testing.assert_array_equal(image.read(), status[1:])
        assert image.tags()["valid_time"] == "2024-06-01T12:30:00Z"


def test_parallax_puts_a_cloud_on_the_satellites_line_of_sight(tmp_path):
    grid = region()
    cloud = np.zeros(grid.shape, bool)
    cloud[20:31, 30:41] = True
    tops = np.where(cloud, 14000, 65535).astype(np.uint16)  # 12 km
    classes = Variable(np.where(cloud, 15, 1).astype(np.uint8), CLASSES)
    source = product(tmp_path, "CT", grid, ct=classes)
    options = RasterOptions(parallax=True)
    with pytest.raises(InputError, match="needs S_NWC_CTTH_GOES16_test-NR_20240601T120000Z"):
        export_rasters(source, tmp_path, options)
    product(tmp_path, "CTTH", grid, ctth_alti=Variable(tops, METRES))
    with rasterio.open(*export_rasters(source, tmp_path, options)) as image:
        moved = image.read(1)
    # Go up the straight line from the apparent place to the satellite, as far as 12 km.
    space = pyproj.Transformer.from_crs("EPSG:4979", "EPSG:4978", always_xy=True)
    seen = np.array(space.transform(*area(grid).get_lonlat(25, 35), 0))
    satellite = np.array(space.transform(grid.longitude_deg, 0, grid.height_m))
    line = seen + np.linspace(0, 1e-3, 1000)[:, None] * (satellite - seen)
    lon, lat, height_m = space.transform(*line.T, direction="INVERSE")
    at = np.abs(height_m - 12000).argmin()
    column, row = area(grid).get_array_coordinates_from_lonlat(lon[at], lat[at])
    assert np.hypot(row - 25, column - 35) > 4
    np.testing.assert_allclose(np.argwhere(moved == 15).mean(axis=0), (row, column), atol=0.5)
    assert (moved == 15).sum() == cloud.sum()
    np.testing.assert_array_equal(moved == 255, cloud & (moved != 15))


def test_a_mapping_is_found_once_and_again_if_damaged(tmp_path, monkeypatch):
    source = numbered(tmp_path, region())
    calls = []
    find = mapping._find
    monkeypatch.setattr(mapping, "_find", lambda *grids: calls.append(1) or find(*grids))

    def exported():
        options = RasterOptions(crs="EPSG:4326")
        return export_rasters(source, tmp_path, options, tmp_path / "cache")[0].read_bytes()

    first = exported()
    assert (exported(), len(calls)) == (first, 1)
    (kept,) = (tmp_path / "cache").iterdir()
    kept.write_bytes(kept.read_bytes()[:-500] + bytes(500))
    assert (exported(), len(calls)) == (first, 2)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--crs EPSG:99999", "no known CRS"),
        ("--crs foo", "no known CRS"),
        ("--crs EPSG:4978", "neither a map projection"),
        ("--crs ESRI:104905", "places on the Earth"),
        ("--crs EPSG:4326 --bounds 0,40,10,50", r"outside the region .* are -11\d"),
        ("--crs EPSG:4326 --bounds 40,-112,44,-108", "not west, south, east and north"),
        ("--crs EPSG:3857 --bounds 9e5,0,0,9e5", "east is less than west"),
        ("--bounds -112,40,-108,44", "no room .* metres"),
        ("--bounds 1,2,3", "not west, south"),
        ("--bounds 1,nan,3,4", "finite"),
        ("--crs EPSG:4326 --resolution 2000", "no room .* degrees"),
        ("--crs EPSG:3857 --resolution 0.02", "past the limit"),
        ("--resolution 1e-320", "past the limit"),
        ("--resolution 0", "not a positive"),
        ("--variable ctth_alti --variable typo", "no file has typo; choose from ctth_alti"),
    ],
)
def test_a_wrong_request_gets_one_message_and_no_file(tmp_path, arguments, message):
    source = numbered(tmp_path, region())
    command = ["export", str(source), "-o", str(tmp_path / "out"), *arguments.split()]
    with pytest.raises(ConfigError, match=message):
        app(command, standalone_mode=False)
    assert not (tmp_path / "out").exists()


def test_the_command_goes_on_past_a_damaged_file(tmp_path, capsys):
    source = numbered(tmp_path, region())
    damaged = tmp_path / "cut.nc"
    damaged.write_bytes(source.read_bytes()[:3000])
    command = ["export", str(damaged), str(source), "-o", str(tmp_path)]
    assert app(command, standalone_mode=False) == 1
    printed = capsys.readouterr()
    assert printed.out == f"{tmp_path / source.stem}_ctth_alti.tif\n"
    assert printed.err == f"nwcd: {damaged}: it is not netCDF, or is damaged or cut short\n"


@pytest.mark.parametrize("format", FORMATS)
def test_a_real_forecast_of_nwcgeo_keeps_its_values(shared, tmp_path, format):
    source = shared / "data/files/nwcgeo/S_NWC_CTTH_MSG4_AvTbed-VISIR_20180711T204500Z_015.nc"
    options = RasterOptions(format, variables=("ctth_pres",))
    (path,) = export_rasters(source, tmp_path, options)
    with gdal(path, "ctth_pres") as image, netCDF4.Dataset(source) as dataset:
        np.testing.assert_allclose(physical(image)[0], dataset["ctth_pres"][:].filled(np.nan))
    if format == "geotiff":
        assert path.name.endswith("_ctth_pres_015.tif")
        assert_cloud_optimised(path)


def test_the_command_goes_on_past_a_region_that_the_bounds_miss(tmp_path, capsys):
    far, near = numbered(tmp_path / "far", region(lat=-30)), numbered(tmp_path, region())
    grid = ["--crs", "EPSG:4326", "--bounds", "-111,41,-109,43"]
    command = ["export", str(far), str(near), "-o", str(tmp_path), *grid]
    assert app(command, standalone_mode=False) == 1
    printed = capsys.readouterr()
    assert printed.out == f"{tmp_path / near.stem}_ctth_alti.tif\n"
    assert printed.err.startswith(f"nwcd: {far}: bounds: they lie outside")


def test_parallax_finds_packed_tops_and_leaves_a_corrected_file_alone(tmp_path):
    def exported(source, parallax):
        with rasterio.open(
            *export_rasters(source, tmp_path, RasterOptions(parallax=parallax))
        ) as f:
            return f.read(1)

    grid = region()
    classes = np.random.default_rng(0).choice(np.uint8([1, 15]), grid.shape)
    source = product(tmp_path, "CT", grid, ct=Variable(classes, CLASSES))
    tops = numbered(tmp_path, grid)
    moved = exported(source, True)
    assert (moved != classes).any()
    tops.with_suffix(".nc.gz").write_bytes(gzip.compress(tops.read_bytes()))
    tops.unlink()
    np.testing.assert_array_equal(exported(source, True), moved)
    corrected = source.rename(source.with_stem(f"{source.stem}_PLAX"))
    np.testing.assert_array_equal(exported(corrected, True), classes)
