"""The `[clouds.top]` table."""

from __future__ import annotations

from pydantic import Field

from nwcd.config.section import Section


class TopSettings(Section):
    temperature_error_k: float = Field(default=1.3, ge=0.3, le=10)
    """The error of the NWP's temperature at a cloud's level, as a standard deviation."""
    channel_error_scale: float = Field(default=1.0, ge=0.3, le=10)
    """Multiplies the errors that the fit expects of each channel. Raise it for a noisy or badly
    calibrated imager."""
    pool: bool = True
    """Whether an uncertain top draws on its neighbours in the same layer."""
    overshoot_k: float = Field(default=4.0, ge=1, le=30)
    """How much colder than both the tropopause and its anvil a top must be to overshoot."""
    opaque_emissivity: float = Field(default=0.9, ge=0.7, le=1)
    """High cloud with a lower effective emissivity has a semitransparent type."""
    multilayer_probability: float = Field(default=0.7, ge=0.5, le=1)
    """How sure the fit must be of a lower layer to call a pixel multilayer."""
