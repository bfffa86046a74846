"""The whole configuration: the top-level keys, and the defaults that depend on the satellite."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from contextlib import suppress
from datetime import timedelta
from typing import Annotated, Any, Self

from pydantic import Field, PrivateAttr, field_validator, model_validator

from nwcd.config.aliases import channel_names, satellite_id
from nwcd.config.clouds import CloudSettings
from nwcd.config.daemon import DaemonSettings
from nwcd.config.exim import EximSettings
from nwcd.config.exports import Export, check_exports
from nwcd.config.gridded_winds import GriddedWindSettings
from nwcd.config.hrw import HrwSettings
from nwcd.config.input import InputSettings, check_sector, default_cadence
from nwcd.config.nwp import NwpSettings
from nwcd.config.section import Names, Section, check_channels
from nwcd.config.sites import Site, check_distinct
from nwcd.config.sounder import SounderSettings
from nwcd.config.validation import ValidationSettings
from nwcd.model.instruments import SATELLITES, Satellite

Latitude = Annotated[float, Field(ge=-90, le=90)]
Longitude = Annotated[float, Field(ge=-180, le=360)]
Pixels = Annotated[int, Field(ge=1, le=6000)]
_LONGEST_ID = 40
_LEAST_HISTORY_SLOTS = 3
_TIMEOUT_MARGIN_SECONDS = 120
_BY_REGION: dict[str, type[Section]] = {"hrw": HrwSettings, "exim": EximSettings}


class Region(Section):
    id: str
    """Its name in files and the log: up to 40 letters, digits and hyphens. Without `[[regions]]`
    there is one, `all`."""
    centre: tuple[Latitude, Longitude] | None = None
    """Latitude and longitude in degrees. Without `centre` and `size`, the whole sector."""
    size: tuple[Pixels, Pixels] | None = None
    """Lines and columns at infrared resolution."""
    hrw: HrwSettings | None = None
    """A table `[regions.hrw]` below the region takes any key of `[hrw]`, and overrides it there."""
    exim: EximSettings | None = None
    """Likewise `[regions.exim]`. Keys that it leaves out keep their common values."""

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
    sites: tuple[Site, ...] = ()
    operator: Operator = Operator()
    input: InputSettings = InputSettings()
    nwp: NwpSettings = NwpSettings()
    clouds: CloudSettings = CloudSettings()
    hrw: HrwSettings = HrwSettings()
    gridded_winds: GriddedWindSettings = GriddedWindSettings()
    exim: EximSettings = EximSettings()
    validation: ValidationSettings = ValidationSettings()
    sounder: SounderSettings = SounderSettings()
    exports: tuple[Export, ...] = ()
    daemon: DaemonSettings = DaemonSettings()
    _region_id: str = PrivateAttr(default="")

    @property
    def region_id(self) -> str:
        """The region that `for_region` made this for; "" in the whole configuration."""
        return self._region_id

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

    def for_region(self, region: Region) -> Config:
        """Return the configuration as one region's jobs see it. Ask only the whole one."""
        own: dict[str, Any] = {"hrw": region.hrw or self.hrw, "exim": region.exim or self.exim}
        if "channels" not in self.model_fields_set:
            own["channels"] = self._channels_used([region])
        if not own["hrw"].AMV_BANDS:
            own["gridded_winds"] = self.gridded_winds.model_copy(update={"enabled": False})
        config = self.model_copy(update=own)
        config._region_id = region.id
        return config

    def by_region(self) -> list[Config]:
        """Return the configuration of each region in turn."""
        return [self.for_region(region) for region in self.regions]

    @model_validator(mode="before")
    @classmethod
    def _regions_inherit(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            return given
        settings = cls.spelt(given)
        if isinstance(regions := settings.get("regions"), list | tuple):
            settings["regions"] = [_over_common_keys(region, settings) for region in regions]
        return settings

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

    @field_validator("sites")
    @classmethod
    def _distinct_sites(cls, sites: tuple[Site, ...]) -> tuple[Site, ...]:
        check_distinct(sites)
        return sites

    @model_validator(mode="after")
    def _fill_defaults(self) -> Self:
        satellite = self.platform
        if "channels" in self.model_fields_set and not self.channels:
            raise ValueError("channels: the list is empty; name a channel, or remove the key")
        check_exports(self.exports, [region.id for region in self.regions])
        received = channel_names(self.channels, satellite) or None
        check_channels("channels", received or (), satellite)
        sector = check_sector(self.sector, satellite)
        cadence = self.cadence_minutes or default_cadence(sector, satellite)
        clouds = self.clouds.resolved(satellite, received)
        context = satellite, received, cadence, clouds.source
        hrw = self.hrw.resolved(*context)
        exim = self.exim.resolved(*context)
        sounder = self.sounder.resolved(satellite, received, clouds.source)
        regions = []
        for number, region in enumerate(self.regions, 1):
            try:
                own = {
                    name: table.resolved(*context)
                    for name in _BY_REGION
                    if (table := getattr(region, name))
                }
            except ValueError as error:
                raise ValueError(f"regions[{number}].{error}") from None
            regions.append(region.model_copy(update=own))
        # The model is frozen for its users; this is the last step of making it.
        vars(self).update(
            sector=sector,
            cadence_minutes=cadence,
            regions=tuple(regions),
            clouds=clouds,
            hrw=hrw,
            exim=exim,
            sounder=sounder,
        )
        vars(self).update(channels=received or self._channels_used(regions))
        if self.gridded_winds.enabled and not any(own.hrw.AMV_BANDS for own in self.by_region()):
            raise ValueError("gridded_winds: there are no winds; name a channel in hrw.AMV_BANDS")
        return self

    def _channels_used(self, regions: Iterable[Region]) -> tuple[str, ...]:
        parts: list[CloudSettings | SounderSettings | HrwSettings | EximSettings]
        parts = [self.clouds, self.sounder]
        for region in regions:
            parts += [region.hrw or self.hrw, region.exim or self.exim]
        used = {name for part in parts for name in part.channels_used(self.platform)}
        return tuple(name for name in self.platform.channel_names if name in used)


def _over_common_keys(region: Any, common: Mapping[str, Any]) -> Any:
    """Fill a region's own tables with the common keys that they leave out."""
    # What is malformed stays as it is, for the check of its own table to name.
    if not isinstance(region, Mapping):
        return region
    filled = dict(region)
    with suppress(ValueError):
        filled = Region.spelt(region)
    for name, kind in _BY_REGION.items():
        own, shared = filled.get(name), common.get(name)
        if isinstance(own, Mapping) and isinstance(shared, Mapping):
            with suppress(ValueError):
                filled[name] = kind.spelt(shared) | kind.spelt(own)
    return filled
