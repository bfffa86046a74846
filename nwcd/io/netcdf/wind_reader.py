"""Reads HRW netCDF files: nwcd's, and NWC/GEO's in the layouts of v2025 and of v2021."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from nwcd.geo.grid import Grid
from nwcd.io.packed import unpacked
from nwcd.model.arrays import Array
from nwcd.model.errors import InputError
from nwcd.model.instruments import SATELLITES
from nwcd.model.product import MISSING_CLASS
from nwcd.model.wind_variables import CHANNEL_CODES, VARIABLES
from nwcd.model.winds import Winds

_REQUIRED = ("lat", "lon", "air_pressure", "wind_speed", "wind_from_direction")
_COLUMNS = {
    "air_temperature": "temperature_k",
    "wind_error": "wind_error_ms",
    "quality_index_with_forecast": "qi_forecast",
    "quality_index_without_forecast": "qi_no_forecast",
    "quality_index_iwwg_value": "qi_common",
}
_CODES = {
    "height_assignment_method": "height_method",
    "cloud_type": "cloud_type",
    "image_jump": "image_jump",
}
_NAMES = (*_REQUIRED, *_COLUMNS, *_CODES, "latitude_increment", "longitude_increment")
_OLD_NAMES = {"lat": "latitude", "lon": "longitude"}
_OLD_PREFIX = "wind_"  # the old layout has a variable for each channel, named after it
_CHANNEL_CODE_COUNT = 256
_METRES_PER_DEGREE = 111_195
_JITTER = 0.01  # of the interval: scans that differ by less keep the same schedule


@dataclass(frozen=True)
class Heading:
    satellite: str
    region: str
    slot: datetime
    grid: Grid | None  # of the images that were tracked; NWC/GEO's files do not give it
    longitude_deg: float | None  # of the satellite


@dataclass(frozen=True)
class WindFile(Heading):
    """Winds with their start and end places and times, pressure, quality and cloud type."""

    winds: Winds
    channels: Array  # each wind's channel name; "" where the file does not say
    parallax_corrected: bool
    delay_s: float = 0.0  # how much later in its slot the later scan was than the initial one


@dataclass(frozen=True)
class TrajectoryFile(Heading):
    """Arrays are (trajectory, point), NaN before a trajectory's first point."""

    time_s: Array
    lat_deg: Array
    lon_deg: Array
    pressure_pa: Array  # of the sector that ends at the point


def read_winds(path: Path) -> WindFile:
    """Read the winds that have a place, a pressure and a vector. Raises InputError."""
    with _opened(path) as file:
        heading = _heading(file)
        old = [v for n, v in file.items() if n.startswith(_OLD_PREFIX) and v.dtype.names]
        parts = [_old_layout(variable) for variable in old] or [_flat_layout(file, heading)]
        corrected = _text(file, "parallax_correction") != "none"
        delay_s = 0.0 if old else _delay_s(file)
    values = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    usable = np.isfinite(sum(values[name] for name in _REQUIRED))
    values = {name: column[usable] for name, column in values.items()}
    values["interval_s"] += delay_s
    winds = _as_winds(values, heading.slot)
    return WindFile(
        **vars(heading),
        winds=winds,
        channels=values["channel"],
        parallax_corrected=corrected,
        delay_s=delay_s,
    )


def read_trajectories(path: Path) -> TrajectoryFile:
    """Read a file of trajectories. Raises InputError."""
    with _opened(path) as file:
        if "obs_time" not in file or file["obs_time"].ndim != 2:
            raise InputError(path, "holds no trajectories")
        return TrajectoryFile(
            **vars(_heading(file)),
            time_s=_known("obs_time", file["obs_time"][...]),
            lat_deg=_known("lat", file["lat"][...]),
            lon_deg=_known("lon", file["lon"][...]),
            pressure_pa=_known("air_pressure", file["air_pressure"][...]),
        )


def holds_trajectories(path: Path) -> bool:
    """Tell a file of trajectories from one of winds. Raises InputError."""
    with _opened(path) as file:
        return "obs_time" in file and file["obs_time"].ndim == 2


def holds_images(path: Path) -> bool:
    """Tell an image product or a forecast from winds. Raises InputError."""
    with _opened(path) as file:
        return "nx" in file and "ny" in file and _text(file, "product_name") != "HRW"


def read_sector_values(path: Path, names: Iterable[str]) -> dict[str, Array]:
    """Read variables, ``channel`` and ``trajectory_id`` as (trajectory, point), NaN if unknown."""
    with _opened(path) as file:
        shape = file["obs_time"].shape
        nothing = np.full(shape, np.nan)
        values = {n: _known(n, file[n][...]) if n in file else nothing for n in names}
        ids = file["trajectory_id"][...] if "trajectory_id" in file else np.arange(shape[0])
        values["trajectory_id"] = np.broadcast_to(ids[:, None], shape)
        values["channel"] = np.broadcast_to(_channel_names(file, _heading(file))[:, None], shape)
        return values


@contextmanager
def _opened(path: Path) -> Iterator[h5py.File]:
    # netCDF4 cannot read the old layout, whose records hold lists of varying length.
    if not path.is_file():
        raise InputError(path, "no such file")
    try:
        with unpacked(path) as plain, h5py.File(plain, "r") as file:
            yield file
    except KeyError as error:
        raise InputError(path, f"not a file of HRW winds: {error.args[0]}") from error
    except (OSError, ValueError, TypeError, AttributeError, RuntimeError) as error:
        raise InputError(path, f"cannot be read as HRW netCDF: {error}") from error


def _heading(file: h5py.File) -> Heading:
    if not (time := _text(file, "nominal_product_time")):
        raise KeyError("it lacks the attribute nominal_product_time")
    slot = datetime.fromisoformat(time).replace(tzinfo=UTC)
    attributes = {name: _plain(value) for name, value in file.attrs.items() if "gdal" in name}
    grid = _grid(attributes) if "gdal_geotransform_table" in attributes else None
    longitude = float(text) if (text := _text(file, "sub-satellite_longitude")) else None
    return Heading(
        _text(file, "satellite_identifier"), _text(file, "region_id"), slot, grid, longitude
    )


def _grid(attributes: Mapping[str, Any]) -> Grid:
    terms = dict(term.lstrip("+").split("=") for term in attributes["gdal_projection"].split())
    west, dx, _, north, _, dy = map(float, attributes["gdal_geotransform_table"])
    rows = round((attributes["gdal_ygeo_low_right"] - north) / dy)
    columns = round((attributes["gdal_xgeo_low_right"] - west) / dx)
    return Grid(
        longitude_deg=float(terms["lon_0"]),
        height_m=float(terms["h"]),
        a_m=float(terms["a"]),
        b_m=float(terms["b"]),
        sweep=terms.get("sweep", "y"),
        x0_m=west + dx / 2,
        y0_m=north + dy / 2,
        dx_m=dx,
        dy_m=-dy,
        rows=rows,
        columns=columns,
    )


def _flat_layout(file: h5py.File, heading: Heading) -> dict[str, Array]:
    if lacking := [name for name in _REQUIRED if name not in file]:
        raise KeyError(f"it lacks the variable {lacking[0]}")
    if file["lat"].ndim != 1:
        raise KeyError("it holds trajectories; use the file without TRAJ in its name")
    nothing = np.full(file["lat"].shape, np.nan)
    values = {name: _known(name, file[name][...]) if name in file else nothing for name in _NAMES}
    if not (interval := _text(file, "sampling_interval")):
        raise KeyError("it lacks the attribute sampling_interval")
    values["interval_s"] = np.full(nothing.size, 60 * float(interval.split()[0]))
    return values | {"channel": _channel_names(file, heading)}


def _channel_names(file: h5py.File, heading: Heading) -> Array:
    """Name the channel of each wind or trajectory."""
    names = np.full(_CHANNEL_CODE_COUNT, "", "U5")
    if satellite := SATELLITES.get(heading.satellite):
        for role, code in CHANNEL_CODES.items():
            names[code] = channel.name if (channel := satellite.by_role(role)) else ""
    codes = (
        file["satellite_channel"][...]
        if "satellite_channel" in file
        else np.zeros(len(file["lat"]))
    )
    return np.asarray(names[codes.astype(np.uint8)])


def _delay_s(file: h5py.File) -> float:
    """Return by how much the time between the scans exceeds that between their slots."""
    try:
        later = datetime.fromisoformat(_text(file, "time_coverage_start"))
        initial = datetime.fromisoformat(_text(file, "time_coverage_start_initial_image"))
        between_scans_s = (later - initial).total_seconds()
    except (ValueError, TypeError):
        return 0.0
    between_slots_s = 60 * float(_text(file, "sampling_interval").split()[0])
    delay_s = between_scans_s - between_slots_s
    return delay_s if _JITTER * between_slots_s < abs(delay_s) < between_slots_s else 0.0


def _old_layout(variable: h5py.Dataset) -> dict[str, Array]:
    """Read one channel's records."""
    stored = {name: _OLD_NAMES.get(name, name) for name in _NAMES}
    if lacking := [name for name in _REQUIRED if stored[name] not in variable.dtype.names]:
        raise KeyError(f"{variable.name[1:]} lacks {stored[lacking[0]]}")
    records = variable.fields([n for n in stored.values() if n in variable.dtype.names])[...]
    nothing = np.full(len(records), np.nan)
    values = {
        name: _known(name, records[field]) if field in records.dtype.names else nothing
        for name, field in stored.items()
    }
    minutes = _plain(variable.attrs["time_period"]) if len(records) else 0
    values["interval_s"] = np.full(len(records), 60.0 * minutes)
    channel = variable.name.removeprefix(f"/{_OLD_PREFIX}").upper()
    return values | {"channel": np.full(len(records), channel, "U5")}


def _as_winds(values: Mapping[str, Array], slot: datetime) -> Winds:
    direction = np.radians(values["wind_from_direction"])
    seconds = values["interval_s"]
    u = -values["wind_speed"] * np.sin(direction)
    v = -values["wind_speed"] * np.cos(direction)
    lat = values["lat"]
    lon = values["lon"]
    north = values["latitude_increment"]
    east = values["longitude_increment"]
    north = np.where(np.isnan(north), v * seconds / _METRES_PER_DEGREE, north)
    east = np.where(
        np.isnan(east), u * seconds / _METRES_PER_DEGREE / np.cos(np.radians(lat)), east
    )
    return Winds.of(
        len(lat),
        start_time_s=slot.timestamp() - seconds,
        end_time_s=slot.timestamp(),
        lat_deg=lat,
        lon_deg=lon,
        end_lat_deg=lat + north,
        end_lon_deg=lon + east,
        u_ms=u,
        v_ms=v,
        pressure_pa=values["air_pressure"],
        **{column: values[name] for name, column in _COLUMNS.items()},
        **{
            column: np.nan_to_num(values[name], nan=MISSING_CLASS)
            for name, column in _CODES.items()
        },
    )


def _known(name: str, stored: Array) -> Array:
    """Return floats, NaN where missing: every fill value lies outside its variable's range."""
    low, high = VARIABLES[name].valid
    return np.where((stored >= low) & (stored <= high), stored.astype(float), np.nan)


def _plain(value: Any) -> Any:
    if isinstance(value, h5py.Empty):
        return ""
    if isinstance(value, np.ndarray | np.generic) and value.size == 1:
        value = value.item()
    return value.decode(errors="replace") if isinstance(value, bytes) else value


def _text(file: h5py.File, name: str) -> str:
    return str(_plain(file.attrs.get(name, "")))
