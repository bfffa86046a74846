"""The `[nwp]` table."""

from __future__ import annotations

from pydantic import Field

from nwcd.config.section import Names, Section


class NwpSettings(Section):
    max_step_hours: float = Field(default=12, gt=0, le=48)
    """The longest time between two steps across which fields are interpolated."""
    max_offset_hours: float = Field(default=12, ge=0, le=240)
    """Where no steps bracket a slot, the nearest is used, as stale, up to this far from it."""
    stale_after_hours: float = Field(default=36, gt=0, le=1000)
    """A run that began longer than this before the slot is still used, but reported as stale."""
    max_points: int = Field(default=300_000, ge=100, le=10_000_000)
    """The most grid points kept over one region. A finer model is thinned to this."""
    prefer: Names = ()
    """Sources to use first, best first, while they are complete and not stale. Each is a source
    as `nwp_used` names it, its start (`"7/96"`), or a pattern for that or for a file's name
    (`"icon-d2*"`)."""
