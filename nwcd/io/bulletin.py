"""What goes into one wind file, and its values under the names that every format shares."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime, timedelta

import numpy as np

from nwcd.config.configuration import Config
from nwcd.geo.grid import Grid
from nwcd.model.arrays import Array
from nwcd.model.wind_variables import CHANNEL_CODES, VARIABLES
from nwcd.model.winds import ChannelWinds, Scale, Sectors
from nwcd.store.layout import product_name

Values = dict[str, Array]  # by netCDF name; floats, NaN where missing


@dataclass(frozen=True)
class Bulletin:
    """The winds of one slot, region and scale."""

    config: Config
    region: str
    slot: datetime
    scale: Scale
    grid: Grid
    coverage_s: tuple[float, float]
    channels: tuple[ChannelWinds, ...]
    nwp_levels: int = 0  # 0 without NWP
    nwp_centre: int = 255
    cloud_files: Mapping[str, str] = field(default_factory=dict)  # by product

    def __len__(self) -> int:
        return sum(len(found.winds) for found in self.channels)

    def file_name(self, product: str, extension: str) -> str:
        ending = "_PLAX" * (self.config.hrw.USE_PARALLAXCORRECTION == 2) + extension
        satellite = self.config.satellite
        return product_name(product, satellite, self.region, self.scale, self.slot, ending)

    @property
    def main_channel(self) -> ChannelWinds | None:
        """The channel with the most winds, whose times stand for the file's."""
        return max(self.channels, key=lambda found: len(found.winds), default=None)

    @property
    def initial_slot(self) -> datetime:
        usual = self.slot - self.config.hrw.gap * self.config.cadence
        return self.main_channel.initial_slot if self.main_channel else usual

    @property
    def validated_against(self) -> str:
        return next((c.validated_against for c in self.channels if c.validated_against), "")

    def cycle(self, slot: datetime) -> int:
        """Return a slot's number in its day, from 1."""
        since_midnight = timedelta(hours=slot.hour, minutes=slot.minute, seconds=slot.second)
        return since_midnight // self.config.cadence + 1

    def channel_code(self, found: ChannelWinds) -> int:
        return CHANNEL_CODES[self.config.platform.channel(found.channel).role]


def sector_values(sectors: Sectors, config: Config) -> Values:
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
        "quality_index_with_forecast": np.rint(sectors.qi_forecast),
        "quality_index_without_forecast": np.rint(sectors.qi_no_forecast),
        "quality_index_iwwg_value": np.rint(sectors.qi_common),
        "tracer_correlation_method": np.full(len(sectors), 2 * (config.hrw.TRACKING == "CC"), "u1"),
        "tracer_type": sectors.tracer_type,
        "height_assignment_method": sectors.height_method,
        "orographic_index": sectors.orographic_index,
        "cloud_type": sectors.cloud_type,
        "correlation": np.rint(100 * sectors.correlation),
    }
    return _within_range(values)


def wind_values(bulletin: Bulletin, found: ChannelWinds) -> Values:
    """Return every variable of one channel's winds."""
    winds = found.winds
    settings = bulletin.config.hrw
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
        "segment_x_pix": np.full(len(winds), found.tracer_pixels),
        "segment_y_pix": np.full(len(winds), found.tracer_pixels),
        "number_of_trajectory_points": winds.sectors + np.float32(1),
        "satellite_channel": np.full(len(winds), bulletin.channel_code(found)),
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
    return sector_values(winds, bulletin.config) | _within_range(values)


def run_lengths(sectors: Sectors) -> Array:
    """Return how many sectors each trajectory has, in the table's order."""
    starts = np.flatnonzero(np.diff(sectors.trajectory_id.astype(np.int64), prepend=-1))
    return np.diff(starts, append=len(sectors))


def wrap_longitude(degrees: Array) -> Array:
    return np.asarray(degrees - 360 * np.floor((degrees + 180) / 360))


def flight_level(pressure_pa: Array) -> Array:
    """Return the altitude of a pressure in the ICAO standard atmosphere, in hundreds of feet."""
    with np.errstate(invalid="ignore", divide="ignore"):
        troposphere_m = 44330.8 * (1 - (pressure_pa / 101325) ** 0.190263)
        stratosphere_m = 11000 - 6341.62 * np.log(pressure_pa / 22632.1)
    return np.where(pressure_pa > 22632.1, troposphere_m, stratosphere_m) / 30.48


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
