"""Tells a satellite file's format from its first bytes, and has its reader describe it."""

from __future__ import annotations

import importlib
from collections.abc import Iterator
from pathlib import Path
from typing import Protocol, cast

from nwcd.config.configuration import Config
from nwcd.io.guards import reading
from nwcd.io.satellite.strips import Order, Strip, open_bytes
from nwcd.model.arrival import Arrival
from nwcd.model.errors import InputError
from nwcd.model.series import FORMATS, HDF5_SIGNATURE, SERIES

HDF5_MAGIC = HDF5_SIGNATURE
_LONGEST_SIGNATURE = max(len(form.signature) for form in FORMATS.values())


class Reader(Protocol):
    """The functions of a format's module. They explain a file's faults with ValueError."""

    def recognises(self, path: Path) -> bool:
        """Say whether a file that has the format's signature, which others may share, is of it."""

    def inspect(self, path: Path, *expected_satellite: str) -> Arrival:
        """Describe a file from its headers."""

    def read(self, arrival: Arrival, order: Order) -> Iterator[Strip]:
        """Yield at least those pixels of a channel that lie in the order's region."""


def reader(form: str) -> Reader:
    return cast(Reader, importlib.import_module(FORMATS[form].module))


def inspect_satellite(path: Path, config: Config | None = None) -> Arrival:
    """Describe a file. Raises InputError, also if it is not from the configured satellite."""
    with reading(path):
        form = format_of(path)
        if form is None:
            *others, last = (traits.instrument for traits in SERIES.values())
            raise ValueError(
                "it is in no satellite format that nwcd reads"
                f" ({', '.join(others)} or {last} level 1)"
            )
        if config and not FORMATS[form].names_satellite:
            arrival = reader(form).inspect(path, config.satellite)
        else:
            arrival = reader(form).inspect(path)
    if config and arrival.satellite != config.satellite:
        raise InputError(path, f"it is from {arrival.satellite}, not from {config.satellite}")
    return arrival


def format_of(path: Path) -> str | None:
    """Return the name of a file's format. Its suffix counts only if its first bytes say nothing."""
    with open_bytes(path) as file:
        start = file.read(_LONGEST_SIGNATURE)
    candidates = [form for form in FORMATS.values() if start.startswith(form.signature)]
    if not candidates:
        candidates = [form for form in FORMATS.values() if form.suffix in path.suffixes]
    for form in sorted(candidates, key=lambda form: form.needs_satpy):
        if reader(form.name).recognises(path):
            return form.name
    return None
