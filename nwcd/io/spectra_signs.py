"""Tells files of spectra by their contents, without decoding them."""

from __future__ import annotations

import re
from pathlib import Path

import h5py
import numpy as np

BANDS = ("lwir", "mwir")  # of MTG-IRS
_BUFR = re.compile(rb"[\x01\r\n -~]{0,100}?BUFR...([\x02-\x04])", re.DOTALL)  # after any heading
_START_BYTES = 512
_FLAGS_AT = {2: 7, 3: 7, 4: 9}  # within section 1, by edition
_HAS_LOCAL_SECTION = 0x80
_DESCRIPTORS_AT = 7  # within section 3
# As section 3 packs them: IASI's sequences 3 40 001, 003, 007 and 008, and its radiance 0 14 046.
_IASI_DESCRIPTORS = (0xE801, 0xE803, 0xE807, 0xE808, 0x0E2E)


def starts_as_bufr(path: Path) -> bool:
    with path.open("rb") as file:
        return _BUFR.match(file.read(_START_BYTES)) is not None


def is_iasi(start: bytes) -> bool:
    """Say whether these first bytes are of a BUFR message that lists IASI's radiances."""
    found = _BUFR.match(start)
    if found is None:
        return False
    identification, rest = _section(start[found.end() :])
    if int.from_bytes(identification[_FLAGS_AT[found[1][0]] :][:1]) & _HAS_LOCAL_SECTION:
        _, rest = _section(rest)
    listed = _section(rest)[0][_DESCRIPTORS_AT:]
    return bool(np.isin(np.frombuffer(listed, ">u2", len(listed) // 2), _IASI_DESCRIPTORS).any())


def is_dwell(path: Path) -> bool:
    return _holds_any(path, [f"data/{band}" for band in BANDS])


def is_eigenvectors(path: Path) -> bool:
    return _holds_any(path, [f"{band}/reconstruction_operator" for band in BANDS])


def _holds_any(path: Path, names: list[str]) -> bool:
    if not h5py.is_hdf5(path):
        return False
    with h5py.File(path, "r") as file:
        return any(_holds(file, name) for name in names)


def _holds(file: h5py.File, name: str) -> bool:
    """Follow no link, which might lead to another file."""
    found = file
    for part in name.split("/"):
        if not isinstance(found, h5py.Group):
            return False
        if not isinstance(found.get(part, getlink=True), h5py.HardLink):
            return False
        found = found[part]
    return True


def _section(rest: bytes) -> tuple[bytes, bytes]:
    length = int.from_bytes(rest[:3])
    return rest[:length], rest[length:]
