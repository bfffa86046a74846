"""The `[exim]` table."""

from __future__ import annotations

from typing import Self

from nwcd._instruments import Satellite
from nwcd.config._section import Names, Section


class EximSettings(Section):
    channels: Names = ()
    products: Names = ()
    leads: tuple[int, ...] = (15, 30, 45, 60)
    clear_sky: str = "mask"

    def resolved(
        self, satellite: Satellite, received: tuple[str, ...] | None, cadence: float, clouds: str
    ) -> Self:
        return self

    def channels_used(self, satellite: Satellite) -> tuple[str, ...]:
        return self.channels
