"""When a scan's lines are seen, and the slot that it belongs to."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import numpy as np

from nwcd.geo.grid import Grid
from nwcd.model.arrays import Array
from nwcd.model.arrival import Arrival
from nwcd.model.errors import ConfigError
from nwcd.model.instruments import SATELLITES, Satellite
from nwcd.model.traits import Sector

# Channels of one scan may be stamped a moment apart; scans are at least 30 s apart.
SAME_SCAN = timedelta(seconds=15)
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
# A line's time is believed if it lies this near the scan's start.
_EARLIEST_LINE_S = -120
_LATEST_LINE_S = 3600


@dataclass(frozen=True)
class ScanTimes:
    """One scan of a sector, from its start to its end in UTC."""

    satellite: Satellite
    sector: Sector
    start: datetime
    end: datetime

    @classmethod
    def of(cls, file: Arrival) -> ScanTimes:
        satellite = SATELLITES[file.satellite]
        return cls(satellite, satellite.traits.sector(file.sector), file.start, file.end)

    @property
    def seconds(self) -> float:
        return (self.end - self.start).total_seconds()

    def slot(self, cadence_minutes: float | None = None) -> datetime:
        """Round the start down to a cadence, which is by default the sector's usual one."""
        if cadence_minutes is None:
            cadence_minutes = self.sector.cadence_minutes
        if not cadence_minutes > 0:
            raise ConfigError(f"cadence_minutes: {cadence_minutes} is not above 0")
        return self.start - (self.start - _EPOCH) % timedelta(minutes=cadence_minutes)

    def nominal_s(self, grid: Grid) -> Array:
        """Return when each line is usually scanned, in seconds since 1970.

        This serves for the sun's angles: a minute's error moves the sun 0.25 degree.
        """
        start_s = self.start.timestamp()
        if not self.sector.on_disk_sweep:
            return np.full(grid.rows, start_s + self.seconds / 2)
        timing = self.satellite.traits.scan
        disk_m = self.satellite.disk_pixels * self.satellite.pixel_m
        from_south = 0.5 + grid.y_m / disk_m
        swept = from_south if timing.northward else 1 - from_south
        disk_seconds = self.seconds if timing.timed_by_files else timing.disk_seconds
        return np.asarray(start_s + disk_seconds * (swept - self.sector.skipped_share))


def complete_line_times(line_time_s: Array, start_s: float) -> None:
    """Give the lines that have no time, or one that is far out, that of their neighbours."""
    believed = (line_time_s > start_s + _EARLIEST_LINE_S) & (line_time_s < start_s + _LATEST_LINE_S)
    known = np.flatnonzero(believed)
    if known.size:
        line_time_s[:] = np.interp(np.arange(len(line_time_s)), known, line_time_s[known])
    else:
        line_time_s[:] = start_s
