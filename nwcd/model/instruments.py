"""The table of satellites, made from the series' entries."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from nwcd.model.channels import Channel, Role
from nwcd.model.series import SERIES
from nwcd.model.traits import SeriesTraits, Spacecraft

Series = str  # the name of a series: a key of SERIES


@dataclass(frozen=True, kw_only=True)
class Satellite:
    """A satellite. The position and grid are nominal: those in its files take precedence."""

    id: str
    platform: str
    wmo_id: int  # common code table C-5
    longitude_deg: float
    series: Series
    instrument: str
    wmo_instrument: int  # common code table C-8
    cycle_minutes: int
    disk_pixels: int
    pixel_m: float
    height_m: float
    a_m: float
    b_m: float
    sweep: Literal["x", "y"]
    channels: tuple[Channel, ...]

    @property
    def traits(self) -> SeriesTraits:
        """All that differs by series."""
        return SERIES[self.series]

    @property
    def resolution_tag(self) -> str:
        """The ``<res>`` part of file names at infrared resolution."""
        return self.traits.resolution_tag

    @property
    def channel_names(self) -> tuple[str, ...]:
        return tuple(channel.name for channel in self.channels)

    def channel(self, name: str) -> Channel:
        return {channel.name: channel for channel in self.channels}[name]

    def by_role(self, role: Role) -> Channel | None:
        return next((channel for channel in self.channels if channel.role == role), None)


def _satellite(traits: SeriesTraits, spacecraft: Spacecraft) -> Satellite:
    return Satellite(
        id=spacecraft.id,
        platform=spacecraft.platform,
        wmo_id=spacecraft.wmo_id,
        longitude_deg=spacecraft.longitude_deg,
        series=traits.name,
        instrument=traits.instrument,
        wmo_instrument=traits.wmo_instrument,
        cycle_minutes=traits.cycle_minutes,
        disk_pixels=traits.disk.pixels,
        pixel_m=traits.disk.pixel_m,
        height_m=traits.disk.height_m,
        a_m=traits.disk.a_m,
        b_m=traits.disk.b_m,
        sweep=traits.disk.sweep,
        channels=traits.channels,
    )


SATELLITES = {
    spacecraft.id: _satellite(traits, spacecraft)
    for traits in SERIES.values()
    for spacecraft in traits.spacecraft
}
