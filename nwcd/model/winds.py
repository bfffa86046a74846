"""Winds and trajectories, as tables of columns. Codes are those of the HRW ATBD's Table 13."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import datetime
from enum import IntEnum
from typing import Literal, NamedTuple

from nwcd.model.arrays import Array
from nwcd.model.table import Table, column

Scale = Literal["BS", "DS"]  # basic and detailed
SCALES: tuple[Scale, ...] = ("BS", "DS")
MOST_SECTORS = 24


class Jump(NamedTuple):
    """How far a whole image has moved against an earlier one, in the region's pixels."""

    down: float
    right: float


NO_JUMP = Jump(0.0, 0.0)


class HeightMethod(IntEnum):
    """How a wind got its height. Each CCC code is one greater with the higher threshold."""

    PROFILE_TOP_CLEAR_AIR = 0
    PROFILE_TOP = 1
    PROFILE_BASE = 3
    CCC_CLEAR_AIR = 4
    CCC_UNDEFINED_PHASE = 6
    CCC_LIQUID = 8
    CCC_LIQUID_CORRECTED = 10
    CCC_ICE = 12
    CCC_ICE_CORRECTED = 14


CLEAR_AIR_METHODS = (
    HeightMethod.PROFILE_TOP_CLEAR_AIR,
    HeightMethod.CCC_CLEAR_AIR,
    HeightMethod.CCC_CLEAR_AIR + 1,
)


@dataclass(frozen=True)
class Sectors(Table):
    """Displacements of tracers. Places and winds are corrected for parallax where that is on."""

    trajectory_id: Array = column("u4")  # unique among a slot's channels and scales; below 2**24-1
    start_time_s: Array = column("f8")  # scan times, in seconds since 1970
    end_time_s: Array = column("f8")
    lat_deg: Array = column("f8")  # where the tracer starts
    lon_deg: Array = column("f8")
    end_lat_deg: Array = column("f8")
    end_lon_deg: Array = column("f8")
    u_ms: Array = column("f4")
    v_ms: Array = column("f4")
    pressure_pa: Array = column("f4")  # with the microphysics correction, if that was applied
    pressure_error_pa: Array = column("f4")
    pressure_correction_pa: Array = column("f4")  # computed, whether or not it was applied
    temperature_k: Array = column("f4")
    height_m: Array = column("f4")
    satellite_zenith_deg: Array = column("f4")
    correlation: Array = column("f4")  # 0 to 1; NaN with Euclidean tracking
    qi_forecast: Array = column("f4")  # %
    qi_no_forecast: Array = column("f4")
    qi_common: Array = column("f4")
    height_method: Array = column("u1")
    orographic_index: Array = column("u1")
    cloud_type: Array = column("u1")
    tracer_type: Array = column("u1")
    image_jump: Array = column("u1", 0)  # 1 if a jump of the whole image is part of the wind
    # Standard errors, from tracking and from the level's uncertainty in the model's shear.
    wind_error_ms: Array = column("f4")  # of the vector: the root of the other two's squares
    u_error_ms: Array = column("f4")
    v_error_ms: Array = column("f4")
    level_error_pa: Array = column("f4")  # the level's own; pressure_error_pa is the pixels' spread


@dataclass(frozen=True)
class Winds(Sectors):
    """One slot's winds."""

    wind_id: Array = column("u4")  # unique among a slot's channels and scales; below 2**24-1
    previous_id: Array = column("u4")  # the same tracer's wind in the slot before
    # As seen, without parallax correction, on the region's grid. After a jump of the image the
    # start is moved with it, so that these four give the true motion.
    row: Array = column("f4")
    col: Array = column("f4")
    end_row: Array = column("f4")
    end_col: Array = column("f4")
    sectors: Array = column("u1")  # of the trajectory so far, this one included
    segment_x_m: Array = column("f4")
    segment_y_m: Array = column("f4")
    number_of_winds: Array = column("u1")
    correlation_test: Array = column("u1")
    quality_test: Array = column("u2")
    uncorrected_pressure_pa: Array = column("f4")
    cloud_phase: Array = column("u1")  # as in CMIC
    cloud_amount: Array = column("f4")  # %
    water_path_kg_m2: Array = column("f4")
    guess_pressure_pa: Array = column("f4")
    guess_u_ms: Array = column("f4")
    guess_v_ms: Array = column("f4")
    nwp_u_ms: Array = column("f4")  # the reference wind at the wind's level
    nwp_v_ms: Array = column("f4")
    best_fit_pressure_pa: Array = column("f4")
    best_fit_u_ms: Array = column("f4")
    best_fit_v_ms: Array = column("f4")


@dataclass(frozen=True)
class ChannelWinds:
    """What HRW found in one channel at one scale, after its output filters."""

    channel: str
    scale: Scale
    initial_slot: datetime
    tracer_pixels: int
    tracers_tried: int
    winds: Winds
    # Up to MOST_SECTORS for each wind, its own last: in the winds' order, then by time.
    trajectories: Sectors
    # With mixed scanning, each wind's intermediate vectors, in the same order; otherwise empty.
    steps: Sectors
    initial_coverage_s: tuple[float, float]
    validated_against: Literal["analysis", "forecast", ""] = ""
    jump_checked: bool = False  # whether there were tracers or landmarks enough to tell a jump
    jump_rows: float = 0.0  # of the later image, in the region's pixels
    jump_columns: float = 0.0
    after_jump: bool = False  # the image in which the tracers were found had jumped
    tracked_s: float = 0.0  # from that image's slot to the later one's

    @property
    def jumped(self) -> bool:
        return Jump(self.jump_rows, self.jump_columns) != NO_JUMP
