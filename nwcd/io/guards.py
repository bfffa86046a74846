"""Limits on input files, and the wording of what is wrong with one."""

from __future__ import annotations

import errno
import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from nwcd.model.errors import Blame, InputError, NwcdError
from nwcd.runtime.decoding import decoding

# The largest real image is ABI's or AHI's 0.5 km band: 22,000 pixels a side, under 1 GB.
MAX_SIDE = 25_000
MAX_FILE_BYTES = 4 << 30
MAX_DECODED_BYTES = 1280 << 20
_MAX_CHUNK_BYTES = 256 << 20
_FAULTS_OF_THE_MACHINE = (errno.ENOSPC, errno.EMFILE, errno.ENFILE, errno.ENOMEM)


@contextmanager
def reading(path: Path, limit: int = MAX_FILE_BYTES) -> Iterator[None]:
    """Raise whatever a file's contents cause as InputError. Readers explain with ValueError."""
    try:
        size = path.stat().st_size
        if size == 0:
            raise ValueError("the file is empty")
        if size > limit:
            raise ValueError(f"its {size} bytes are past the limit of {limit}")
        with decoding(path):
            yield
    except (NwcdError, MemoryError):
        raise
    except OSError as error:
        if error.errno in _FAULTS_OF_THE_MACHINE:
            raise
        cause = error.strerror or error
        if (error.errno or 0) > 0:  # the system's; a decoder's has no number, or a negative one
            raise InputError(path, f"cannot be read: {cause}", blame=Blame.ACCESS) from error
        raise InputError(path, f"damaged or cut short: {cause}") from error
    except ValueError as error:
        raise InputError(path, str(error)) from error
    except Exception as error:  # a decoder that is given nonsense may raise anything
        raise InputError(path, f"damaged or cut short: {type(error).__name__}: {error}") from error


def check_size(rows: int, columns: int, bytes_each: float = 2) -> None:
    if not (0 < rows <= MAX_SIDE and 0 < columns <= MAX_SIDE):
        raise ValueError(f"it declares {rows} x {columns} pixels; the limit is {MAX_SIDE} a side")
    if (size := int(rows * columns * bytes_each)) > MAX_DECODED_BYTES:
        raise ValueError(f"it decodes to {size} bytes, past the limit of {MAX_DECODED_BYTES}")


def member(group: h5py.Group, name: str) -> Any:
    """Return a group or a variable of bounded size, which lies in the file itself."""
    found = group
    for part in name.strip("/").split("/"):
        link = found.get(part, getlink=True)
        if link is None:
            raise ValueError(f"it lacks the variable {name}")
        if not isinstance(link, h5py.HardLink):
            raise ValueError(f"its {name} is a link")
        found = found[part]
    if isinstance(found, h5py.Dataset):
        if found.external or found.is_virtual:
            raise ValueError(f"its {name} is stored in another file")
        if found.ndim == 2:
            check_size(found.shape[0], found.shape[1], found.dtype.itemsize)
        chunk = math.prod(found.chunks or ()) * found.dtype.itemsize
        if found.nbytes > MAX_DECODED_BYTES or chunk > _MAX_CHUNK_BYTES:
            raise ValueError(
                f"its {name} decodes to more than the limit of {MAX_DECODED_BYTES} bytes"
            )
    return found


def attribute(owner: Any, name: str, default: Any = None) -> Any:
    """Return an HDF5 attribute as text, a number or an array."""
    if name not in owner.attrs:
        if default is None:
            raise ValueError(f"it lacks the attribute {name}")
        return default
    value = owner.attrs[name]
    if isinstance(value, h5py.Empty):
        return ""
    if isinstance(value, np.ndarray | np.generic) and value.size == 1:
        value = value.item()
    return value.decode(errors="replace") if isinstance(value, bytes) else value


def scalar(group: h5py.Group, name: str) -> float:
    return float(np.ravel(member(group, name)[()])[0])
