"""What goes into one wind file, and its values under the names that every format shares."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from nwcd.config.configuration import Config
from nwcd.geo.grid import Grid
from nwcd.model.wind_values import Values, channel_values
from nwcd.model.wind_variables import CHANNEL_CODES
from nwcd.model.winds import ChannelWinds, Scale
from nwcd.store.layout import product_name

_PARALLAX_IN_NAME = 2


@dataclass(frozen=True)
class Bulletin:
    """The winds of one slot, region and scale."""

    config: Config
    region: str
    slot: datetime
    scale: Scale
    grid: Grid
    coverage_s: tuple[float, float]
    channels: tuple[ChannelWinds, ...]
    nwp_levels: int = 0  # 0 without NWP
    nwp_centre: int = 255
    cloud_files: Mapping[str, str] = field(default_factory=dict)  # by product
    nwp_doubtful: bool = False  # the run is too incomplete for heights

    def __len__(self) -> int:
        return sum(len(found.winds) for found in self.channels)

    def file_name(self, product: str, extension: str) -> str:
        marked = self.config.hrw.USE_PARALLAXCORRECTION == _PARALLAX_IN_NAME
        ending = f"_PLAX{extension}" if marked else extension
        satellite = self.config.satellite
        return product_name(product, satellite, self.region, self.scale, self.slot, ending)

    @property
    def main_channel(self) -> ChannelWinds | None:
        """The channel with the most winds, whose times stand for the file's."""
        return max(self.channels, key=lambda found: len(found.winds), default=None)

    @property
    def initial_slot(self) -> datetime:
        usual = self.slot - self.config.hrw.gap * self.config.cadence
        return self.main_channel.initial_slot if self.main_channel else usual

    @property
    def validated_against(self) -> str:
        return next((c.validated_against for c in self.channels if c.validated_against), "")

    def cycle(self, slot: datetime) -> int:
        """Return a slot's number in its day, from 1."""
        since_midnight = timedelta(hours=slot.hour, minutes=slot.minute, seconds=slot.second)
        return since_midnight // self.config.cadence + 1

    def channel_code(self, found: ChannelWinds) -> int:
        return CHANNEL_CODES[self.config.platform.channel(found.channel).role]


def wind_values(bulletin: Bulletin, found: ChannelWinds) -> Values:
    """Return every variable of one channel's winds."""
    code = bulletin.channel_code(found)
    return channel_values(found.winds, code, found.tracer_pixels, bulletin.config.hrw)
