"""The `[clouds.mask]` table."""

from __future__ import annotations

from pydantic import Field

from nwcd.config.section import Section


class MaskSettings(Section):
    cloudy_probability: float = Field(default=0.5, gt=0, lt=1)
    """The cloud probability above which a pixel is cloudy. Lower it for a purer clear sky, raise it
    for surer cloud."""
    sea_skin_error_k: float = Field(default=1.5, ge=0.1, le=20)
    """The standard error of the model's sea surface temperature. Sea more than about three times
    this colder than the model is never learnt as clear."""
    land_skin_error_k: float = Field(default=4.0, ge=0.1, le=20)
    """The same for the skin temperature of land."""
    learn_bias: bool = True
    """Whether to learn the clear sky's bias from the scene. Without, the tests keep the wide
    margins that the model's errors need, and miss more thin and low cloud."""
    memory_hours: float = Field(default=2.0, ge=0, le=48)
    """The time in which a bias learnt from earlier slots fades to 1/e. With 0, no earlier slot is
    used, for the bias or for change in time."""
