"""Winds and trajectories as GeoJSON and CSV."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import cast

import numpy as np

from nwcd.export.wind_options import WindOptions
from nwcd.export.wind_selection import Candidates, layer_names, select
from nwcd.io.gis import geojson
from nwcd.io.gis.tables import Cell, Row, number, write_csv
from nwcd.io.netcdf.wind_reader import (
    Heading,
    holds_images,
    holds_trajectories,
    read_sector_values,
    read_trajectories,
    read_winds,
)
from nwcd.io.packed import plain_name
from nwcd.model.arrays import Array
from nwcd.model.errors import InputError
from nwcd.model.wind_values import flight_level, wrap_longitude
from nwcd.model.wind_variables import OBSERVATIONS, variable_attributes
from nwcd.store.layout import iso

_PA_PER_HPA = 100
_KNOT_MS = 1852 / 3600
_LEAST_POINTS = 2
_SECTOR_VARIABLES = (
    "wind_speed",
    "wind_from_direction",
    "air_temperature",
    "quality_index_with_forecast",
    "quality_index_without_forecast",
    "cloud_type",
)

Columns = dict[str, list[Cell]]


def export_winds(path: Path, folder: Path, options: WindOptions) -> list[Path]:
    """Write a file of winds or of trajectories under its own stem. Raises InputError."""
    target = folder / f"{Path(plain_name(path)).stem}.{options.format}"
    if holds_images(path):
        raise InputError(
            path, "it holds images, not winds; export it as geotiff or netcdf, or name a site"
        )
    if holds_trajectories(path):
        _export_trajectories(path, target, options)
    else:
        _export_points(path, target, options)
    return [target]


def _export_points(path: Path, target: Path, options: WindOptions) -> None:
    file = read_winds(path)
    winds = file.winds
    values = {
        "lat": winds.lat_deg,
        "lon": winds.lon_deg,
        "air_pressure": winds.pressure_pa,
        "wind_speed": np.hypot(winds.u_ms, winds.v_ms),
        "wind_from_direction": np.degrees(np.arctan2(-winds.u_ms, -winds.v_ms)) % 360,
        "air_temperature": winds.temperature_k,
        "quality_index_with_forecast": winds.qi_forecast,
        "quality_index_without_forecast": winds.qi_no_forecast,
        "cloud_type": winds.cloud_type,
        "channel": file.channels,
    }
    kept = _select(path, file, values, options)
    columns: Columns = {
        "start_time": _times(winds.start_time_s[kept]),
        "time": _times(winds.end_time_s[kept]),
        **_columns(values, kept),
    }
    if options.format == "csv":
        write_csv(target, list(columns), _rows(columns), names=["channel"])
    else:
        geojson.write_geojson(target, ((geojson.point(_position(r)), r) for r in _rows(columns)))


def _export_trajectories(path: Path, target: Path, options: WindOptions) -> None:
    file = read_trajectories(path)
    values = read_sector_values(path, _SECTOR_VARIABLES)
    values |= {"lat": file.lat_deg, "lon": file.lon_deg, "air_pressure": file.pressure_pa}
    placed = np.isfinite(file.lat_deg + file.lon_deg + file.time_s)
    lines = np.flatnonzero(placed.sum(axis=1) >= _LEAST_POINTS)
    newest_point = np.where(placed, np.arange(placed.shape[1]), 0).max(axis=1, initial=0)
    newest = {name: column[lines, newest_point[lines]] for name, column in values.items()}
    kept = lines[_select(path, file, newest, options)]

    line, point = np.nonzero(placed[kept])
    points = (kept[line], point)
    columns: Columns = {
        "trajectory_id": _numbers(values["trajectory_id"][points]),
        "time": _times(file.time_s[points]),
        **_columns(values, points),
    }
    if options.format == "csv":
        write_csv(target, list(columns), _rows(columns), names=["channel"])
    else:
        rows = _rows(columns)
        tracks = ([next(rows) for _ in range(count)] for count in placed[kept].sum(axis=1))
        geojson.write_geojson(target, map(_line_feature, tracks))


def _line_feature(track: list[Row]) -> tuple[geojson.Geometry, Row]:
    """Describe a trajectory by its newest sector."""
    properties = {**track[-1], "start_time": track[0]["time"], "points": len(track)}
    return geojson.line([_position(row) for row in track]), properties


def _select(
    path: Path, heading: Heading, values: Mapping[str, Array], options: WindOptions
) -> Array:
    quality = values["quality_index_with_forecast"]
    candidates = Candidates(
        lat_deg=values["lat"],
        lon_deg=values["lon"],
        pressure_pa=values["air_pressure"],
        quality=np.where(np.isnan(quality), values["quality_index_without_forecast"], quality),
        channels=values["channel"],
    )
    try:
        return select(candidates, heading, options)
    except ValueError as error:
        raise InputError(path, str(error)) from error


def _columns(values: Mapping[str, Array], kept: Array | tuple[Array, Array]) -> Columns:
    """Turn the product's variables into a desk's names and units."""
    values = {name: column[kept] for name, column in values.items()}
    pressure_pa = values["air_pressure"]
    speed_ms = values["wind_speed"]
    direction = np.radians(values["wind_from_direction"])
    described = variable_attributes("cloud_type", (OBSERVATIONS,))
    types = dict(zip(described["flag_values"], described["flag_meanings"].split(), strict=True))
    return {
        "latitude": _numbers(values["lat"], geojson.DEGREE_DECIMALS),
        "longitude": _numbers(wrap_longitude(values["lon"]), geojson.DEGREE_DECIMALS),
        "channel": [str(name) or None for name in values["channel"]],
        "layer": [name or None for name in layer_names(pressure_pa)],
        "pressure_hpa": _numbers(pressure_pa / _PA_PER_HPA, 1),
        "flight_level": _numbers(flight_level(pressure_pa)),
        "speed_ms": _numbers(speed_ms, 2),
        "speed_kt": _numbers(speed_ms / _KNOT_MS, 1),
        "direction_deg": _numbers(values["wind_from_direction"], 1),
        "u_ms": _numbers(-speed_ms * np.sin(direction), 2),
        "v_ms": _numbers(-speed_ms * np.cos(direction), 2),
        "temperature_k": _numbers(values["air_temperature"], 1),
        "quality": _numbers(values["quality_index_with_forecast"]),
        "quality_without_forecast": _numbers(values["quality_index_without_forecast"]),
        "cloud_type": [types.get(code) for code in values["cloud_type"].tolist()],
    }


def _numbers(values: Array, decimals: int = 0) -> list[Cell]:
    return [number(value, decimals) for value in values.tolist()]


def _times(seconds: Array) -> list[Cell]:
    return [iso(datetime.fromtimestamp(round(time), UTC)) for time in seconds.tolist()]


def _rows(columns: Columns) -> Iterator[Row]:
    for cells in zip(*columns.values(), strict=True):
        yield dict(zip(columns, cells, strict=True))


def _position(row: Row) -> geojson.Position:
    return cast(geojson.Position, (row["longitude"], row["latitude"]))
