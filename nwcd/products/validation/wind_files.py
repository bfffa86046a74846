"""Finds the netCDF files of winds that are in `export`."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from nwcd.store.layout import Layout

_NAME = re.compile(
    r"S_NWC_HRW_(?P<satellite>[^_]+)_(?P<region>.+)-(?P<scale>BS|DS)"
    r"_(?P<slot>\d{8}T\d{6}Z)(_PLAX)?\.nc"
)


class Series(NamedTuple):
    """Winds whose totals are kept together. Regions may overlap, so each has its own."""

    satellite: str
    region: str
    scale: str

    @property
    def name(self) -> str:
        return f"{self.satellite}_{self.region}-{self.scale}"


@dataclass(frozen=True)
class ExportedWinds:
    path: Path
    series: Series
    slot: datetime
    size: int
    written_ns: int


def exported_winds(layout: Layout) -> list[ExportedWinds]:
    """Return one file for each series and slot, in their order: the later written, of two."""
    found = []
    for path in layout.export("HRW").glob("S_NWC_HRW_*.nc"):
        if named := _NAME.fullmatch(path.name):
            series = Series(named["satellite"], named["region"], named["scale"])
            with suppress(FileNotFoundError, ValueError):
                slot = datetime.fromisoformat(named["slot"])
                status = path.stat()
                found.append(ExportedWinds(path, series, slot, status.st_size, status.st_mtime_ns))
    found.sort(key=lambda file: (file.series, file.slot, file.written_ns))
    return list({(file.series, file.slot): file for file in found}.values())
