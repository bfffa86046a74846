"""Finds satellites and thermal channels by any of their usual names."""

from __future__ import annotations

from nwcd.config import aliases
from nwcd.model.errors import ConfigError
from nwcd.model.instruments import SATELLITES, Satellite


def satellite(name: str | Satellite) -> Satellite:
    if isinstance(name, Satellite):
        return name
    found = SATELLITES.get(aliases.satellite_id(str(name)))
    if found is None:
        raise ConfigError(f"satellite {name!r} is unknown: use one of {', '.join(SATELLITES)}")
    return found


def thermal_channels(satellite: Satellite) -> list[str]:
    return [channel.name for channel in satellite.channels if not channel.solar]


def thermal_index(satellite: Satellite, channel: str) -> int:
    """Return a channel's place among the satellite's thermal ones."""
    thermal = thermal_channels(satellite)
    name = aliases.channel_name(str(channel), satellite)
    if name not in thermal:
        raise ConfigError(
            f"{channel!r} is no thermal channel of {satellite.id}: use one of {', '.join(thermal)}"
        )
    return thermal.index(name)
