"""The container of HRIT files, as the CGMS specification defines it."""

from __future__ import annotations

import struct
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from nwcd.io.guards import check_size
from nwcd.io.satellite import strips
from nwcd.model.arrays import Array

_STRUCTURE = 1
_NAVIGATION = 2
_ANNOTATION = 4
_KEY = 7
_PRIMARY_HEADER_BYTES = 16
_LONGEST_HEADER = 1 << 20


class Structure(NamedTuple):
    lines: int
    columns: int
    bits: int  # of a pixel
    compressed: bool


class Navigation(NamedTuple):
    longitude_deg: float
    column_factor: int  # CFAC
    line_factor: int  # LFAC
    column_offset: int  # COFF
    line_offset: int  # LOFF


@dataclass(frozen=True)
class Xrit:
    path: Path
    file_type: int
    header_bytes: int
    data_bytes: int
    records: dict[int, bytes]

    @classmethod
    def open(cls, path: Path, *, check: bool = False) -> Xrit:
        """Read the headers. With ``check``, also see that all the data are there."""
        with strips.open_bytes(path) as file:
            file_type, length, bits = struct.unpack(
                ">3xBIQ", strips.read_exactly(file, _PRIMARY_HEADER_BYTES)
            )
            if not _PRIMARY_HEADER_BYTES <= length <= _LONGEST_HEADER:
                raise ValueError(
                    f"its header's {length} bytes are past the limit of {_LONGEST_HEADER}"
                )
            header = strips.read_exactly(file, length - _PRIMARY_HEADER_BYTES)
            records = {}
            while header:
                kind, size = struct.unpack_from(">BH", header)
                if size < 3:
                    raise ValueError("damaged: a header record has no length")
                records[kind] = header[3:size]
                header = header[size:]
            found = cls(path, file_type, length, (bits + 7) // 8, records)
            if any(records.get(_KEY, b"")[:4]):
                raise ValueError("it is encrypted; decrypt it first")
            if _STRUCTURE in records:
                found.structure()
            if check:
                strips.check_length(file, length + found.data_bytes)
        return found

    @property
    def name(self) -> str:
        """The name that the file was sent with."""
        return self.records.get(_ANNOTATION, b"").decode("ascii", "replace")

    def structure(self) -> Structure:
        bits, columns, lines, compressed = struct.unpack(">BHHB", self.records[_STRUCTURE])
        check_size(lines, columns)
        if bits not in (8, 10, 16):
            raise ValueError(f"its pixels have {bits} bits, not 8, 10 or 16")
        if not compressed and self.data_bytes < lines * columns * bits // 8:
            raise ValueError(f"its data are too few for {lines} x {columns} pixels")
        return Structure(lines, columns, bits, bool(compressed))

    def navigation(self) -> Navigation:
        name, cfac, lfac, coff, loff = struct.unpack(">32s4i", self.records[_NAVIGATION])
        longitude_deg = float(name.partition(b"(")[2].partition(b")")[0])  # as in GEOS(+009.5)
        return Navigation(longitude_deg, cfac, lfac, coff, loff)

    def data(self) -> bytes:
        with strips.open_bytes(self.path) as file:
            file.seek(self.header_bytes)
            return strips.read_exactly(file, self.data_bytes)

    def counts(self) -> Array:
        lines, columns, bits, compressed = self.structure()
        data = self._decompressed() if compressed else self.data()
        if len(data) < (size := lines * columns * bits // 8):
            raise ValueError("damaged: its image cannot be decompressed")
        packed = np.frombuffer(data, np.uint8, size).reshape(lines, -1)
        if bits == 10:
            return strips.unpack_ten_bits(packed)
        return packed.view(">u2" if bits == 16 else "u1").astype(np.uint16)

    def _decompressed(self) -> bytes:
        from pyPublicDecompWT import xRITDecompress

        with strips.open_bytes(self.path) as file:
            whole = strips.read_exactly(file, self.header_bytes + self.data_bytes)
        decoder = xRITDecompress()
        decoder.decompress(whole)
        return bytes(decoder.data()[self.header_bytes :])
