"""Learns what the task manager needs to know of a file of sondes."""

from __future__ import annotations

from datetime import UTC, datetime
from pathlib import Path

from nwcd.config.configuration import Config
from nwcd.io.sondes.references import read_references
from nwcd.model.arrival import Arrival


def inspect_sonde(path: Path, config: Config | None = None) -> Arrival:
    """Raises InputError."""
    found = read_references(path)
    return Arrival(
        path=path,
        kind="sonde",
        format=found.format,
        start=datetime.fromtimestamp(found.winds.time_s.min(), UTC),
        end=datetime.fromtimestamp(found.winds.time_s.max(), UTC),
        detail={"sondes": len(found.stations), "problems": list(found.problems)},
    )
