"""The winds' values under the names of their netCDF variables, which every format shares."""

from __future__ import annotations

from typing import Protocol

import numpy as np

from nwcd.model.arrays import Array
from nwcd.model.wind_variables import VARIABLES
from nwcd.model.winds import Sectors, Winds

Values = dict[str, Array]  # by netCDF name; floats, NaN where missing
_TRACKING_CODES = {"LP": 0, "CC": 2}
# The ICAO standard atmosphere.
_SURFACE_PA = 101325
_ZERO_PRESSURE_M = 44330.8  # where the troposphere's profile would end
_EXPONENT = 0.190263
_TROPOPAUSE_M = 11000
_TROPOPAUSE_PA = 22632.1
_SCALE_HEIGHT_M = 6341.62
_M_PER_HECTOFOOT = 30.48


class Keywords(Protocol):
    """The settings that bear on the values."""

    @property
    def TRACKING(self) -> str: ...
    @property
    def NWPVAL_NWPDIFFERENCE(self) -> int: ...


def sector_values(sectors: Sectors, settings: Keywords) -> Values:
    """Return what winds and the sectors of trajectories have in common."""
    values = {
        "lat": sectors.lat_deg,
        "lon": wrap_longitude(sectors.lon_deg),
        "latitude_increment": sectors.end_lat_deg - sectors.lat_deg,
        "longitude_increment": wrap_longitude(sectors.end_lon_deg - sectors.lon_deg),
        "air_temperature": sectors.temperature_k,
        "air_pressure": sectors.pressure_pa,
        "air_pressure_error": sectors.pressure_error_pa,
        "air_pressure_correction": sectors.pressure_correction_pa,
        "barometric_altitude_in_hectofeet": flight_level(sectors.pressure_pa),
        **_polar("", sectors.u_ms, sectors.v_ms),
        "wind_error": sectors.wind_error_ms,
        "quality_index_with_forecast": np.rint(sectors.qi_forecast),
        "quality_index_without_forecast": np.rint(sectors.qi_no_forecast),
        "quality_index_iwwg_value": np.rint(sectors.qi_common),
        "tracer_correlation_method": np.full(
            len(sectors), _TRACKING_CODES[settings.TRACKING], "u1"
        ),
        "tracer_type": sectors.tracer_type,
        "height_assignment_method": sectors.height_method,
        "orographic_index": sectors.orographic_index,
        "cloud_type": sectors.cloud_type,
        "image_jump": sectors.image_jump,
        "correlation": np.rint(100 * sectors.correlation),
    }
    return _within_range(values)


def channel_values(
    winds: Winds, channel_code: int, tracer_pixels: int, settings: Keywords
) -> Values:
    """Return every variable of one channel's winds."""
    nothing = np.full(len(winds), np.nan, np.float32)
    values = {
        "obs_time": winds.start_time_s,
        "wind_id": winds.wind_id,
        "wind_prev_id": winds.previous_id,
        "trajectory_id": winds.trajectory_id,
        "number_of_winds": winds.number_of_winds,
        "correlation_test": winds.correlation_test,
        "quality_test": winds.quality_test,
        "segment_x": np.rint(np.minimum(winds.segment_x_m, VARIABLES["segment_x"].valid[1])),
        "segment_y": np.rint(np.minimum(winds.segment_y_m, VARIABLES["segment_y"].valid[1])),
        "segment_x_pix": np.full(len(winds), tracer_pixels),
        "segment_y_pix": np.full(len(winds), tracer_pixels),
        "number_of_trajectory_points": winds.sectors + np.float32(1),
        "satellite_channel": np.full(len(winds), channel_code),
        "air_pressure_nwp_at_best_fit_level": winds.best_fit_pressure_pa,
    }
    references = {
        "amv_level": (winds.nwp_u_ms, winds.nwp_v_ms),
        "best_fit_level": (winds.best_fit_u_ms, winds.best_fit_v_ms),
    }
    for level, (u, v) in references.items():
        wanted = settings.NWPVAL_NWPDIFFERENCE
        difference = (winds.u_ms - u, winds.v_ms - v) if wanted else (nothing, nothing)
        values |= _polar(f"_nwp_at_{level}", u, v)
        values |= _polar(f"_difference_nwp_at_{level}", *difference)
    return sector_values(winds, settings) | _within_range(values)


def run_lengths(sectors: Sectors) -> Array:
    """Return how many sectors each trajectory has, in the table's order."""
    starts = np.flatnonzero(np.diff(sectors.trajectory_id.astype(np.int64), prepend=-1))
    return np.diff(starts, append=len(sectors))


def wrap_longitude(degrees: Array) -> Array:
    return np.asarray(degrees - 360 * np.floor((degrees + 180) / 360))


def flight_level(pressure_pa: Array) -> Array:
    """Return the altitude of a pressure in the ICAO standard atmosphere, in hundreds of feet."""
    with np.errstate(invalid="ignore", divide="ignore"):
        troposphere_m = _ZERO_PRESSURE_M * (1 - (pressure_pa / _SURFACE_PA) ** _EXPONENT)
        stratosphere_m = _TROPOPAUSE_M - _SCALE_HEIGHT_M * np.log(pressure_pa / _TROPOPAUSE_PA)
    return np.where(pressure_pa > _TROPOPAUSE_PA, troposphere_m, stratosphere_m) / _M_PER_HECTOFOOT


def _polar(suffix: str, u: Array, v: Array) -> Values:
    direction = np.degrees(np.arctan2(-u, -v))
    direction[direction <= 0] += 360
    direction[direction >= 360] = 0
    return {f"wind_speed{suffix}": np.hypot(u, v), f"wind_from_direction{suffix}": direction}


def _within_range(values: Values) -> Values:
    """Turn the tables' missing integers, and whatever a format could not hold, into NaN."""
    checked = {}
    for name, column in values.items():
        low, high = VARIABLES[name].valid
        # float32 holds every 24-bit number exactly.
        checked[name] = column.astype(column.dtype if column.dtype.kind == "f" else np.float32)
        checked[name][(column < low) | (column > high)] = np.nan
    return checked


def packed(name: str, values: Array) -> Array:
    """Return values in their variable's type, with its fill value for NaN."""
    definition = VARIABLES[name]
    stored = values.astype(float)
    stored[np.isnan(values)] = definition.fill
    return stored.astype(definition.dtype, copy=False)


def packed_trajectories(sectors: Sectors, channel_codes: Array, settings: Keywords) -> Values:
    """Return a packed value or row of points a trajectory. The shorter leave the first empty.

    ``channel_codes`` has one for each sector.
    """
    lengths = run_lengths(sectors)
    first = np.cumsum(lengths) - lengths
    width = int(lengths.max(initial=1)) + 1
    # Where in the flattened rows each sector's end goes; a trajectory's start goes just before.
    row_ends = np.arange(1, len(lengths) + 1) * width
    ends = np.arange(len(sectors)) + np.repeat(row_ends - lengths - first, lengths)
    per_trajectory = {
        "trajectory_id": sectors.trajectory_id[first],
        "number_of_trajectory_points": lengths + 1,
        "satellite_channel": channel_codes[first],
    }
    values = sector_values(sectors, settings)
    starts = {"obs_time": sectors.start_time_s, "lat": values["lat"], "lon": values["lon"]}
    del values["latitude_increment"], values["longitude_increment"]
    values["obs_time"] = sectors.end_time_s
    values["lat"] = sectors.end_lat_deg
    values["lon"] = wrap_longitude(sectors.end_lon_deg)

    stored = {name: packed(name, column) for name, column in per_trajectory.items()}
    for name, definition in VARIABLES.items():
        if name in values:
            points = np.full(len(lengths) * width, definition.fill, definition.dtype)
            points[ends] = packed(name, values[name])
            if name in starts:
                points[ends[first] - 1] = packed(name, starts[name][first])
            stored[name] = points.reshape(-1, width)
    return stored
