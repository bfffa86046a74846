"""Tells a file of sondes or winds by its contents, and reads it."""

from __future__ import annotations

from pathlib import Path

from nwcd.io.packed import reading_unpacked
from nwcd.io.sondes import wyoming
from nwcd.io.sondes.hrw_netcdf import read_hrw_netcdf
from nwcd.model.sonde import References


def read_references(path: Path, span_s: tuple[float, float] | None = None) -> References:
    """Read sondes or another producer's winds. Raises InputError.

    With ``span_s``, in seconds since 1970, sondes far outside it may be left unread.
    """
    with reading_unpacked(path) as plain:
        with plain.open("rb") as file:
            start = file.read(1 << 16)
        if start.startswith(b"\x89HDF"):
            return read_hrw_netcdf(plain)
        if b"HGHT" in start:
            return wyoming.read_wyoming(plain.read_text("latin-1"))
        raise ValueError("it holds no sondes or winds in a format that nwcd reads")
