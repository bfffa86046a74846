"""The `[sounder]` table."""

from __future__ import annotations

from pydantic import Field

from nwcd.config._section import Section


class Pge00Settings(Section):
    enabled: bool = False
    pixels: str = "all"


class SounderSettings(Section):
    window_minutes: int = Field(default=30, ge=1, le=1440)
    """Soundings are combined in windows of this length, each named after its start."""
    infrared_channel: str = ""
    pge00: Pge00Settings = Pge00Settings()
