"""Tells a file of sondes or winds by its contents, and reads it."""

from __future__ import annotations

from pathlib import Path

from nwcd.io.guards import MAX_DECODED_BYTES
from nwcd.io.packed import reading_unpacked
from nwcd.io.sondes import bufr_messages, igra, wyoming, wyoming_csv
from nwcd.io.sondes.bufr import read_bufr
from nwcd.io.sondes.hrw_netcdf import read_hrw_netcdf
from nwcd.io.strangers import nature_of
from nwcd.model.series import HDF5_SIGNATURE
from nwcd.model.sonde import References

_START_BYTES = 1 << 16
_FORMATS = "BUFR, IGRA 2, Wyoming text or HRW netCDF"


def read_references(path: Path, span_s: tuple[float, float] | None = None) -> References:
    """Read sondes or another producer's winds. Raises InputError.

    With ``span_s``, in seconds since 1970, sondes far outside it may be left unread.
    """
    with reading_unpacked(path, MAX_DECODED_BYTES) as plain:
        with plain.open("rb") as file:
            start = file.read(_START_BYTES)
        if start.startswith(HDF5_SIGNATURE):
            return read_hrw_netcdf(plain)
        if bufr_messages.START.search(start):
            return read_bufr(plain.read_bytes())
        if igra.HEADER.search(start):
            return igra.read_igra(plain.read_bytes(), span_s)
        if wyoming.HEADING.search(wyoming.without_tags(start.decode("latin-1"))):
            return wyoming.read_wyoming(plain.read_text("latin-1"))
        if wyoming_csv.HEADING.search(start.decode(errors="replace")):
            return wyoming_csv.read_wyoming_csv(plain.read_text("utf-8", errors="replace"))
        if start.startswith(b"BUFR"):
            raise ValueError("it is BUFR that is cut short, or not of editions 2 to 4")
        nature = nature_of(plain, None)
        what = f"it is {nature.name}, and" if nature else "it"
        raise ValueError(f"{what} holds no sondes or winds as {_FORMATS}")
