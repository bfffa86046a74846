"""The `[clouds]` table."""

from __future__ import annotations

from pathlib import Path
from typing import Any, Literal, Self

from pydantic import field_validator

from nwcd.config.cloud_mask import MaskSettings
from nwcd.config.cloud_top import TopSettings
from nwcd.config.section import Names, Section
from nwcd.model.channels import Role
from nwcd.model.instruments import Satellite

CloudSource = Literal["builtin", "external", "none"]

# The built-in products need one of these, and take the first that is there.
WINDOW_ROLES: tuple[Role, ...] = ("window", "ir103", "split")
THERMAL_ROLES: tuple[Role, ...] = ("ir39", "wv62", "wv73", "ir87", "window", "split", "co2")
SOLAR_ROLES: tuple[Role, ...] = ("vis06", "nir16")
# These help too, but no slot waits for them unless `channels` names them.
_FURTHER_ROLES: tuple[Role, ...] = ("vis08", "nir13", "nir22", "wv69", "ir103")
USABLE_ROLES = (*THERMAL_ROLES, *SOLAR_ROLES, *_FURTHER_ROLES)
_PRODUCTS = ("CMA", "CT", "CTTH", "CMIC")


class CloudSettings(Section):
    """The `[clouds]` table, of which the library uses `mask` and `top`."""

    source: CloudSource = "builtin"
    """Where the cloud products come from: `builtin`, `external` (NWC/GEO files) or `none`.
    Default: `builtin`, or `none` where `channels` has no infrared window channel."""
    directory: Path = Path("import/NWC_data")
    """Where external cloud and rain products arrive. A relative path starts at the root."""
    wait_for: Names = _PRODUCTS
    """The external cloud products that a slot waits for, until its time-out. The others are used
    if they are there when it starts."""
    mask: MaskSettings = MaskSettings()
    top: TopSettings = TopSettings()

    @field_validator("source", mode="before")
    @classmethod
    def _any_spelling(cls, value: Any) -> Any:
        return value.strip().lower().replace("-", "") if isinstance(value, str) else value

    @field_validator("wait_for")
    @classmethod
    def _known_products(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        for name in names:
            if name.upper() not in _PRODUCTS:
                raise ValueError(
                    f"{name!r} is no cloud product; choose from {', '.join(_PRODUCTS)}"
                )
        return tuple(name for name in _PRODUCTS if name in map(str.upper, names))

    def resolved(self, satellite: Satellite, received: tuple[str, ...] | None) -> Self:
        if received is None or "source" in self.model_fields_set:
            return self
        if any(satellite.channel(name).role in WINDOW_ROLES for name in received):
            return self
        return self.model_copy(update={"source": "none"})

    def channels_used(self, satellite: Satellite) -> tuple[str, ...]:
        if self.source != "builtin":
            return ()
        roles = (*SOLAR_ROLES, *THERMAL_ROLES)
        return tuple(channel.name for channel in satellite.channels if channel.role in roles)
