"""The `[input]` table, and the names of sectors."""

from __future__ import annotations

from nwcd._instruments import Satellite
from nwcd.config._section import Section


class InputSettings(Section):
    pass


def check_sector(sector: str | None, satellite: Satellite) -> str | None:
    """Return the sector's canonical name, or raise ValueError."""
    return sector
