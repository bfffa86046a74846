"""The `[sounder]` table."""

from __future__ import annotations

from nwcd.config._section import Section


class SounderSettings(Section):
    pass
