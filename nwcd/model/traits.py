"""The form of a satellite series' entry. The entries are in `nwcd.model.series`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Literal

from nwcd.model.channels import Channel

MISSING_WMO_ID = 1023  # "missing value" in common code table C-5


class FileRole(StrEnum):
    """What a file is to its scan. The journal stores these values."""

    IMAGE = "image"
    PROLOGUE = "prologue"
    EPILOGUE = "epilogue"
    TRAILER = "trailer"


class MicrophysicsTable(StrEnum):
    """Which table corrects a wind's height for the cloud's water path (HRW ATBD 2.2.2.7)."""

    MSG = "MSG"  # table 7
    OTHERS = "others"  # table 8


@dataclass(frozen=True, kw_only=True)
class Spacecraft:
    id: str
    platform: str
    wmo_id: int = MISSING_WMO_ID  # common code table C-5
    longitude_deg: float
    aliases: tuple[str, ...] = ()
    template_centre: tuple[float, float] | None = None  # if it cannot see the template's region


@dataclass(frozen=True, kw_only=True)
class Disk:
    """The nominal full disk at infrared resolution."""

    pixels: int
    pixel_m: float
    height_m: float
    a_m: float
    b_m: float
    sweep: Literal["x", "y"]
    centre_at_nadir: bool = False  # whether a pixel's centre lies there, and not a corner
    once_displaced: bool = False  # whether old images lie half a pixel to the south-east


@dataclass(frozen=True, kw_only=True)
class Sector:
    """An area that the imager scans."""

    name: str
    aliases: tuple[str, ...]
    cadence_minutes: float  # the usual time from one scan to the next
    on_disk_sweep: bool = False  # whether its lines are timed as those of the full disk
    skipped_share: float = 0.0  # of that sweep, before the sector's first line
    lines: int = 0  # a small sector's height at infrared resolution, where it is fixed


@dataclass(frozen=True, kw_only=True)
class ScanTiming:
    """How the imager sweeps the full disk."""

    northward: bool
    disk_seconds: float
    timed_by_files: bool = False  # whether the files' start and end replace `disk_seconds`


@dataclass(frozen=True, kw_only=True)
class FileFormat:
    """A level 1 format. Its module has the functions of `nwcd.io.satellite.inspect.Reader`."""

    name: str  # as the journal stores it
    module: str
    signature: bytes  # a file's first bytes, once bz2 is unpacked
    suffix: str = ""  # marks a file that may lack the signature
    headers: tuple[FileRole, ...] = ()  # the files that a scan needs beside its images
    names_satellite: bool = True  # if not, `inspect` also takes the id that is expected
    needs_satpy: bool = False  # slow to import, so tried last


@dataclass(frozen=True, kw_only=True)
class HrwTraits:
    """What the HRW ATBD sets by series."""

    bands: tuple[str, ...]  # the channels that can give winds
    default_bands: tuple[str, ...]
    defaults: Mapping[str, int] = field(default_factory=dict)  # keywords with another default
    microphysics_table: MicrophysicsTable = MicrophysicsTable.OTHERS
    # At this cadence or a faster one, winds span one more slot.
    rapid_scan_minutes: float | None = None

    def is_rapid_scan(self, cadence_minutes: float) -> bool:
        return self.rapid_scan_minutes is not None and cadence_minutes <= self.rapid_scan_minutes


@dataclass(frozen=True, kw_only=True)
class SeriesTraits:
    """All that differs from one series of satellites to another."""

    name: str
    spacecraft: tuple[Spacecraft, ...]
    short_prefixes: tuple[str, ...] = ()  # "G" lets G16 stand for GOES-16
    instrument: str
    wmo_instrument: int  # common code table C-8
    bufr_classification: int  # code table 0 02 020
    channels: tuple[Channel, ...]
    channel_aliases: Mapping[str, str] = field(default_factory=dict)
    disk: Disk
    cycle_minutes: int
    scan: ScanTiming
    sectors: tuple[Sector, ...]  # the preferred first, for when several arrive
    formats: tuple[FileFormat, ...]
    template: str  # the commented configuration in etc/
    resolution_tag: str  # the <res> part of product names at infrared resolution
    ir39_absorption_k: float  # how much gases cool the 3.9 um channel, for each air mass
    hrw: HrwTraits

    @property
    def reader_modules(self) -> tuple[str, ...]:
        return tuple(form.module for form in self.formats)

    @property
    def sector_names(self) -> tuple[str, ...]:
        return tuple(sector.name for sector in self.sectors)

    def sector(self, name: str) -> Sector:
        return {sector.name: sector for sector in self.sectors}[name]
