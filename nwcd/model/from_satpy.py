"""A satpy scene as nwcd's. The scene is only asked, so satpy is not imported."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np

from nwcd.config.aliases import channel_name, satellite_id
from nwcd.config.input import check_sector
from nwcd.geo.areas import Piece, pieces_of
from nwcd.geo.geometry import make_geometry
from nwcd.geo.grid import Grid
from nwcd.model.arrays import Array
from nwcd.model.channels import Channel
from nwcd.model.errors import ConfigError
from nwcd.model.images import blank_image, make_scene
from nwcd.model.instruments import SATELLITES, Satellite
from nwcd.model.scan_times import SAME_SCAN, ScanTimes, complete_line_times
from nwcd.model.scene import Image, Scene
from nwcd.model.traits import Sector

# What each accepted unit is multiplied by.
_TO_PERCENT = {"%": 1, "percent": 1, "1": 100}
_TO_KELVIN = {"K": 1, "kelvin": 1}
_PIXEL_TOLERANCE = 0.1  # how far two grids' pixels may lie apart, and still be the same
_LONGITUDE_TOLERANCE_DEG = 0.5


@dataclass(frozen=True)
class _Loaded:
    channel: Channel
    data: Any  # satpy's DataArray
    scale: float
    pieces: list[Piece]


def scene_from_satpy(satpy_scene: Any, cadence_minutes: float | None) -> Scene:
    """See `Scene.from_satpy`."""
    arrays = list(satpy_scene.values())
    if not arrays:
        raise ConfigError("the satpy scene holds nothing; `load` its channels first")
    satellite = _satellite(arrays)
    loaded = _channels(arrays, satellite)
    scan = _scan(loaded, satellite)
    geometry = make_geometry(_region(loaded, satellite))
    natives = (_image(one, geometry.grid, scan) for one in loaded)
    scene = make_scene(scan, scan.slot(cadence_minutes), geometry, natives)
    if not scene.images:
        raise ConfigError("no channel of the satpy scene has a valid pixel")
    return scene


def _satellite(arrays: Sequence[Any]) -> Satellite:
    named = (data.attrs.get("platform_name") for data in arrays)
    ids = sorted({satellite_id(str(name)) for name in named if name})
    if len(ids) > 1:
        raise ConfigError(f"the satpy scene mixes satellites: {', '.join(ids)}")
    if not ids or ids[0] not in SATELLITES:
        raise ConfigError(
            f"the satpy scene's platform_name is {ids[0] if ids else 'missing'};"
            f" nwcd knows {', '.join(SATELLITES)}"
        )
    return SATELLITES[ids[0]]


def _channels(arrays: Sequence[Any], satellite: Satellite) -> list[_Loaded]:
    """Return the channels in the instrument's order. Composites and the like are passed over."""
    found: dict[str, _Loaded] = {}
    for data in arrays:
        band = str(data.attrs.get("name"))
        name = channel_name(band, satellite)
        if name not in satellite.channel_names:
            continue
        channel = satellite.channel(name)
        try:
            if name in found:
                raise ValueError("is loaded twice; keep one")
            found[name] = _Loaded(channel, data, _scale(data, channel), _pieces(data))
        except ValueError as error:
            raise ConfigError(f"{band} of the satpy scene {error}") from None
    if not found:
        bands = ", ".join(channel.band for channel in satellite.channels)
        raise ConfigError(f"the satpy scene holds no channel; `load` some of {bands}")
    return [found[name] for name in satellite.channel_names if name in found]


def _scale(data: Any, channel: Channel) -> float:
    wanted = "reflectance" if channel.solar else "brightness_temperature"
    calibration = data.attrs.get("calibration") or wanted
    if calibration != wanted:
        given = getattr(calibration, "name", calibration)
        raise ValueError(f"holds {given}; load it with calibration={wanted!r}")
    if modifiers := data.attrs.get("modifiers"):
        raise ValueError(f"has the modifiers {', '.join(modifiers)}; load it without any")
    scales = _TO_PERCENT if channel.solar else _TO_KELVIN
    units = str(data.attrs.get("units"))
    if units not in scales:
        raise ValueError(f"has the units {units}, not {next(iter(scales))}")
    return scales[units]


def _pieces(data: Any) -> list[Piece]:
    pieces = pieces_of(data.attrs.get("area"))
    grid = pieces[0].grid
    if data.shape != (pieces[-1].lines.stop, grid.columns):
        raise ValueError(f"has the shape {data.shape}, which is not its area's")
    seen_from = data.attrs.get("orbital_parameters", {}).get("projection_longitude")
    if seen_from is not None:
        apart_deg = (seen_from - grid.longitude_deg + 180) % 360 - 180
        if abs(apart_deg) > _LONGITUDE_TOLERANCE_DEG:
            raise ValueError(
                "is on another satellite's grid; give the scene before it is resampled"
            )
    return pieces


def _scan(loaded: Sequence[_Loaded], satellite: Satellite) -> ScanTimes:
    starts = [_time(one.data, "nominal_start_time", "start_time") for one in loaded]
    if max(starts) - min(starts) >= SAME_SCAN:
        raise ConfigError(f"the satpy scene mixes the scans of {min(starts)} and {max(starts)}")
    first = loaded[0].data
    end = _time(first, "observation_end_time", "end_time", "start_time")
    return ScanTimes(satellite, _sector(first, satellite), starts[0], end)


def _time(data: Any, *keys: str) -> datetime:
    """Return the first of these times that the array has."""
    known = data.attrs | data.attrs.get("time_parameters", {})
    for key in keys:
        if isinstance(time := known.get(key), datetime):
            return time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)
    raise ConfigError(f"{data.attrs['name']} of the satpy scene has no {keys[-1]}")


def _sector(data: Any, satellite: Satellite) -> Sector:
    """Return the sector that satpy names, or else the one whose cadence fits the scan's."""
    if name := check_sector(data.attrs.get("scene_abbr"), satellite):
        return satellite.traits.sector(name)
    start = _time(data, "nominal_start_time", "start_time")
    end = _time(data, "nominal_end_time", "end_time", "start_time")
    if end == start:
        return satellite.traits.sectors[0]
    minutes = (end - start) / timedelta(minutes=1)
    return min(satellite.traits.sectors, key=lambda sector: abs(sector.cadence_minutes - minutes))


def _region(loaded: Sequence[_Loaded], satellite: Satellite) -> Grid:
    """Return the coarsest channel's area, at infrared resolution if it is finer."""
    coarsest = max(loaded, key=lambda one: round(one.pieces[0].grid.dx_m))
    grid = _enclosing([piece.grid for piece in coarsest.pieces])
    factor = max(round(satellite.pixel_m / grid.dx_m), 1)
    if factor == 1:
        return grid
    # A crop may start within an infrared pixel: begin at the next whole one.
    top, left = grid.corner_in(Grid.full_disk(satellite).refined(factor))
    skipped_rows = -top % factor
    skipped_columns = -left % factor
    whole = grid.window(
        skipped_rows, skipped_columns, grid.rows - skipped_rows, grid.columns - skipped_columns
    )
    return whole.coarsened(factor)


def _enclosing(grids: Sequence[Grid]) -> Grid:
    tops, lefts = np.transpose([grid.corner_in(grids[0]) for grid in grids])
    bottom = (tops + [grid.rows for grid in grids]).max()
    right = (lefts + [grid.columns for grid in grids]).max()
    top = int(tops.min())
    left = int(lefts.min())
    return grids[0].window(top, left, int(bottom) - top, int(right) - left)


def _image(loaded: _Loaded, region: Grid, scan: ScanTimes) -> Image:
    image = blank_image(loaded.channel, region, loaded.pieces[0].grid)
    values = np.asarray(loaded.data.values, np.float32)
    line_time_s = _acquired_s(loaded.data)
    for piece in loaded.pieces:
        if not _same_pixels(piece.grid, image.grid):
            raise ConfigError(
                f"the pixels of {loaded.data.attrs['name']} do not line up with those of the satpy"
                " scene's other channels; crop or resample the channels together"
            )
        (rows, columns), (own_rows, own_columns) = image.grid.overlap(piece.grid)
        upright = values[piece.lines][:: piece.row_step, :: piece.column_step]
        image.values[rows, columns] = upright[own_rows, own_columns] * loaded.scale
        image.line_time_s[rows] = line_time_s[piece.lines][:: piece.row_step][own_rows]
    image.values[np.isinf(image.values)] = np.nan
    if np.isnan(image.line_time_s).all():
        image.line_time_s[:] = _estimated_s(scan, image.grid)
    complete_line_times(image.line_time_s, scan.start.timestamp())
    return image


def _same_pixels(own: Grid, grid: Grid) -> bool:
    top, left = own.corner_in(grid)
    nearest = grid.window(top, left, own.rows, own.columns)
    apart_m = max(
        np.abs(nearest.x_m - own.x_m).max(),
        np.abs(nearest.y_m - own.y_m).max(),
    )
    same_view = math.isclose(own.longitude_deg, grid.longitude_deg, abs_tol=0.01)
    return same_view and bool(apart_m < _PIXEL_TOLERANCE * grid.dx_m)


def _acquired_s(data: Any) -> Array:
    """Return the lines' times in seconds since 1970; NaN where satpy gives none."""
    if "acq_time" not in data.coords:
        return np.full(len(data), np.nan)
    since_1970 = data.coords["acq_time"].values - np.datetime64(0, "s")
    return np.asarray(since_1970 / np.timedelta64(1, "s"))


def _estimated_s(scan: ScanTimes, grid: Grid) -> Array:
    """Return the usual times of lines. A crop of a small sector is taken to lie in its middle."""
    middle_s = scan.nominal_s(grid)
    if scan.sector.on_disk_sweep:
        return middle_s
    sector_rows = max(round(scan.sector.lines * scan.satellite.pixel_m / grid.dy_m), grid.rows, 2)
    from_middle = np.arange(grid.rows) - (grid.rows - 1) / 2
    return np.asarray(middle_s + scan.seconds * from_middle / (sector_rows - 1))
