"""The `[clouds]` table."""

from __future__ import annotations

from pathlib import Path
from typing import Literal, Self

from nwcd._instruments import Role, Satellite
from nwcd.config._section import Section

CloudSource = Literal["builtin", "external", "none"]
_ROLES: tuple[Role, ...] = (
    "vis06",
    "nir16",
    "ir39",
    "wv62",
    "wv73",
    "ir87",
    "window",
    "split",
    "co2",
)


class CloudSettings(Section):
    source: CloudSource = "builtin"
    """Where the cloud products come from: `builtin`, `external` (NWC/GEO files) or `none`."""
    directory: Path = Path("import/NWC_data")
    """Where external products arrive. A relative path starts at the root."""

    def resolved(self, satellite: Satellite, received: tuple[str, ...] | None) -> Self:
        return self

    def channels_used(self, satellite: Satellite) -> tuple[str, ...]:
        if self.source != "builtin":
            return ()
        return tuple(channel.name for channel in satellite.channels if channel.role in _ROLES)
