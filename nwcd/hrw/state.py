"""What one slot's winds hand on to a later slot."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime

from nwcd.hrw.frame import Frame
from nwcd.model.arrays import Array
from nwcd.model.table import Table, column
from nwcd.model.winds import NO_JUMP, Jump, Scale, Sectors

NO_ID = 2**32 - 1


@dataclass(frozen=True)
class Tracers(Table):
    """Pixels are those of the channel's own grid."""

    top: Array = column("i4")
    left: Array = column("i4")
    row: Array = column("f8")  # the point that is followed; NaN until its first wind places it
    col: Array = column("f8")
    anchor_row: Array = column("f4")  # where in the tracer that point was first put
    anchor_col: Array = column("f4")
    tracer_type: Array = column("u1")
    predecessor: Array = column("i4", -1)  # the row of its last wind among the predecessors
    # From the brightness temperature method, which runs before tracking.
    pressure_pa: Array = column("f4")
    temperature_k: Array = column("f4")
    cloud_type: Array = column("u1")
    height_method: Array = column("u1")


@dataclass(frozen=True)
class Predecessors(Table):
    """Each tracer's best wind, kept or not, at its end and without parallax correction."""

    lat_deg: Array = column("f4")
    lon_deg: Array = column("f4")
    u_ms: Array = column("f4")
    v_ms: Array = column("f4")
    nwp_u_ms: Array = column("f4")
    nwp_v_ms: Array = column("f4")
    pressure_pa: Array = column("f4")
    uncorrected_pressure_pa: Array = column("f4")
    level_error_pa: Array = column("f4")
    orographic_index: Array = column("u1")
    wind_id: Array = column("u4")  # missing if it was not kept
    trajectory_id: Array = column("u4")


@dataclass(frozen=True)
class TrajectorySectors(Sectors):
    """The sectors of living trajectories: by trajectory, then by time."""

    row: Array = column("f4")  # where each starts on the region's grid
    col: Array = column("f4")
    # For the means of mixed scanning.
    segment_x_m: Array = column("f4")
    segment_y_m: Array = column("f4")
    uncorrected_pressure_pa: Array = column("f4")
    water_path_kg_m2: Array = column("f4")


@dataclass(frozen=True)
class ScaleState:
    tracers: Tracers
    predecessors: Predecessors
    sectors: TrajectorySectors
    next_trajectory: int = 0
    jump: Jump = NO_JUMP  # of this image; the predecessors are corrected for it

    def predecessors_of(self, tracers: Array) -> Predecessors:
        """Return the last wind of each of these tracers; all missing for a new one."""
        padded = Predecessors.join([self.predecessors, Predecessors.of(1)])
        return padded.take(self.tracers.predecessor[tracers])


@dataclass(frozen=True)
class State:
    slot: datetime
    frame: Frame
    scales: Mapping[Scale, ScaleState]
