"""The `[validation]` table. The defaults are the limits of HRW ATBD 2.3.1."""

from __future__ import annotations

from pydantic import Field

from nwcd.config.section import Section


class ValidationSettings(Section):
    max_distance_km: float = Field(default=150, gt=0, le=1000)
    """The daemon pairs a wind with a sonde's level that is at most this far away."""
    max_pressure_hpa: float = Field(default=25, gt=0, le=200)
    """The most by which their pressures may differ."""
    max_time_minutes: float = Field(default=60, gt=0, le=360)
    """The most by which their times may differ."""
