"""The `[input]` table, and the names of sectors."""

from __future__ import annotations

from pydantic import Field

from nwcd.config.aliases import plain
from nwcd.config.section import Section
from nwcd.model.instruments import Satellite


class InputSettings(Section):
    worst_abi_quality: int = Field(default=1, ge=0, le=4)
    """ABI pixels with a higher quality flag count as missing. 0: good only, 1: also conditionally
    usable, 2: also out of range, 4: also those taken with a warm focal plane."""


def check_sector(sector: str | None, satellite: Satellite) -> str | None:
    """Return the sector's canonical name, or raise ValueError."""
    if sector is None:
        return None
    for known in satellite.traits.sectors:
        if plain(sector) in map(plain, (known.name, *known.aliases)):
            return known.name
    names = ", ".join(satellite.traits.sector_names)
    raise ValueError(f"sector: {satellite.id} has no {sector!r}; choose from {names}")
