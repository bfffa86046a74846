"""nwcd's own TIFF layout, against GDAL's reading and GDAL's cloud-optimised copy."""

import struct

import numpy as np
import pytest
import rasterio
import rasterio.shutil

from nwcd.geo.map_grid import MapGrid
from nwcd.io.gis import tiff
from nwcd.io.gis.geotiff import write_geotiff
from nwcd.io.netcdf.image_file import Axis, Field

AWKWARD = {"comment": 'a < b & "c" &amp; Météo', "units": "K"}


def written(path, bands, palette=None):
    count, rows, columns = bands.shape
    grid = MapGrid(crs="EPSG:3035", west=4e6, north=3e6, dx=2e3, dy=1e3, rows=rows, columns=columns)
    axis = Axis("level", np.arange(count), {}, None) if count > 1 else None
    field = Field("x", bands.dtype, AWKWARD, axis, palette)
    write_geotiff(path, grid, field, bands, bands.dtype.type(7), {"note": "<&>"})
    return path


def noise(shape, dtype):
    return np.random.default_rng(6).integers(0, 100, shape).astype(dtype)


@pytest.mark.parametrize("big", [False, True])
@pytest.mark.parametrize(
    ("shape", "dtype"),
    [
        ((1, 1, 1), "u1"),
        ((1, 513, 30), "i1"),
        ((3, 40, 1030), ">i2"),
        ((2, 512, 512), "u4"),
        ((1, 700, 1100), "f4"),
        ((5, 3, 2), "f8"),
    ],
)
def test_gdal_reads_what_was_written(tmp_path, monkeypatch, caplog, shape, dtype, big):
    if big:
        monkeypatch.setattr(tiff, "_LARGEST_CLASSIC_BYTES", 0)
    bands = noise(shape, dtype)
    path = written(tmp_path / "x.tif", bands)
    assert path.read_bytes().startswith(b"II+" if big else b"II*")
    with rasterio.open(path) as image:
        np.testing.assert_array_equal(image.read(), bands)
        assert image.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG"
        assert image.crs.to_epsg() == 3035
        assert image.transform[:6] == (2e3, 0, 4e6, 0, -1e3, 3e6)
        assert image.nodata == 7
        assert image.tags()["note"] == "<&>"
        assert image.tags(len(bands))["comment"] == AWKWARD["comment"]
        assert image.units == ("K",) * len(bands)
    assert not [record for record in caplog.records if record.levelname in ("WARNING", "ERROR")]


def test_overviews_are_those_of_gdal_and_keep_the_colours(tmp_path):
    palette = noise((100, 3), "u1")
    ours = written(tmp_path / "ours.tif", noise((1, 600, 1200), "u1"), palette)
    theirs = tmp_path / "theirs.tif"
    rasterio.shutil.copy(
        ours, theirs, driver="COG", overviews="IGNORE_EXISTING", resampling="NEAREST"
    )
    for level in range(2):
        with (
            rasterio.open(ours, overview_level=level) as own,
            rasterio.open(theirs, overview_level=level) as other,
        ):
            np.testing.assert_array_equal(own.read(), other.read())
            assert own.colormap(1)[99] == (*palette[99], 255)
            assert own.nodata == 7


def test_the_file_keeps_the_promises_of_its_header(tmp_path):
    path = written(tmp_path / "x.tif", noise((1, 600, 1200), "f4"))
    data = path.read_bytes()
    directories = []
    end = None
    with rasterio.open(path) as image:
        for level, rows, columns in ((1, 1, 1), (0, 1, 2), (None, 2, 3)):
            directories.append(int(image.get_tag_item("IFD_OFFSET", "TIFF", 1, level)))
            for row, column in np.ndindex(rows, columns):
                start, size = (
                    int(image.get_tag_item(f"BLOCK_{name}_{column}_{row}", "TIFF", 1, level))
                    for name in ("OFFSET", "SIZE")
                )
                assert start > max(directories) and end in (None, start - 4)
                end = start + size + 4
                assert struct.unpack("<I", data[start - 4 : start]) == (size,)
                assert data[end - 4 : end] == data[end - 8 : end - 4]
    assert end == len(data)
    assert directories == sorted(directories, reverse=True)
