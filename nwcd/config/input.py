"""The `[input]` table, and the names of sectors."""

from __future__ import annotations

from collections.abc import Mapping

from pydantic import Field

from nwcd.config.aliases import plain
from nwcd.config.section import Section
from nwcd.model.instruments import Satellite, Series

# In order of preference, where several arrive and the configuration names none.
SECTORS: Mapping[Series, tuple[str, ...]] = {
    "MSG": ("full_disk", "rapid_scan"),
    "MTG": ("full_disk", "rapid_scan"),
    "GOES": ("full_disk", "conus", "mesoscale_1", "mesoscale_2"),
    "HIMAWARI": ("full_disk", "japan", "target"),
}
_SPELLINGS = {
    "full_disk": ("full", "disk", "full disc", "FD", "F", "RadF", "FLDK", "FES"),
    "rapid_scan": ("rapid", "RSS", "Q4"),
    "conus": ("C", "RadC", "PACUS"),
    "mesoscale_1": ("mesoscale", "meso", "meso1", "M", "M1", "RadM", "RadM1"),
    "mesoscale_2": ("meso2", "M2", "RadM2"),
    "japan": ("JP",),
    "target": ("target area", "R3"),
}


class InputSettings(Section):
    worst_abi_quality: int = Field(default=1, ge=0, le=4)
    """ABI pixels with a higher quality flag count as missing. 0: good only, 1: also conditionally
    usable, 2: also out of range, 4: also those taken with a warm focal plane."""


def check_sector(sector: str | None, satellite: Satellite) -> str | None:
    """Return the sector's canonical name, or raise ValueError."""
    if sector is None:
        return None
    known = SECTORS[satellite.series]
    for name in known:
        if plain(sector) in map(plain, (name, *_SPELLINGS[name])):
            return name
    raise ValueError(f"sector: {satellite.id} has no {sector!r}; choose from {', '.join(known)}")
