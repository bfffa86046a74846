"""Counts a decoded channel's valid pixels against those expected, and names what is missing."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from nwcd.io.satellite.assemble import Assembly
from nwcd.io.satellite.completeness import Cover, Rows
from nwcd.model.arrays import Array
from nwcd.model.scene import Geometry, Image

_LIMB_ZENITH_DEG = 85  # each operator cuts the disk's edge in its own place, beyond this
_NIGHT_ZENITH_DEG = 85
_TOLERATED_SHARE = 0.02  # of fill and flagged pixels: fires, glint and dead detectors
# Over cloud this cold, noise takes 3.9 um radiances below zero, where they have no temperature.
_FAINT_IR39_K = 220
_FAINT_BLOCK_PIXELS = 8


@dataclass(frozen=True)
class PixelCount:
    share: float  # of the expected pixels, those that are valid
    lacks: tuple[str, ...] = ()  # apart from the absent segments and the unreadable files


def count_pixels(
    image: Image, assembly: Assembly, cover: Cover, geometry: Geometry, sun_zenith_deg: Array
) -> PixelCount:
    """Judge ``image``, which is the assembly's on the region's grid."""
    expected = geometry.satellite_zenith_deg < _LIMB_ZENITH_DEG
    scanned = np.zeros(expected.shape, bool)
    scanned[_touched(cover.scanned_rows), cover.scanned_columns] = True
    if cover.whole_sector:
        expected &= scanned
    missing = expected & np.isnan(image.values)
    if not missing.any():
        return PixelCount(1.0)
    missing &= ~_blank_by_nature(image, assembly, sun_zenith_deg)
    total = int(np.count_nonzero(expected))
    share = float(1 - np.count_nonzero(missing) / total)

    lacks = []
    if outside := np.count_nonzero(missing & ~scanned):
        lacks.append(f"{_percent(outside / total)}% of the region is outside the sector")
    missing &= scanned
    for rows in cover.absent_rows:
        missing[_touched(rows)] = False
    if not assembly.rejected:
        lacks += _gaps(image, missing, total)
    return PixelCount(share, tuple(lacks))


def _gaps(image: Image, missing: Array, total: int) -> list[str]:
    """Name the pixels that are missing from files which were read."""
    name = image.channel.name
    has_values = np.asarray(np.isfinite(image.values).any(axis=1))
    blank = missing.any(axis=1) & ~has_values
    after_first = np.logical_or.accumulate(has_values)
    before_last = np.logical_or.accumulate(has_values[::-1])[::-1]
    lines = blank & after_first & before_last
    gaps = []
    if lines.any():
        gaps.append(f"missing {lines.sum()} lines of {name}")
    if np.count_nonzero(missing[~lines]) / total > _TOLERATED_SHARE:
        percent = _percent(np.count_nonzero(missing) / total)
        gaps.append(f"{percent}% of {name} is fill or flagged")
    return gaps


def _blank_by_nature(image: Image, assembly: Assembly, sun_zenith_deg: Array) -> Array:
    """Mark where sound files may have no value: night, beside HRV's windows, and faint 3.9 um."""
    channel = image.channel
    blank = np.zeros(image.values.shape, bool)
    if channel.role == "ir39":
        return _near_faint(image.values)
    if not channel.solar:
        return blank
    read = np.zeros(blank.shape, bool)
    for rows, columns in assembly.windows:
        read[rows, columns] = True
        if channel.role == "hrv":
            # A window's edge may cut through a pixel, and the windows change over in a line.
            blank[rows, : columns.start + 1] = True
            blank[rows, max(columns.stop - 1, 0) :] = True
    return np.asarray(blank | (read & (sun_zenith_deg > _NIGHT_ZENITH_DEG)))


def _near_faint(values: Array) -> Array:
    """Mark the blocks of pixels that hold a very cold one."""
    rows, columns = (np.arange(size) for size in values.shape)
    coldest = np.fmin.reduceat(values, rows[::_FAINT_BLOCK_PIXELS], axis=0)
    coldest = np.fmin.reduceat(coldest, columns[::_FAINT_BLOCK_PIXELS], axis=1)
    faint = coldest < _FAINT_IR39_K
    return np.asarray(faint[rows // _FAINT_BLOCK_PIXELS][:, columns // _FAINT_BLOCK_PIXELS])


def _touched(rows: Rows) -> slice:
    top, bottom = rows
    return slice(max(math.floor(top), 0), max(math.ceil(bottom), 0))


def _percent(share: float) -> int:
    return max(round(100 * share), 1)
