"""The `[sounder.drift]` table."""

from __future__ import annotations

from typing import Self

from pydantic import Field, model_validator

from nwcd.config.section import Section


class DriftSettings(Section):
    enabled: bool = True
    """With PGE00 and a cloud mask, log observed minus simulated, and watch for `channel_drift`."""
    raise_k: float = Field(default=0.7, gt=0, le=50)
    """A channel that has moved this far from its usual departure raises the alarm."""
    clear_k: float = Field(default=0.35, gt=0, le=50)
    """The alarm ends when the channel is back within this."""
    slots: int = Field(default=1, ge=1, le=1000)
    """The drift must show in so many of the judged slots running."""
    reference_days: float = Field(default=7, ge=0.1, le=365)
    """The usual departure follows the observed one with this time constant, in clear weather."""
    min_cells: int = Field(default=12, ge=1, le=144)
    """A channel is judged only if so many of the region's 144 cells have enough clear pixels."""
    min_cell_pixels: int = Field(default=20, ge=1, le=1000)
    """The clear pixels that a cell needs."""

    @model_validator(mode="after")
    def _clears_below(self) -> Self:
        if self.clear_k > self.raise_k:
            raise ValueError(f"clear_k ({self.clear_k}) must not exceed raise_k ({self.raise_k})")
        return self
