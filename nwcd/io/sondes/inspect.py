"""Learns what the task manager needs to know of a file of sondes."""

from __future__ import annotations

from datetime import UTC, datetime
from pathlib import Path

from nwcd.config.configuration import Config
from nwcd.io.sondes.references import read_references
from nwcd.io.strangers import inspecting
from nwcd.model.arrival import Arrival
from nwcd.model.errors import InputError
from nwcd.model.sonde import ReferenceKind
from nwcd.store.layout import iso


def inspect_sonde(path: Path, config: Config | None = None) -> Arrival:
    """Raises InputError."""
    with inspecting(path, "sonde", config) as plain:
        found = read_references(plain)
    if found.kind is not ReferenceKind.SONDE:
        raise InputError(path, "it holds satellite winds, not sondes: give it to `nwcd validate`")
    return Arrival(
        path=path,
        kind="sonde",
        format=found.format,
        start=datetime.fromtimestamp(found.winds.time_s.min(), UTC),
        end=datetime.fromtimestamp(found.winds.time_s.max(), UTC),
        detail={"sondes": len(found.stations), "problems": list(found.problems)},
    )


def describe_references(path: Path) -> list[str]:
    """Say what a file holds, and what of it is of no use. Raises InputError."""
    found = read_references(path)
    first = datetime.fromtimestamp(found.winds.time_s.min(), UTC)
    last = datetime.fromtimestamp(found.winds.time_s.max(), UTC)
    span = f"from {iso(first)} to {iso(last)}"
    count = len(found.winds)
    if found.kind is ReferenceKind.SONDE:
        sondes = len(found.stations)
        summary = f"sondes as {found.format}: {sondes}, {span}, {count} levels with wind"
    else:
        summary = f"satellite winds as {found.format}: {count}, {span}; `nwcd validate` reads them"
    return [summary, *(f"left out: {problem}" for problem in found.problems)]
