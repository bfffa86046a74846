"""The usual names of satellites and channels, in any letter case and with any separators."""

from __future__ import annotations

import re
from collections.abc import Iterable
from functools import cache

from nwcd.model.channels import Channel
from nwcd.model.instruments import Satellite
from nwcd.model.series import SERIES


def satellite_id(name: str) -> str:
    """Return the id of a name such as ``Meteosat-11``; an unknown name comes back stripped."""
    return _satellites().get(plain(name), name.strip())


def channel_name(name: str, satellite: Satellite) -> str:
    """Return nwcd's name for ``IR_108``, ``c13`` and the like; an unknown one as it is."""
    return _channels(satellite).get(plain(name), name.strip())


def channel_names(names: Iterable[str], satellite: Satellite) -> tuple[str, ...]:
    """Return nwcd's names for channels, in order and without repeats."""
    return tuple(dict.fromkeys(channel_name(name, satellite) for name in names))


def plain(name: str) -> str:
    """Reduce a name to what tells it apart: no case, separators or leading zeros."""
    return re.sub(r"(?<!\d)0+(?=\d)", "", re.sub(r"[\s_.\-]", "", name.upper()))


@cache
def _satellites() -> dict[str, str]:
    known: dict[str, str] = {}
    for traits in SERIES.values():
        for spacecraft in traits.spacecraft:
            number = spacecraft.platform.partition("-")[2]
            names = [spacecraft.id, spacecraft.platform, *spacecraft.aliases]
            if number.isdigit():
                names += [prefix + number for prefix in traits.short_prefixes]
            known |= {plain(name): spacecraft.id for name in names}
    return known


@cache
def _channels(satellite: Satellite) -> dict[str, str]:
    known = {plain(alias): name for alias, name in satellite.traits.channel_aliases.items()}
    for channel in satellite.channels:
        known |= {plain(name): channel.name for name in _spellings(channel)}
    return known | {plain(name): name for name in satellite.channel_names}


def _spellings(channel: Channel) -> list[str]:
    numbered = [f"{word}{channel.number}" for word in ("C", "B", "ch", "band", "channel")]
    return [channel.band, *numbered]
