"""One entry for each series of satellites. A new series needs its entry here, and its reader."""

from __future__ import annotations

from dataclasses import replace

from nwcd.model import channels
from nwcd.model.traits import (
    Disk,
    FileFormat,
    FileRole,
    HrwTraits,
    MicrophysicsTable,
    ScanTiming,
    Sector,
    SeriesTraits,
    Spacecraft,
)

HDF5_SIGNATURE = b"\x89HDF"
XRIT_SIGNATURE = b"\x00\x00\x10"
NATIVE_SIGNATURE = b"FormatName"
HSD_SIGNATURE = b"\x01\x1a\x01"

_FULL_DISK = Sector(
    name="full_disk",
    aliases=("full", "disk", "full disc", "FD", "F", "RadF", "FLDK", "FES"),
    cadence_minutes=10,
    on_disk_sweep=True,
)
_RAPID_SCAN = Sector(
    name="rapid_scan", aliases=("rapid", "RSS", "Q4"), cadence_minutes=5, on_disk_sweep=True
)

MSG = SeriesTraits(
    name="MSG",
    spacecraft=(
        Spacecraft(id="MSG1", platform="Meteosat-8", wmo_id=55, longitude_deg=41.5),
        Spacecraft(id="MSG2", platform="Meteosat-9", wmo_id=56, longitude_deg=45.5),
        Spacecraft(id="MSG3", platform="Meteosat-10", wmo_id=57, longitude_deg=0.0),
        Spacecraft(id="MSG4", platform="Meteosat-11", wmo_id=70, longitude_deg=9.5),
    ),
    short_prefixes=("Met", "M"),
    instrument="SEVIRI",
    wmo_instrument=207,
    bufr_classification=333,
    channels=channels.SEVIRI,
    disk=Disk(
        pixels=3712,
        pixel_m=3000.403165817,
        height_m=35785831.0,
        a_m=6378169.0,
        b_m=6356583.8,
        sweep="y",
        centre_at_nadir=True,
        once_displaced=True,  # until December 2017
    ),
    cycle_minutes=15,
    scan=ScanTiming(northward=True, disk_seconds=742),
    sectors=(replace(_FULL_DISK, cadence_minutes=15), replace(_RAPID_SCAN, skipped_share=5 / 8)),
    formats=(
        FileFormat(
            name="seviri_hrit",
            module="nwcd.io.satellite.seviri_hrit",
            signature=XRIT_SIGNATURE,
            headers=(FileRole.PROLOGUE, FileRole.EPILOGUE),
            needs_satpy=True,
        ),
        FileFormat(
            name="seviri_native",
            module="nwcd.io.satellite.seviri_native",
            signature=NATIVE_SIGNATURE,
            suffix=".nat",
            needs_satpy=True,
        ),
    ),
    template="msg.toml",
    resolution_tag="VISIR",
    ir39_absorption_k=1.5,  # the channel reaches into carbon dioxide's band
    hrw=HrwTraits(
        bands=("HRVIS", "VIS06", "VIS08", "IR108", "IR120", "WV062", "WV073"),
        default_bands=("HRVIS", "VIS06", "IR108", "WV062", "WV073"),
        microphysics_table=MicrophysicsTable.MSG,
        rapid_scan_minutes=5,
    ),
)

MTG = SeriesTraits(
    name="MTG",
    spacecraft=(
        Spacecraft(
            id="MTI1",
            platform="Meteosat-12",
            wmo_id=71,
            longitude_deg=0.0,
            aliases=("MTG-I1", "MTG1"),
        ),
        # Which Meteosat each becomes, and so its WMO number, is not certain.
        Spacecraft(id="MTI2", platform="MTG-I2", longitude_deg=0.0),
        Spacecraft(id="MTI3", platform="MTG-I3", longitude_deg=0.0),
        Spacecraft(id="MTI4", platform="MTG-I4", longitude_deg=0.0),
    ),
    short_prefixes=("Met", "M"),
    instrument="FCI",
    wmo_instrument=210,
    bufr_classification=334,
    channels=channels.FCI,
    disk=Disk(
        pixels=5568,
        pixel_m=2000.0,
        height_m=35786400.0,
        a_m=6378137.0,
        b_m=6356752.31414,
        sweep="y",
    ),
    cycle_minutes=10,
    scan=ScanTiming(northward=True, disk_seconds=570),
    sectors=(_FULL_DISK, replace(_RAPID_SCAN, cadence_minutes=2.5, skipped_share=3 / 4)),
    formats=(FileFormat(name="fci_l1c", module="nwcd.io.satellite.fci", signature=HDF5_SIGNATURE),),
    template="mtg.toml",
    resolution_tag="NR",
    ir39_absorption_k=0.7,
    hrw=HrwTraits(
        bands=("VIS06", "VIS08", "IR105", "IR123", "WV063", "WV073"),
        default_bands=("VIS08", "IR105", "WV063", "WV073"),
        defaults={
            "TRACERDISTANCE_HIGH": 6,
            "TRACERDISTANCE_LOW": 3,
            "HIGHERDENSITY_LOWTRACERS": 3,
            "HIGHERDENSITY_LOWTRACERS_DET": 3,
        },
    ),
)

_US_WEST_COAST = (38.0, -125.0)
GOES = SeriesTraits(
    name="GOES",
    spacecraft=(
        Spacecraft(
            id="GOES16", platform="GOES-16", wmo_id=270, longitude_deg=-75.0, aliases=("GOES-R",)
        ),
        Spacecraft(
            id="GOES17",
            platform="GOES-17",
            wmo_id=271,
            longitude_deg=-137.0,
            aliases=("GOES-S",),
            template_centre=_US_WEST_COAST,
        ),
        Spacecraft(
            id="GOES18",
            platform="GOES-18",
            wmo_id=272,
            longitude_deg=-137.0,
            aliases=("GOES-T",),
            template_centre=_US_WEST_COAST,
        ),
        Spacecraft(
            id="GOES19", platform="GOES-19", wmo_id=273, longitude_deg=-75.0, aliases=("GOES-U",)
        ),
    ),
    short_prefixes=("G",),
    instrument="ABI",
    wmo_instrument=617,
    bufr_classification=241,
    channels=channels.ABI,
    disk=Disk(
        pixels=5424,
        pixel_m=2004.017288,
        height_m=35786023.0,
        a_m=6378137.0,
        b_m=6356752.31414,
        sweep="x",
    ),
    cycle_minutes=10,
    scan=ScanTiming(northward=False, disk_seconds=570, timed_by_files=True),
    sectors=(
        _FULL_DISK,
        Sector(name="conus", aliases=("C", "RadC", "PACUS"), cadence_minutes=5, lines=1500),
        Sector(
            name="mesoscale_1",
            aliases=("mesoscale", "meso", "meso1", "M", "M1", "RadM", "RadM1"),
            cadence_minutes=1,
            lines=500,
        ),
        Sector(name="mesoscale_2", aliases=("meso2", "M2", "RadM2"), cadence_minutes=1, lines=500),
    ),
    formats=(FileFormat(name="abi_l1b", module="nwcd.io.satellite.abi", signature=HDF5_SIGNATURE),),
    template="goes.toml",
    resolution_tag="NR",
    ir39_absorption_k=0.7,
    hrw=HrwTraits(
        bands=("VIS06", "VIS08", "IR112", "WV062", "WV070", "WV074"),
        default_bands=("VIS08", "IR112", "WV062", "WV070", "WV074"),
    ),
)

HIMAWARI = SeriesTraits(
    name="HIMAWARI",
    spacecraft=(
        Spacecraft(id="HIMA08", platform="Himawari-8", wmo_id=173, longitude_deg=140.7),
        Spacecraft(id="HIMA09", platform="Himawari-9", wmo_id=174, longitude_deg=140.7),
    ),
    short_prefixes=("H", "Him"),
    instrument="AHI",
    wmo_instrument=297,
    bufr_classification=273,
    channels=channels.AHI,
    # The HRIT files keep the names of the older satellites' channels.
    channel_aliases={
        "VIS": "VIS06",
        "IR1": "IR104",
        "IR2": "IR124",
        "IR3": "WV062",
        "IR4": "IR039",
    },
    disk=Disk(
        pixels=5500,
        pixel_m=1999.999964,
        height_m=35785863.0,
        a_m=6378137.0,
        b_m=6356752.3,
        sweep="y",
    ),
    cycle_minutes=10,
    scan=ScanTiming(northward=False, disk_seconds=570),
    sectors=(
        _FULL_DISK,
        Sector(name="japan", aliases=("JP",), cadence_minutes=2.5),
        Sector(name="target", aliases=("target area", "R3"), cadence_minutes=2.5),
    ),
    formats=(
        FileFormat(name="ahi_hsd", module="nwcd.io.satellite.ahi_hsd", signature=HSD_SIGNATURE),
        FileFormat(
            name="ahi_hrit",
            module="nwcd.io.satellite.ahi_hrit",
            signature=XRIT_SIGNATURE,
            names_satellite=False,
        ),
    ),
    template="himawari.toml",
    resolution_tag="NR",
    ir39_absorption_k=0.7,
    hrw=HrwTraits(
        bands=("VIS06", "VIS08", "IR112", "WV062", "WV069", "WV073"),
        default_bands=("VIS08", "IR112", "WV062", "WV069", "WV073"),
    ),
)

SERIES = {traits.name: traits for traits in (MSG, MTG, GOES, HIMAWARI)}
FORMATS = {form.name: form for traits in SERIES.values() for form in traits.formats}
