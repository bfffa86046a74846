"""The `[sounder.local_sshai]` table."""

from __future__ import annotations

from datetime import timedelta
from typing import Self

from pydantic import Field, model_validator

from nwcd.config.quick_irs import Wavenumbers
from nwcd.config.section import Section

_IRS_BANDS_PER_CM = (*range(700, 1210, 5), *range(1605, 2175, 5))
# From a day's last window back to the first analysis of the day before.
NWP_MEMORY = timedelta(days=2, hours=12)


class LocalSshaiSettings(Section):
    enabled: bool = False
    """Retrieve profiles from clear spectra of MTG-IRS or IASI, for each window."""
    wavenumbers: Wavenumbers = ()
    """In cm-1: the channels that it takes. Default: one every 5 cm-1 in both bands of IRS."""
    cloud_margin_k: float = Field(default=4, gt=0, le=20)
    """A footprint is cloudy if its window is this much colder than the forecast's clear sky."""
    forecast_age_hours: float = Field(default=6, gt=0, le=48)
    """The forecast comes from the newest run that is at least this old."""
    analysis_age_hours: float = Field(default=4, ge=0, le=6)
    """Only spectra taken at most this long after a run's analysis are trained on."""
    max_samples: int = Field(default=2400, ge=200, le=10_000)
    """Footprints in a training. Its time grows as their cube, and its memory as their square."""

    @model_validator(mode="after")
    def _forecast_is_older(self) -> Self:
        if self.forecast_age_hours <= self.analysis_age_hours:
            raise ValueError("forecast_age_hours must be more than analysis_age_hours")
        return self

    @property
    def all_wavenumbers(self) -> tuple[float, ...]:
        return tuple(sorted(set(map(float, self.wavenumbers or _IRS_BANDS_PER_CM))))
