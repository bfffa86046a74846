"""Where things live under a root, and what they are called."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

from nwcd.model.arrival import Kind

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def stamp(time: datetime) -> str:
    """Format a time for a file name."""
    return f"{time:%Y%m%dT%H%M%S}Z"


def iso(time: datetime) -> str:
    """Format a time for an attribute or the log."""
    return f"{time:%Y-%m-%dT%H:%M:%S}Z"


def slot_of(time: datetime, cadence_minutes: float) -> datetime:
    """Round a scan's start down to its slot."""
    return time - (time - _EPOCH) % timedelta(minutes=cadence_minutes)


def product_name(
    product: str, satellite: str, region: str, tag: str, slot: datetime, ending: str = ".nc"
) -> str:
    """Return a product's file name. ``ending`` may hold more, as in ``_PLAX.bufr``."""
    return f"S_NWC_{product}_{satellite}_{region}-{tag}_{stamp(slot)}{ending}"


@dataclass(frozen=True)
class Layout:
    root: Path
    scratch: str = "tmp"  # reprocessing keeps its state apart, in a folder of its own
    exports: str = "export"

    @property
    def satellite_input(self) -> Path:
        return self.root / "import" / "Sat_data"

    @property
    def nwp_input(self) -> Path:
        return self.root / "import" / "NWP_data"

    @property
    def sounder_input(self) -> Path:
        return self.root / "import" / "Sounder_data"

    @property
    def sonde_input(self) -> Path:
        return self.root / "import" / "Sonde_data"

    def inputs(self, external: Path) -> dict[Kind, Path]:
        """Return the folder of each kind of input, given that of external products."""
        return {
            "nwp": self.nwp_input,
            "satellite": self.satellite_input,
            "product": self.root / external,
            "sounder": self.sounder_input,
            "sonde": self.sonde_input,
        }

    @property
    def status(self) -> Path:
        return (self.root if self.scratch == "tmp" else self.tmp) / "status"

    @property
    def tmp(self) -> Path:
        return self.root / self.scratch

    @property
    def hrw_state(self) -> Path:
        return self.tmp / "HRW"

    @property
    def reprocessed(self) -> Path:
        """Where `nwcd reprocess` tells the daemon what it has published."""
        return self.root / "tmp" / "notices"

    @property
    def cache(self) -> Path:
        """What can be computed again: each region's geometry, decoded NWP steps."""
        return self.tmp / "cache"

    def work(self, region: str, slot: datetime) -> Path:
        """Return the folder through which one slot's jobs exchange arrays."""
        return self.tmp / "slots" / region / stamp(slot)

    def export(self, folder: str) -> Path:
        return self.root / self.exports / folder

    def exported(self, folder: str, name: str) -> Path:
        """Return where an earlier slot's product is: staged by this run, or else published."""
        staged = self.export(folder) / name
        return staged if staged.exists() else Layout(self.root).export(folder) / name

    def make_folders(self) -> None:
        """Make the folders of the inputs."""
        for folder in (self.satellite_input, self.nwp_input, self.sounder_input):
            if not folder.is_symlink():  # its target may come later
                folder.mkdir(parents=True, exist_ok=True)
        with suppress(OSError):  # a root may do without
            self.sonde_input.mkdir(exist_ok=True)
