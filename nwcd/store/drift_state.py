"""The files through which a slot hands each channel's usual departure to later slots.

They lie in the cache, where they outlast an outage, after which a calibration may well differ.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict
from datetime import datetime
from pathlib import Path

from nwcd.clouds.drift import DriftState
from nwcd.geo.grid import Grid
from nwcd.store.bundle import load_bundle, save_bundle
from nwcd.store.layout import Layout, stamp

_KIND = "drift"
_VERSION = 1


def drift_file(layout: Layout, satellite: str, region: str, slot: datetime) -> Path:
    return layout.cache / f"{_KIND}-{satellite}-{region}-{stamp(slot)}"


def earlier_drift_files(own: Path) -> list[Path]:
    """Return the files of the region's earlier slots, newest first."""
    prefix, _, _ = own.name.rpartition("-")
    files = own.parent.glob(f"{prefix}-????????T??????Z")
    return sorted((path for path in files if path < own), reverse=True)


def save_drift_state(path: Path, state: DriftState, grid: Grid, channels: Sequence[str]) -> None:
    meta = {"grid": asdict(grid), "channels": list(channels)}
    save_bundle(path, _KIND, _VERSION, meta, vars(state), checksum=True)


def load_drift_state(path: Path, grid: Grid, channels: Sequence[str]) -> DriftState | None:
    """Return None if it is of another grid or other channels. Raises as `load_bundle` does."""
    bundle = load_bundle(path, _KIND, _VERSION)
    if bundle.meta["channels"] != list(channels) or not Grid(**bundle.meta["grid"]).matches(grid):
        return None
    return DriftState(**bundle.arrays)
