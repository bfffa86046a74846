"""Tells a satellite file's format from its first bytes, and has its reader describe it."""

from __future__ import annotations

import importlib
from pathlib import Path
from types import ModuleType

import h5py

from nwcd.config.configuration import Config
from nwcd.io.guards import reading
from nwcd.io.satellite import ahi_hrit, ahi_hsd, xrit
from nwcd.io.satellite.strips import open_bytes
from nwcd.model.arrival import Arrival
from nwcd.model.errors import InputError

HDF5_MAGIC = b"\x89HDF"
# Imported only when needed, as SEVIRI's bring in satpy.
_MODULES = {
    "abi_l1b": "abi",
    "fci_l1c": "fci",
    "seviri_hrit": "seviri_hrit",
    "seviri_native": "seviri_native",
    "ahi_hsd": "ahi_hsd",
    "ahi_hrit": "ahi_hrit",
}


def reader(form: str) -> ModuleType:
    return importlib.import_module(f"nwcd.io.satellite.{_MODULES[form]}")


def inspect_satellite(path: Path, config: Config | None = None) -> Arrival:
    """Describe a file. Raises InputError, also if it is not from the configured satellite."""
    with reading(path):
        form = format_of(path)
        if form is None:
            raise ValueError(
                "it is in no satellite format that nwcd reads (ABI, FCI, SEVIRI or AHI level 1)"
            )
        hint = (config.satellite,) if config and form == "ahi_hrit" else ()
        arrival: Arrival = reader(form).inspect(path, *hint)
    if config and arrival.satellite != config.satellite:
        raise InputError(path, f"it is from {arrival.satellite}, not from {config.satellite}")
    return arrival


def format_of(path: Path) -> str | None:
    with open_bytes(path) as file:
        start = file.read(16)
    if start.startswith(HDF5_MAGIC):
        with h5py.File(path, "r") as file:
            names = set(file)
        fci = "FCI-1C" in path.name or {"data", "state"} <= names
        return "abi_l1b" if "Rad" in names else "fci_l1c" if fci else None
    if start.startswith(xrit.MAGIC):
        names = {path.name, xrit.Xrit.open(path).name}
        return "ahi_hrit" if any(map(ahi_hrit.NAME.search, names)) else "seviri_hrit"
    if start.startswith(ahi_hsd.MAGIC):
        return "ahi_hsd"
    return "seviri_native" if start.startswith(b"FormatName") or ".nat" in path.suffixes else None
