"""Compresses images outside the netCDF library, which does it slowly and on one thread.

The chunks are what HDF5's shuffle and deflate filters would have made, so every reader sees an
ordinary zlib netCDF-4 file.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

import h5py
import numpy as np
from isal import isal_zlib

from nwcd.model.arrays import Array
from nwcd.runtime.threads import in_blocks

LEVEL = 1
_CHUNK_BYTES = 1 << 19  # stays in the processor's cache between shuffling and deflating


def chunk_shape(shape: tuple[int, ...], dtype: np.dtype[np.generic]) -> tuple[int, ...]:
    """Return chunks of whole rows of one image, as even in height as they can be."""
    *leading, rows, columns = shape
    pieces = math.ceil(rows * columns * dtype.itemsize / _CHUNK_BYTES)
    return (*(1 for _ in leading), math.ceil(rows / pieces), columns)


@dataclass(frozen=True)
class ImageWriter:
    """Takes a variable's images one at a time, and keeps only their compressed form."""

    name: str
    dtype: np.dtype[np.generic]
    shape: tuple[int, ...]
    chunks: dict[tuple[int, ...], bytes] = field(default_factory=dict)

    def put(self, image: Array, *index: int) -> None:
        """Store the (rows, columns) image at ``index`` along the leading dimensions."""
        if image.shape != self.shape[-2:] or len(index) != len(self.shape) - 2:
            raise ValueError(f"{self.name} is {self.shape}: {image.shape} at {index} does not fit")
        if image.dtype != self.dtype:
            raise ValueError(f"{self.name} is {self.dtype}, not {image.dtype}")
        height = chunk_shape(self.shape, self.dtype)[-2]

        def compress(start: int, stop: int) -> None:
            self.chunks[(*index, start, 0)] = _deflate(image[start:stop], height)

        in_blocks(compress, len(image), height)


def insert_chunks(path: Path, writers: Iterable[ImageWriter]) -> None:
    """Put the chunks into a closed netCDF file that declares their variables."""
    with h5py.File(path, "r+") as file:
        for writer in writers:
            variable = file[writer.name].id
            for corner in sorted(writer.chunks):
                variable.write_direct_chunk(corner, writer.chunks[corner])


def _deflate(rows: Array, height: int) -> bytes:
    if len(rows) < height:  # HDF5 stores the last chunk whole
        rows = np.pad(rows, ((0, height - len(rows)), (0, 0)))
    items = np.ascontiguousarray(rows).view(np.uint8).reshape(-1, rows.itemsize)
    return isal_zlib.compress(np.ascontiguousarray(items.T).data, LEVEL)
