"""MTG FCI level 1c chunks. They are read directly, as satpy takes 2 GB for one channel."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from typing import Any

import h5py
import hdf5plugin  # noqa: F401  (registers FCI's compression)
import numpy as np

from nwcd.geo.grid import Grid
from nwcd.io.guards import attribute, member, scalar
from nwcd.io.satellite import strips
from nwcd.io.satellite.parts import Part
from nwcd.io.satellite.strips import Order, Strip
from nwcd.model.arrays import Array
from nwcd.model.arrival import Arrival
from nwcd.model.channels import Channel
from nwcd.model.instruments import SATELLITES
from nwcd.model.traits import FileRole

NAME = re.compile(
    r"(?P<satellite>MTI\d)[+-]FCI-1C-RRAD-(?P<family>FDHSI|HRFI)-(?P<coverage>\w\w)-.*?(?P<kind>BODY|TRAIL)"
    r".*_(?P<start>\d{14})_(?P<end>\d{14})_.*_(?P<cycle>\d{4})_(?P<chunk>\d{4})\.nc"
)
# The sector, its cycle in minutes, and the number on the full disk of its first chunk.
_COVERAGES = {"FD": ("full_disk", 10.0, 1), "Q4": ("rapid_scan", 2.5, 29)}
_CHUNKS = 40
_SECONDS_AT_2000 = 946_684_800
_AU_KM = 149_597_870.7
_FIRST_WARM_COUNT = 4096
_VALID_COUNTS = (0, 8191)
_FILL = 65535
# Values beyond these are fill values.
_LATEST_S = 1e10
_FARTHEST_SUN_AU = 2


def recognises(path: Path) -> bool:
    with h5py.File(path, "r") as file:
        names = set(file)
    return "Rad" not in names and ("FCI-1C" in path.name or {"data", "state"} <= names)


def inspect(path: Path) -> Arrival:
    if not (named := NAME.search(path.name)):
        raise ValueError("an FCI chunk must keep its name, which gives its cycle and number")
    if named["coverage"] not in _COVERAGES or named["satellite"] not in SATELLITES:
        raise ValueError(f"nwcd does not read {named['satellite']}'s {named['coverage']} scans")
    satellite = SATELLITES[named["satellite"]]
    sector, minutes, first = _COVERAGES[named["coverage"]]
    begun, end = (strips.named_time(named[edge], "%Y%m%d%H%M%S") for edge in ("start", "end"))
    start = begun.replace(hour=0, minute=0, second=0) + timedelta(
        minutes=minutes * (int(named["cycle"]) - 1)
    )
    start += timedelta(days=round((begun - start) / timedelta(days=1)))
    strips.check_date(start, begun, minutes + 1)
    part = Part(role=FileRole.TRAILER)
    held = {}
    with h5py.File(path, "r") as file:
        if named["kind"] == "BODY":
            held = {c.name: group for c in satellite.channels if (group := _measured(file, c))}
            if not held:
                raise ValueError("it holds no FCI channel")
            if (times := _times(file)).size and np.isfinite(times).any():
                strips.check_date(start, strips.as_time(np.nanmin(times)), minutes + 1)
            grids = {name: _grid(file, group) for name, group in held.items()}
            *_, infrared = grids.values()
            disk = Grid.full_disk(satellite, infrared.longitude_deg)
            rows = _rows(infrared, disk)
            by_channel = {name: _rows(grid, disk) for name, grid in grids.items()}
            number = int(named["chunk"]) + first - 1
            part = Part(
                grid=disk,
                rows=rows,
                segment=number,
                planned=(first, _CHUNKS),
                northward=True,
                family=named["family"],
                channel_rows={name: own for name, own in by_channel.items() if own != rows},
            )
    return Arrival(
        path=path,
        kind="satellite",
        format="fci_l1c",
        start=start,
        end=end,
        satellite=satellite.id,
        sector=sector,
        contents=tuple(held),
        detail=part.detail(),
    )


def read(arrival: Arrival, order: Order) -> Iterator[Strip]:
    with h5py.File(arrival.path, "r") as file:
        group = _measured(file, order.channel)
        grid = _grid(file, group)
        rows, columns = strips.within(grid, order.region)
        stored = slice(grid.rows - rows.stop, grid.rows - rows.start)  # the file's are south up
        counts = member(group, "effective_radiance")[stored, columns][::-1].astype(
            np.uint16, copy=False
        )
        flags = _quality(group, stored, columns)[::-1]
        counts[flags & order.settings.fci_quality_mask != 0] = _FILL
        middle = min((columns.start + columns.stop) // 2, grid.columns - 1)
        seconds = _line_times(file, group, stored, middle)
        yield Strip(
            strips.part_of(grid, rows, columns), counts, _table(file, group, order.channel), seconds
        )


def _rows(chunk: Grid, disk: Grid) -> tuple[float, float]:
    """Return a chunk's edges in rows of the disk, which are fractions for the finer channels."""
    fineness = max(round(disk.dy_m / chunk.dy_m), 1)
    top, _ = chunk.corner_in(disk.refined(fineness))
    return top / fineness, (top + chunk.rows) / fineness


def _quality(group: h5py.Group, rows: slice, columns: slice) -> Array:
    """Return the pixels' warnings. A variable that is absent, or was never written, has none."""
    if "pixel_quality" in group:
        flags = member(group, "pixel_quality")
        if flags.id.get_storage_size():
            return np.asarray(flags[rows, columns], np.uint8)
    return np.zeros((rows.stop - rows.start, columns.stop - columns.start), np.uint8)


def _measured(file: h5py.File, channel: Channel) -> Any:
    data = member(file, "data")
    name = next((n for n in (channel.band, f"{channel.band}_hr") if n in data), None)
    return member(data, f"{name}/measured") if name else None


def _grid(file: h5py.File, group: h5py.Group) -> Grid:
    projection = member(file, "data/mtg_geos_projection")
    shape = member(group, "effective_radiance").shape
    try:
        longitude = float(attribute(projection, "longitude_of_projection_origin"))
    except ValueError:  # early files have words here
        longitude = 0.0
    disk = Grid.full_disk(SATELLITES["MTI1"], longitude)
    x, y = (member(group, name) for name in "xy")
    dx, dy = (attribute(axis, "scale_factor") * disk.height_m for axis in (x, y))
    west = -(float(x[0]) * dx + attribute(x, "add_offset") * disk.height_m)  # x counts westward
    north = float(y[-1]) * dy + attribute(y, "add_offset") * disk.height_m
    rows, columns = shape
    return strips.check_grid(
        replace(disk, x0_m=west, y0_m=north, dx_m=-dx, dy_m=dy, rows=rows, columns=columns)
    )


def _times(file: h5py.File) -> Array:
    seconds = member(file, "time")[()].astype(float)
    return np.where((seconds > 0) & (seconds < _LATEST_S), seconds + _SECONDS_AT_2000, np.nan)


def _line_times(file: h5py.File, group: h5py.Group, stored: slice, column: int) -> Array:
    """Return the scan times down one column. A swath takes only seconds to cross the disk."""
    times = _times(file)
    index = member(group, "index_map")[stored, column][::-1].astype(int) - int(
        member(file, "index")[()].min()
    )
    known = (index >= 0) & (index < len(times))
    return np.where(known, times[np.where(known, index, 0)], np.nan)


def _table(file: h5py.File, group: h5py.Group, channel: Channel) -> Array:
    image = member(group, "effective_radiance")
    counts = np.arange(2**16)
    radiance = counts * attribute(image, "scale_factor") + attribute(image, "add_offset")
    if channel.role == "ir39":
        warm = counts * attribute(image, "warm_scale_factor", 1) + attribute(
            image, "warm_add_offset", 0
        )
        radiance = np.where(counts >= _FIRST_WARM_COUNT, warm, radiance)
    low, high = attribute(image, "valid_range", _VALID_COUNTS)
    radiance[(counts < low) | (counts > high) | (counts == _FILL)] = np.nan
    if channel.solar:
        distance = member(file, "state/celestial/earth_sun_distance")[()] / _AU_KM
        sun = (
            scalar(group, "channel_effective_solar_irradiance")
            / distance[distance < _FARTHEST_SUN_AU].mean() ** 2
        )
        return strips.plausible(100 * np.pi * radiance / sun, channel)
    names = (
        "coefficient_wavenumber",
        "coefficient_a",
        "coefficient_b",
        "constant_c1",
        "constant_c2",
    )
    wavenumber, a, b, c1, c2 = (
        scalar(group, f"radiance_to_bt_conversion_{name}") for name in names
    )
    with np.errstate(invalid="ignore", divide="ignore"):
        return strips.plausible(
            (c2 * wavenumber / np.log1p(c1 * wavenumber**3 / radiance) - b) / a, channel
        )
