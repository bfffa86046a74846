"""Finds satellites and thermal channels by any of their usual names."""

from __future__ import annotations

from nwcd.config import aliases
from nwcd.model.errors import ConfigError
from nwcd.model.instruments import SATELLITES, Satellite


class ArgumentError(ConfigError, ValueError):
    """A wrong argument of the forward model."""


def satellite(name: str | Satellite) -> Satellite:
    if isinstance(name, Satellite):
        return name
    found = SATELLITES.get(aliases.satellite_id(str(name)))
    if found is None:
        raise ArgumentError(f"satellite {name!r} is unknown: use one of {', '.join(SATELLITES)}")
    return found


def thermal_channels(satellite: Satellite) -> list[str]:
    return [channel.name for channel in satellite.channels if not channel.solar]


def thermal_index(satellite: Satellite, channel: str) -> int:
    """Return a channel's place among the satellite's thermal ones."""
    thermal = thermal_channels(satellite)
    name = aliases.channel_name(str(channel), satellite)
    if name not in thermal:
        raise ArgumentError(
            f"{channel!r} is no thermal channel of {satellite.id}: use one of {', '.join(thermal)}"
        )
    return thermal.index(name)
