"""Writes images as GOES-R ABI level 1b."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from nwcd.geo.grid import Grid
from nwcd.geo.radiance import C1, C2
from nwcd.model.scene import Image
from nwcd.runtime.atomic import atomic
from nwcd.simulate.counts import as_counts, full_scale, on_grid, radiance
from nwcd.simulate.observe import Scan

_SCENES = {
    "full_disk": ("F", "Full Disk"),
    "conus": ("C", "CONUS"),
    "mesoscale_1": ("M1", "Mesoscale"),
    "mesoscale_2": ("M2", "Mesoscale"),
}
_FILL = 16383
_NO_VALUE_FLAG = 3


def write_abi(
    folder: Path, scan: Scan, images: Mapping[str, Image], mode: int = 6
) -> Iterator[Path]:
    end = scan.start + timedelta(seconds=scan.seconds)
    platform = f"G{scan.satellite.id[-2:]}"
    times = "_".join(
        f"{key}{t:%Y%j%H%M%S}{t.microsecond // 100000}"
        for key, t in (("s", scan.start), ("e", end), ("c", end))
    )
    for image in images.values():
        path = (
            folder / f"OR_ABI-L1b-Rad{_SCENES[scan.sector][0]}-M{mode}{image.channel.band}"
            f"_{platform}_{times}.nc"
        )
        with atomic(path) as partial, netCDF4.Dataset(partial, "w") as file:
            file.setncatts(
                {
                    "title": "Simulated ABI L1b radiances",
                    "platform_ID": platform,
                    "scene_id": _SCENES[scan.sector][1],
                    "timeline_id": f"ABI Mode {mode}",
                    "spatial_resolution": f"{2 / image.channel.fineness:g}km at nadir",
                    "time_coverage_start": _text(scan.start),
                    "time_coverage_end": _text(end),
                }
            )
            _write_image(file, scan, image)
        yield path


def _text(time: datetime) -> str:
    return f"{time:%Y-%m-%dT%H:%M:%S}.{time.microsecond // 100000}Z"


def _write_image(file: netCDF4.Dataset, scan: Scan, image: Image) -> None:
    def add(
        name: str,
        kind: str,
        values: Any,
        dimensions: tuple[str, ...] = (),
        fill: int | None = None,
        **attributes: Any,
    ) -> None:
        variable = file.createVariable(
            name, kind, dimensions, "zlib" if dimensions else None, complevel=1, fill_value=fill
        )
        variable.set_auto_maskandscale(False)
        variable.setncatts(attributes)
        variable[...] = values

    channel = image.channel
    grid = image.grid
    if scan.sector == "full_disk":
        grid = Grid.full_disk(scan.satellite).refined(channel.fineness)
    for name, size, first, step in (
        ("y", grid.rows, grid.y0_m, -grid.dy_m),
        ("x", grid.columns, grid.x0_m, grid.dx_m),
    ):
        file.createDimension(name, size)
        packing = {
            "scale_factor": np.float32(step / grid.height_m),
            "add_offset": np.float32(first / grid.height_m),
        }
        add(name, "i2", np.arange(size), (name,), None, units="rad", **packing)
    gain = np.float32(full_scale(channel) / (_FILL - 1))
    counts = on_grid(
        as_counts(radiance(image), float(gain), _FILL - 1, _FILL), image.grid, grid, _FILL
    )
    add(
        "Rad",
        "i2",
        counts.view("i2"),
        ("y", "x"),
        _FILL,
        _Unsigned="true",
        scale_factor=gain,
        add_offset=np.float32(0),
        units="mW m-2 sr-1 (cm-1)-1",
    )
    add(
        "DQF",
        "i1",
        np.where(counts == _FILL, np.int8(_NO_VALUE_FLAG), np.int8(0)),
        ("y", "x"),
        -1,
        _Unsigned="true",
    )
    add(
        "goes_imager_projection", "i4", 0, grid_mapping_name="geostationary",
        perspective_point_height=grid.height_m,
        semi_major_axis=grid.a_m, semi_minor_axis=grid.b_m, latitude_of_projection_origin=0.0,
        longitude_of_projection_origin=grid.longitude_deg, sweep_angle_axis="x",
    )  # fmt: skip
    wavenumber = 1e4 / channel.wavelength_um
    numbers = {
        "nominal_satellite_subpoint_lat": 0, "nominal_satellite_subpoint_lon": grid.longitude_deg,
        "nominal_satellite_height": grid.height_m / 1000, "band_wavelength": channel.wavelength_um,
        "esun": 100 * np.pi, "kappa0": 0.01, "earth_sun_distance_anomaly_in_AU": 1,
        "planck_fk1": C1 * wavenumber**3, "planck_fk2": C2 * wavenumber, "planck_bc1": 0,
        "planck_bc2": 1,
    }  # fmt: skip
    for name, value in numbers.items():
        add(name, "f4", value)
    add("band_id", "i1", channel.number)
    add("yaw_flip_flag", "i1", 0)
