"""GOES-R ABI level 1b. It is read directly, as satpy leaves out the quality flag."""

from __future__ import annotations

import re
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path

import h5py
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

_NAME = re.compile(
    r"Rad(?P<sector>F|C|M1|M2)-M\dC(?P<band>\d\d)_(?P<platform>G\d\d)_s(?P<start>\d{13})"
)
_SECTORS = {"F": "full_disk", "C": "conus", "M1": "mesoscale_1", "M2": "mesoscale_2"}
_FILL = 65535
_NO_VALUE_FLAG = 3
_LONGEST_SCAN_S = 3600
_MICRORADIAN_DIGITS = 6


def recognises(path: Path) -> bool:
    with h5py.File(path, "r") as file:
        return "Rad" in set(file)


def inspect(path: Path) -> Arrival:
    with h5py.File(path, "r") as file:
        named = match.groupdict() if (match := _NAME.search(path.name)) else {}
        platform = attribute(file, "platform_ID", named.get("platform"))
        if (satellite := SATELLITES.get(f"GOES{platform[1:]}")) is None:
            raise ValueError(f"it is from {platform[:20]!r}, which is not a GOES-R satellite")
        band = int(scalar(file, "band_id") if "band_id" in file else named["band"])
        if not 1 <= band <= len(satellite.channels):
            raise ValueError(f"ABI has no band {band}")
        channel = satellite.channels[band - 1]
        start, end = _coverage(file)
        grid = _grid(file)
        if named:
            strips.check_date(strips.named_time(named["start"], "%Y%j%H%M%S"), start, minutes=1)
        _table(file, channel)
        scene = named.get("sector") or attribute(file, "scene_id")[:1].upper().replace("M", "M1")
    sector = grid.coarsened(max(round(satellite.pixel_m / grid.dx_m), 1))
    part = Part(grid=sector, rows=(0, sector.rows))
    return Arrival(
        path=path,
        kind="satellite",
        format="abi_l1b",
        start=start,
        end=end,
        satellite=satellite.id,
        sector=_SECTORS[scene],
        contents=(channel.name,),
        detail=part.detail(),
    )


def read(arrival: Arrival, order: Order) -> Iterator[Strip]:
    with h5py.File(arrival.path, "r") as file:
        grid = _grid(file)
        rows, columns = strips.within(grid, order.region)
        counts = member(file, "Rad")[rows, columns].astype(np.uint16, copy=False)
        if "DQF" in file:
            flags = member(file, "DQF")[rows, columns].astype(np.uint8, copy=False)
            counts[(flags > order.settings.worst_abi_quality) | (flags == _NO_VALUE_FLAG)] = _FILL
        # The files give no time for each line, and ABI scans from north to south.
        times = np.linspace(arrival.start.timestamp(), arrival.end.timestamp(), grid.rows)
        table = _table(file, order.channel)
    yield Strip(strips.part_of(grid, rows, columns), counts, table, times[rows])


def _coverage(file: h5py.File) -> tuple[datetime, datetime]:
    texts = (attribute(file, f"time_coverage_{edge}") for edge in ("start", "end"))
    start, end = (datetime.fromisoformat(text).replace(tzinfo=UTC) for text in texts)
    if not 0 <= (end - start).total_seconds() <= _LONGEST_SCAN_S:
        raise ValueError("wrongly dated: its scan does not end within an hour of its start")
    return start, end


def _grid(file: h5py.File) -> Grid:
    image = member(file, "Rad")
    projection = member(file, "goes_imager_projection")
    if image.ndim != 2 or image.dtype.kind not in "iu":
        raise ValueError("its Rad is not an image of counts")
    height_m = float(attribute(projection, "perspective_point_height"))
    x0, x_step = _axis(member(file, "x"))
    y0, y_step = _axis(member(file, "y"))
    rows, columns = image.shape
    grid = Grid(
        longitude_deg=float(attribute(projection, "longitude_of_projection_origin")),
        height_m=height_m,
        a_m=float(attribute(projection, "semi_major_axis")),
        b_m=float(attribute(projection, "semi_minor_axis")),
        sweep="y" if attribute(projection, "sweep_angle_axis", "x") == "y" else "x",
        x0_m=x0 * height_m,
        y0_m=y0 * height_m,
        dx_m=x_step * height_m,
        dy_m=-y_step * height_m,
        rows=rows,
        columns=columns,
    )
    return strips.check_grid(grid)


def _axis(axis: h5py.Dataset) -> tuple[float, float]:
    """Return the first scan angle and the step, in radians."""
    # The grid is in whole microradians, which the files' float32 cannot hold.
    scale = round(attribute(axis, "scale_factor"), _MICRORADIAN_DIGITS)
    offset = round(attribute(axis, "add_offset"), _MICRORADIAN_DIGITS)
    first, second = axis[:2].astype(float) * scale + offset
    return float(first), round(float(second - first), _MICRORADIAN_DIGITS)


def _table(file: h5py.File, channel: Channel) -> Array:
    image = member(file, "Rad")
    radiance = np.arange(_FILL + 1) * attribute(image, "scale_factor") + attribute(
        image, "add_offset"
    )
    radiance[[int(attribute(image, "_FillValue", _FILL)) % 2**16, _FILL]] = np.nan
    if channel.solar:
        sun = scalar(file, "esun") / scalar(file, "earth_sun_distance_anomaly_in_AU") ** 2
        return strips.plausible(100 * np.pi * radiance / sun, channel)
    fk1, fk2, bc1, bc2 = (scalar(file, f"planck_{name}") for name in ("fk1", "fk2", "bc1", "bc2"))
    with np.errstate(invalid="ignore", divide="ignore"):
        return strips.plausible((fk2 / np.log1p(fk1 / radiance) - bc1) / bc2, channel)
