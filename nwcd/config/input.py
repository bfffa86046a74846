"""The `[input]` table, and the names of sectors."""

from __future__ import annotations

from pydantic import Field

from nwcd.config.aliases import plain
from nwcd.config.section import Section
from nwcd.model.instruments import Satellite
from nwcd.model.traits import MISSING_WMO_ID


class InputSettings(Section):
    worst_abi_quality: int = Field(default=1, ge=0, le=4)
    """ABI pixels with a higher quality flag count as missing. 0: good only, 1: also conditionally
    usable, 2: also out of range, 4: also those taken with a warm focal plane."""
    fci_quality_mask: int = Field(default=159, ge=0, le=255)
    """FCI pixels with any of these warnings in `pixel_quality` count as missing. A sum of
    1: missing, 2: radiometric, 4: noise, 8: geolocation, 16: saturation, 32: stray light corrected,
    64: extended range, 128: encoding saturation. Default: all but 32 and 64."""
    wmo_satellite_id: int | None = Field(default=None, ge=1, lt=MISSING_WMO_ID)
    """The satellite's number in BUFR, from WMO's common code table C-5. Default: the known one.
    That of MTI2 to MTI4 is not certain, so without this key their BUFR leaves it missing."""

    def wmo_id(self, satellite: Satellite) -> int:
        """Return the number that BUFR gives the satellite, which may be `MISSING_WMO_ID`."""
        return self.wmo_satellite_id or satellite.wmo_id


def default_cadence(sector: str | None, satellite: Satellite) -> float:
    """Return the minutes between slots: the rapid scan's own, or else the full disk's cycle."""
    if sector == "rapid_scan":
        return satellite.traits.sector(sector).cadence_minutes
    return satellite.cycle_minutes


def check_sector(sector: str | None, satellite: Satellite) -> str | None:
    """Return the sector's canonical name, or raise ValueError."""
    if sector is None:
        return None
    for known in satellite.traits.sectors:
        if plain(sector) in map(plain, (known.name, *known.aliases)):
            return known.name
    names = ", ".join(satellite.traits.sector_names)
    raise ValueError(f"sector: {satellite.id} has no {sector!r}; choose from {names}")
