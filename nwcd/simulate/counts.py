"""What the writers of satellite files share: radiances as counts, and their place on the disk."""

from __future__ import annotations

import bz2
import struct
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from nwcd.geo.grid import Grid
from nwcd.geo.radiance import planck
from nwcd.model.arrays import Array
from nwcd.model.channels import Channel
from nwcd.model.scene import Image
from nwcd.runtime.atomic import atomic


def full_scale(channel: Channel) -> float:
    """Return the greatest radiance that the counts must hold. Sunlight is counted in %."""
    return (
        130.0
        if channel.solar
        else float(planck(channel.wavelength_um, 300 if channel.vapour else 340))
    )


def radiance(image: Image) -> Array:
    return (
        image.values if image.channel.solar else planck(image.channel.wavelength_um, image.values)
    )


def as_counts(values: Array, gain: float, top: int, fill: int, offset: int = 0) -> Array:
    counts = np.clip(np.rint(values / np.float32(gain)) + offset, 1, top)
    return np.where(np.isnan(values), fill, counts).astype(np.uint16)


def on_grid(counts: Array, own: Grid, grid: Grid, fill: int) -> Array:
    """Return another window of the same pixels."""
    out = np.full(grid.shape, fill, counts.dtype)
    top = round((grid.y0_m - own.y0_m) / grid.dy_m)
    left = round((own.x0_m - grid.x0_m) / grid.dx_m)
    north, south = np.clip([top, top + own.rows], 0, grid.rows)
    west, east = np.clip([left, left + own.columns], 0, grid.columns)
    if north < south and west < east:
        out[north:south, west:east] = counts[north - top : south - top, west - left : east - left]
    return out


def touches(window: Grid, part: Grid) -> bool:
    return bool(window.y0_m >= part.y_m[-1] - 1 and part.y0_m >= window.y_m[-1] - 1)


def xrit(file_type: int, records: Mapping[int, bytes], data: bytes) -> bytes:
    header = b"".join(
        struct.pack(">BH", kind, 3 + len(body)) + body for kind, body in records.items()
    )
    return struct.pack(">BHBIQ", 0, 16, file_type, 16 + len(header), 8 * len(data)) + header + data


def write_bytes(path: Path, data: bytes, packed: bool = False) -> Path:
    if packed:
        path = path.with_name(f"{path.name}.bz2")
    with atomic(path) as partial:
        partial.write_bytes(bz2.compress(data, 1) if packed else data)
    return path
