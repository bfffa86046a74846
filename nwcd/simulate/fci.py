"""Writes images as MTG FCI level 1c chunks."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import h5py
import hdf5plugin
import netCDF4
import numpy as np

from nwcd.geo.grid import Grid
from nwcd.geo.radiance import C1, C2
from nwcd.model.arrays import Array
from nwcd.model.channels import Channel
from nwcd.model.scene import Image
from nwcd.runtime.atomic import atomic
from nwcd.simulate.counts import as_counts, full_scale, on_grid, radiance, touches
from nwcd.simulate.observe import Scan

_CHUNKS = 40
_CHUNKS_BEFORE_RAPID_SCAN = 28
_FILL = 65535
_TOP = 4095
_SECONDS_AT_2000 = 946_684_800
_STATE: dict[str, dict[str, float]] = {
    "celestial": {"earth_sun_distance": 149_597_870.7, "subsolar_latitude": 0,
        "subsolar_longitude": 0, "sun_satellite_distance": 149_597_870.7},
    "platform": {"platform_altitude": 35_786_400, "subsatellite_latitude": 0,
        "subsatellite_longitude": 0},
}  # fmt: skip
_HRFI = ("vis_06", "nir_22", "ir_38", "ir_105")


def write_fci(
    folder: Path, scan: Scan, images: Mapping[str, Image], packed: bool = False, hrfi: bool = False
) -> Iterator[Path]:
    """Every channel is declared, as satpy needs; those without an image are blank.

    ``packed`` uses FCI's own compression. An HRFI chunk repeats each pixel 2 x 2 times.
    """
    disk = Grid.full_disk(scan.satellite)
    rapid = scan.sector == "rapid_scan"
    channels = [c for c in scan.satellite.channels if not hrfi or c.band in _HRFI]
    counts = {
        name: as_counts(radiance(im), full_scale(im.channel) / _TOP, _TOP, _FILL)
        for name, im in images.items()
    }
    skipped = _CHUNKS_BEFORE_RAPID_SCAN if rapid else 0
    cycle_s = 60 * scan.satellite.traits.sector(scan.sector).cadence_minutes
    compression = "JLS" if packed else ""
    suffix = "_hr" if hrfi else ""
    repeats = 2 if hrfi else 1
    for chunk in range(skipped, _CHUNKS):
        part = _chunk(disk, chunk)
        parts = {c.name: _chunk(disk.refined(c.fineness), chunk) for c in channels}
        if not any(touches(im.grid, parts[name]) for name, im in images.items() if name in parts):
            continue
        times = scan.time_s(part.y_m[::-1])
        begun, ended = (f"{datetime.fromtimestamp(t, UTC):%Y%m%d%H%M%S}" for t in times[[0, -1]])
        cycle = int(scan.start.timestamp() % 86400 // cycle_s) + 1
        path = folder / (
            f"W_XX-EUMETSAT-Darmstadt,IMG+SAT,{scan.satellite.id}+FCI-1C-RRAD"
            f"-{'HRFI' if hrfi else 'FDHSI'}"
            f"-{'Q4' if rapid else 'FD'}--CHK-BODY---NC4E"
            f"_C_EUMT_{ended}_IDPFI_SIM_{begun}_{ended}"
            f"_N_{compression}_T_{cycle:04d}_{chunk + 1 - skipped:04d}.nc"
        )
        with atomic(path) as partial:
            stored = {}
            with netCDF4.Dataset(partial, "w") as file:
                _write_common(file, scan.satellite.id, disk, times)
                for channel in channels:
                    name = f"data/{channel.band}{suffix}/measured"
                    lines = None
                    if image := images.get(channel.name):
                        lines = on_grid(
                            counts[channel.name], image.grid, parts[channel.name], _FILL
                        )[::-1]
                        lines = stored[name] = lines.repeat(2, 0).repeat(2, 1) if hrfi else lines
                    grid = parts[channel.name].refined(repeats)
                    _write_channel(file.createGroup(name), channel, grid, len(times), lines)
            if packed:
                _compress(partial, stored)
        yield path


def _chunk(disk: Grid, chunk: int) -> Grid:
    """Cut a chunk, counted from the south. Each resolution has its own edges, as in real files."""
    edges = np.rint(np.linspace(disk.rows, 0, _CHUNKS + 1)).astype(int)
    return disk.window(edges[chunk + 1], 0, edges[chunk] - edges[chunk + 1], disk.columns)


def _add(
    group: Any,
    name: str,
    kind: str,
    values: Any,
    dimensions: tuple[str, ...] = (),
    **attributes: Any,
) -> None:
    image = len(dimensions) == 2
    variable = group.createVariable(
        name,
        kind,
        dimensions,
        "zlib" if image else None,
        complevel=1,
        fill_value=_FILL if image and kind == "u2" else None,
    )
    variable.set_auto_maskandscale(False)
    variable.setncatts(attributes)
    if values is not None:
        variable[...] = values


def _write_common(file: netCDF4.Dataset, platform: str, disk: Grid, times: Array) -> None:
    file.setncatts({"platform": platform, "title": "Simulated FCI level 1c"})
    file.createDimension("index", len(times))
    _add(file, "index", "u2", 1 + np.arange(len(times)), ("index",))
    _add(
        file,
        "time",
        "f8",
        times - _SECONDS_AT_2000,
        ("index",),
        units="seconds since 2000-01-01 00:00:00.0",
    )
    for name, values in _STATE.items():
        for key, value in values.items():
            _add(file.createGroup(f"state/{name}"), key, "f4", value, ("index",))
    data = file.createGroup("data")
    for name in ("swath_direction", "swath_number"):
        _add(data, name, "u1", 0, ("index",))
    _add(
        data, "mtg_geos_projection", "i4", 0, sweep_angle_axis="y",
        perspective_point_height=disk.height_m, semi_major_axis=disk.a_m,
        inverse_flattening=disk.a_m / (disk.a_m - disk.b_m),
        longitude_of_projection_origin=disk.longitude_deg,
    )  # fmt: skip


def _write_channel(
    group: Any, channel: Channel, grid: Grid, time_count: int, counts: Array | None
) -> None:
    step = grid.dx_m / grid.height_m
    before = (grid.columns + 1) / 2
    first = round(grid.y_m[-1] / grid.dy_m + before)
    for name, numbers, sign in (
        ("y", first + np.arange(grid.rows), 1),
        ("x", 1 + np.arange(grid.columns), -1),
    ):
        group.createDimension(name, len(numbers))
        _add(
            group,
            name,
            "u2",
            numbers,
            (name,),
            scale_factor=sign * step,
            add_offset=-sign * before * step,
        )
    gain = np.float32(full_scale(channel) / _TOP)
    zero = np.float32(0)
    _add(
        group, "effective_radiance", "u2", counts, ("y", "x"), scale_factor=gain, add_offset=zero,
        warm_scale_factor=gain, warm_add_offset=zero,
        valid_range=np.array([0, _TOP], "u2"), units="mW.m-2.sr-1.(cm-1)-1",
        long_name="effective radiance", ancillary_variables="pixel_quality",
    )  # fmt: skip
    index = None
    quality = None
    if counts is not None:
        line_index = 1 + np.arange(grid.rows) * time_count // grid.rows
        index = np.broadcast_to(line_index.astype("u2")[:, None], grid.shape)
        quality = np.zeros(grid.shape, "u1")
    _add(group, "index_map", "u2", index, ("y", "x"))
    _add(group, "pixel_quality", "u1", quality, ("y", "x"))
    _add(group, "start_position_row", "u2", first)
    _add(group, "end_position_row", "u2", first + grid.rows - 1)
    terms = {
        "coefficient_wavenumber": 1e4 / channel.wavelength_um,
        "coefficient_a": 1,
        "coefficient_b": 0,
        "constant_c1": C1,
        "constant_c2": C2,
    }
    for name, value in terms.items():
        _add(group, f"radiance_to_bt_conversion_{name}", "f4", value)
    _add(group, "radiance_unit_conversion_coefficient", "f4", 1)
    _add(group, "channel_effective_solar_irradiance", "f4", 100 * np.pi)


def _compress(path: Path, images: Mapping[str, Array]) -> None:
    """Store the images again through h5py, as netCDF4 cannot write with this filter."""
    with h5py.File(path, "r+") as file:
        for name, counts in images.items():
            group = file[name]
            old = group["effective_radiance"]
            attributes = {key: value for key, value in old.attrs.items() if key != "DIMENSION_LIST"}
            for axis, scale in zip(old.dims, "yx", strict=True):
                axis.detach_scale(group[scale])
            del group["effective_radiance"]
            new = group.create_dataset(
                "effective_radiance", data=counts, chunks=counts.shape, **hdf5plugin.FciDecomp()
            )
            new.attrs.update(attributes)
            for axis, scale in zip(new.dims, "yx", strict=True):
                axis.attach_scale(group[scale])
