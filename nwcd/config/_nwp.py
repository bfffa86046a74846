"""The `[nwp]` table."""

from __future__ import annotations

from nwcd.config._section import Section


class NwpSettings(Section):
    pass
