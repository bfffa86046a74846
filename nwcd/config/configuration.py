"""The whole configuration: the top-level keys, and the defaults that depend on the satellite."""

from __future__ import annotations

from datetime import timedelta
from typing import Annotated, Self

from pydantic import Field, field_validator, model_validator

from nwcd.config.aliases import channel_names, satellite_id
from nwcd.config.clouds import CloudSettings
from nwcd.config.daemon import DaemonSettings
from nwcd.config.exim import EximSettings
from nwcd.config.gridded_winds import GriddedWindSettings
from nwcd.config.hrw import HrwSettings
from nwcd.config.input import InputSettings, check_sector, default_cadence
from nwcd.config.nwp import NwpSettings
from nwcd.config.section import Names, Section, check_channels
from nwcd.config.sounder import SounderSettings
from nwcd.config.validation import ValidationSettings
from nwcd.model.instruments import SATELLITES, Satellite

Latitude = Annotated[float, Field(ge=-90, le=90)]
Longitude = Annotated[float, Field(ge=-180, le=360)]
Pixels = Annotated[int, Field(ge=1, le=6000)]
_LONGEST_ID = 40
_LEAST_HISTORY_SLOTS = 3
_TIMEOUT_MARGIN_SECONDS = 120


class Region(Section):
    id: str
    """Its name in files and the log: up to 40 letters, digits and hyphens."""
    centre: tuple[Latitude, Longitude] | None = None
    """Latitude and longitude in degrees. Without `centre` and `size`, the whole sector."""
    size: tuple[Pixels, Pixels] | None = None
    """Lines and columns at infrared resolution."""

    @field_validator("id")
    @classmethod
    def _fits_a_file_name(cls, value: str) -> str:
        plain = value.replace("-", "")
        if not (
            plain.isascii() and plain.isalnum() and value[0] != "-" and len(value) <= _LONGEST_ID
        ):
            raise ValueError(f"{value!r} cannot go in a file name; use letters, digits and hyphens")
        return value

    @model_validator(mode="after")
    def _both_or_neither(self) -> Self:
        if (self.centre is None) != (self.size is None):
            raise ValueError("give both `centre` and `size`, or neither for the whole sector")
        return self


class Operator(Section):
    institution: str = "unknown"
    """Who runs nwcd, as the products name it."""
    email: str = ""
    """The contact address in the products."""
    url: str = ""
    """The web address in the products."""
    license: str = ""
    """The terms under which the products may be used."""


class Config(Section):
    satellite: str
    """MSG1 to MSG4, MTI1 to MTI4, GOES16 to GOES19, HIMA08 or HIMA09."""
    cadence_minutes: float = Field(default=0, ge=0.5, le=180)
    """A slot is the scan's start, rounded down to this. Default: the full-disk cycle, or with
    `sector = "rapid_scan"` that of the rapid scan: 5 for MSG and 2.5 for MTG."""
    sector: str | None = None
    """Which scan to use where several arrive. Default: the only one, else the full disk."""
    channels: Names = ()
    """What the station receives, and so what completes a slot. Default: what the products use."""
    regions: tuple[Region, ...] = Field(default=(Region(id="all"),), min_length=1)
    operator: Operator = Operator()
    input: InputSettings = InputSettings()
    nwp: NwpSettings = NwpSettings()
    clouds: CloudSettings = CloudSettings()
    hrw: HrwSettings = HrwSettings()
    gridded_winds: GriddedWindSettings = GriddedWindSettings()
    exim: EximSettings = EximSettings()
    validation: ValidationSettings = ValidationSettings()
    sounder: SounderSettings = SounderSettings()
    daemon: DaemonSettings = DaemonSettings()

    @property
    def platform(self) -> Satellite:
        return SATELLITES[self.satellite]

    @property
    def cadence(self) -> timedelta:
        return timedelta(minutes=self.cadence_minutes)

    @property
    def history(self) -> timedelta:
        """How far back a slot's jobs may look into earlier slots' working files and state."""
        slots = self.hrw.slots_back()
        if self.hrw.MIXED_SCANNING:
            slots *= 2
        return max(slots, _LEAST_HISTORY_SLOTS) * self.cadence

    @property
    def slot_timeout_seconds(self) -> float:
        given = self.daemon.slot_timeout_seconds
        return 60 * self.cadence_minutes + _TIMEOUT_MARGIN_SECONDS if given is None else given

    @field_validator("satellite")
    @classmethod
    def _known_satellite(cls, value: str) -> str:
        if satellite_id(value) not in SATELLITES:
            raise ValueError(f"{value!r} is not known; choose from {', '.join(SATELLITES)}")
        return satellite_id(value)

    @field_validator("regions")
    @classmethod
    def _distinct_regions(cls, regions: tuple[Region, ...]) -> tuple[Region, ...]:
        names = [region.id for region in regions]
        if twice := {name for name in names if names.count(name) > 1}:
            raise ValueError(f"the id {twice.pop()!r} is used twice; rename one region")
        return regions

    @model_validator(mode="after")
    def _fill_defaults(self) -> Self:
        satellite = self.platform
        if "channels" in self.model_fields_set and not self.channels:
            raise ValueError("channels: the list is empty; name a channel, or remove the key")
        received = channel_names(self.channels, satellite) or None
        check_channels("channels", received or (), satellite)
        sector = check_sector(self.sector, satellite)
        cadence = self.cadence_minutes or default_cadence(sector, satellite)
        clouds = self.clouds.resolved(satellite, received)
        hrw = self.hrw.resolved(satellite, received, cadence, clouds.source)
        if self.gridded_winds.enabled and not hrw.AMV_BANDS:
            raise ValueError("gridded_winds: there are no winds; name a channel in hrw.AMV_BANDS")
        exim = self.exim.resolved(satellite, received, cadence, clouds.source)
        sounder = self.sounder.resolved(satellite, received, clouds.source)
        used = {
            name for part in (clouds, hrw, exim, sounder) for name in part.channels_used(satellite)
        }
        channels = received or tuple(name for name in satellite.channel_names if name in used)
        # The model is frozen for its users; this is the last step of making it.
        vars(self).update(
            sector=sector,
            cadence_minutes=cadence,
            channels=channels,
            clouds=clouds,
            hrw=hrw,
            exim=exim,
            sounder=sounder,
        )
        return self
