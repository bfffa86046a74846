"""A simulated reception: scans and model steps, written to a root in real formats."""

from __future__ import annotations

import importlib
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from nwcd.geo.grid import Grid
from nwcd.model.instruments import SATELLITES
from nwcd.simulate.ahi import hrit_disk
from nwcd.simulate.grib import write_grib
from nwcd.simulate.observe import Scan, observe
from nwcd.simulate.weather import Weather
from nwcd.store.layout import Layout

# Imported only when needed, as SEVIRI's bring in satpy.
_WRITERS = {
    "abi_l1b": ("abi", "write_abi"),
    "fci_l1c": ("fci", "write_fci"),
    "seviri_hrit": ("seviri", "write_hrit"),
    "seviri_native": ("seviri", "write_native"),
    "ahi_hsd": ("ahi", "write_hsd"),
    "ahi_hrit": ("ahi", "write_hrit"),
}


@dataclass(frozen=True)
class Feed:
    weather: Weather
    channels: Sequence[str]
    size: tuple[int, int] | None = (200, 200)  # around the weather's centre; None for the full disk
    satellite: str = "GOES16"
    format: str = "abi_l1b"
    sector: str = "mesoscale_1"
    cadence_minutes: float = 10

    @property
    def window(self) -> Grid:
        disk = (
            hrit_disk() if self.format == "ahi_hrit" else Grid.full_disk(SATELLITES[self.satellite])
        )
        return disk.around(*self.weather.centre, *self.size) if self.size else disk

    def slot(self, number: int) -> datetime:
        return self.weather.epoch + timedelta(minutes=number * self.cadence_minutes)

    def scan(self, number: int) -> Scan:
        return Scan(SATELLITES[self.satellite], self.window, self.slot(number), self.sector)

    def write_scan(self, folder: Path, number: int, **options: Any) -> list[Path]:
        """``options`` go to the format's writer."""
        module, function = _WRITERS[self.format]
        write = getattr(importlib.import_module(f"nwcd.simulate.{module}"), function)
        scan = self.scan(number)
        return list(write(folder, scan, observe(self.weather, scan, self.channels), **options))

    def write_nwp(self, folder: Path, hours: Sequence[int] = (0, 3)) -> list[Path]:
        run = self.weather.epoch.replace(minute=0, second=0)
        return [write_grib(folder, self.weather, self.window, run, step) for step in hours]

    def write(self, root: Path, slots: Sequence[int], **options: Any) -> None:
        layout = Layout(root)
        self.write_nwp(layout.nwp_input)
        for number in slots:
            self.write_scan(layout.satellite_input, number, **options)
