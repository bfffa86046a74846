"""The `[daemon]` table."""

from __future__ import annotations

from nwcd.config._section import Section


class DaemonSettings(Section):
    pass
