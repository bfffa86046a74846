"""The container of every working and state file: named arrays that can be memory-mapped.

A file is the line ``NWCD-BUNDLE 1``, one line of JSON (kind, version, meta, and each array's type,
shape, offset and optional CRC-32), then the arrays, each aligned to 64 bytes. NumPy's ``.npz``
cannot be mapped, and a folder of ``.npy`` files cannot be replaced atomically.
"""

from __future__ import annotations

import json
import math
import mmap
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from isal import isal_zlib

from nwcd.model.arrays import Array
from nwcd.model.errors import InputError
from nwcd.runtime.atomic import atomic

_MAGIC = b"NWCD-BUNDLE 1\n"
_ALIGNMENT = 64
_LONGEST_HEADER = 1 << 24


@dataclass(frozen=True)
class Bundle:
    version: int
    meta: dict[str, Any]
    arrays: dict[str, Array]

    def under(self, prefix: str) -> dict[str, Array]:
        """Return the arrays whose names begin so, by the rest of their names."""
        named = self.arrays.items()
        return {name.removeprefix(prefix): own for name, own in named if name.startswith(prefix)}


def save_bundle(
    path: Path,
    kind: str,
    version: int,
    meta: Mapping[str, Any],
    arrays: Mapping[str, Array],
    *,
    checksum: bool = False,
) -> None:
    """Write a bundle atomically. ``checksum`` is for state, whose damage must not go unnoticed."""
    plain = {name: np.asarray(array, order="C") for name, array in arrays.items()}
    index = {}
    offset = 0
    for name, array in plain.items():
        crc = isal_zlib.crc32(_bytes(array)) if checksum else None
        index[name] = {"type": array.dtype.str, "shape": array.shape, "offset": offset, "crc": crc}
        offset += _padded(array.nbytes)
    contents = {"kind": kind, "version": version, "meta": dict(meta), "arrays": index}
    header = _MAGIC + json.dumps(contents).encode() + b"\n"
    with atomic(path) as partial, partial.open("wb") as file:
        file.write(header.ljust(_padded(len(header)), b"\0"))
        for array in plain.values():
            file.write(_bytes(array))
            file.write(bytes(_padded(array.nbytes) - array.nbytes))


def load_bundle(path: Path, kind: str, newest_version: int) -> Bundle:
    """Map a bundle copy-on-write. Raises FileNotFoundError, or InputError if it is damaged."""
    with path.open("rb") as file:
        if file.read(len(_MAGIC)) != _MAGIC:
            raise InputError(path, "damaged: it does not start as an nwcd working file")
        line = file.readline(_LONGEST_HEADER)
        start = _padded(file.tell())
        memory = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY)
    try:
        header = json.loads(line)
        if header["kind"] != kind:
            raise InputError(path, f"holds {header['kind']}, not {kind}")
        if header["version"] > newest_version:
            raise InputError(path, f"format version {header['version']} is from a newer nwcd")
        arrays = {name: _view(memory, start, entry) for name, entry in header["arrays"].items()}
        return Bundle(header["version"], header["meta"], arrays)
    except (ValueError, KeyError, TypeError, AttributeError, SyntaxError, OverflowError) as error:
        raise InputError(path, f"damaged or cut short: {error}") from error


def _view(memory: mmap.mmap, start: int, entry: Mapping[str, Any]) -> Array:
    shape = entry["shape"]
    array = np.frombuffer(memory, entry["type"], math.prod(shape), start + entry["offset"])
    if entry["crc"] is not None and isal_zlib.crc32(_bytes(array)) != entry["crc"]:
        raise ValueError("a checksum does not match")
    return array.reshape(shape)


def _bytes(array: Array) -> memoryview:
    return array.reshape(-1).view(np.uint8).data


def _padded(size: int) -> int:
    return math.ceil(size / _ALIGNMENT) * _ALIGNMENT
