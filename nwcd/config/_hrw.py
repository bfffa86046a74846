"""The `[hrw]` table."""

from __future__ import annotations

from typing import Self

from nwcd._instruments import Satellite
from nwcd.config._section import Names, Section


class HrwSettings(Section):
    AMV_BANDS: Names = ()
    OUTPUT_FORMAT: Names = ("NWC", "NCF", "NCT")
    QI_THRESHOLD_USEFORECAST: int = 1
    KEEPDEFAULTPROCEDURE: int = 0
    NWPVAL_ANALYSIS: int = 0
    MIN_NWP_FOR_CALCULATION: int = 4

    def resolved(
        self, satellite: Satellite, received: tuple[str, ...] | None, cadence: float, clouds: str
    ) -> Self:
        return self

    def channels_used(self, satellite: Satellite) -> tuple[str, ...]:
        return self.AMV_BANDS

    def slots_back(self) -> int:
        return 2
