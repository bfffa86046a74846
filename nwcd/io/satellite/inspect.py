"""Tells a satellite file's format from its first bytes, and has its reader describe it."""

from __future__ import annotations

import bz2
import importlib
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Protocol, cast

from nwcd.config.configuration import Config
from nwcd.io.guards import reading
from nwcd.io.packed import Packing, packing_of
from nwcd.io.satellite.strips import Order, Strip, open_bytes
from nwcd.io.strangers import inspecting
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
    if _is_streamed(path):
        arrival = _inspect(path, config)
    else:
        with inspecting(path, "satellite", config) as plain:
            arrival = replace(_inspect(plain, config), path=path)
    if config and arrival.satellite != config.satellite:
        raise InputError(path, f"it is from {arrival.satellite}, not from {config.satellite}")
    return arrival


def _is_streamed(path: Path) -> bool:
    """Say whether a file is bz2 that its reader unpacks as it goes, with no copy on disk."""
    with reading(path):
        if packing_of(path) is not Packing.BZ2:
            return False
        try:
            with bz2.open(path) as file:
                start = file.read(_LONGEST_SIGNATURE)
        except (EOFError, OSError):  # `unpacked` has the words for it
            return False
    signatures = {form.signature for form in FORMATS.values()} - {HDF5_SIGNATURE}
    return start.startswith(tuple(signatures))


def _inspect(path: Path, config: Config | None) -> Arrival:
    with reading(path):
        form = format_of(path)
        if form is None:
            *others, last = (traits.instrument for traits in SERIES.values())
            raise ValueError(
                "it is in no satellite format that nwcd reads"
                f" ({', '.join(others)} or {last} level 1)"
            )
        if config and not FORMATS[form].names_satellite:
            return reader(form).inspect(path, config.satellite)
        return reader(form).inspect(path)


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
