"""A repeated export beside GDAL's warp, on one core, of NWC/GEO's products over Europe."""

from __future__ import annotations

import tempfile
from pathlib import Path

import numpy as np
import rasterio
import rasterio.shutil
from rasterio.vrt import WarpedVRT

from benchmarks.common import Figure, agree, shared, timed
from nwcd.export.rasters import RasterOptions, export_rasters
from nwcd.geo.map_grid import MapGrid
from nwcd.io.netcdf.image_file import open_images
from nwcd.runtime.threads import use_threads

FILES = "data/files/nwcgeo"
WORK = (
    ("Cloud type", "S_NWC_CT_MSG4_MSG-N-VISIR_20230313T094500Z.nc", "ct"),
    ("Rain rate", "S_NWC_CRR_MSG4_Europe-VISIR_20180601T120000Z.nc", "crr_intensity"),
)
EUROPE = {"crs": "EPSG:3035", "bounds": (2e6, 1e6, 7e6, 5.5e6), "resolution": 3000}


def run() -> list[Figure]:
    use_threads(1)
    with tempfile.TemporaryDirectory() as folder:
        return [
            _compare(work, shared() / FILES / name, variable, Path(folder))
            for work, name, variable in WORK
        ]


def _compare(work: str, source: Path, variable: str, folder: Path) -> Figure:
    options = RasterOptions(variables=(variable,), **EUROPE)
    first, _ = timed(lambda: export_rasters(source, folder, options, folder), 1)
    ours, (own,) = timed(lambda: export_rasters(source, folder, options, folder), 5)
    theirs, peer = timed(lambda: _warp(source, variable, own), 5)
    with rasterio.open(own) as one, rasterio.open(peer) as other:
        values = other.read(1, masked=True) * other.scales[0] + other.offsets[0]
        same = np.isclose(one.read(1, masked=True).filled(0), values.filled(0), atol=1e-3).mean()
    agree(same > 0.98, f"only {same:.1%} of the pixels are equal")
    detail = f"{ours:.3f} against {theirs:.3f} s, and {first:.2f} s at first; {same:.1%} equal"
    return Figure(work, theirs / ours, "x as fast as GDAL's warp", at_least=1, detail=detail)


def _warp(source: Path, variable: str, like: Path) -> Path:
    """Do as gdalwarp -of COG does, with its approximate positions and the same compression."""
    with open_images(source) as file:
        own = MapGrid.of(file.grid)
    path = like.with_name("peer.tif")
    with (
        rasterio.Env(GDAL_NETCDF_BOTTOMUP="NO"),
        rasterio.open(like) as target,
        rasterio.open(f'netcdf:"{source}":{variable}') as image,
        WarpedVRT(
            image,
            src_crs=own.crs,
            src_transform=rasterio.Affine(own.dx, 0, own.west, 0, -own.dy, own.north),
            crs=target.crs,
            transform=target.transform,
            width=target.width,
            height=target.height,
            dtype=target.dtypes[0],
        ) as warped,
    ):
        rasterio.shutil.copy(
            warped, path, driver="COG", compress="DEFLATE", level=1, resampling="NEAREST"
        )
    return path
