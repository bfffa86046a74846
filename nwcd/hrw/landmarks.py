"""Tracks patches of clear land and coast, which stand still unless the navigation changes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from nwcd.hrw._kernels.codes import CLEAR_TYPES
from nwcd.hrw.frame import Frame
from nwcd.hrw.results import PreparedImage
from nwcd.hrw.tracking import Search, find_matches
from nwcd.model.arrays import Array
from nwcd.model.classes import by_class
from nwcd.model.scene import LAND

_SIZE = 16  # pixels of the region's grid
_REACH = 6  # likewise
_MOST_LANDMARKS = 200
_IS_CLEAR = np.isin(np.arange(256), CLEAR_TYPES)
_LEAST_LAND = 0.25  # of a patch
_GREATEST_LAND_OF_COAST = 0.85
_LEAST_CORRELATION = 0.9
_GREATEST_POSITION_ERROR = 0.15  # pixels


@dataclass(frozen=True)
class Landmarks:
    shifts: Array  # (landmarks, 2): down and right, in the channel's own pixels
    coastal: Array  # whether the contrast of land and water is what each one shows


def find_landmarks(initial: Frame, later: PreparedImage) -> Landmarks:
    """Return the patches that are clear in the later image, and could be matched sharply."""
    scene = later.inputs.scene
    cloud_type = later.inputs.clouds.cloud_type
    if cloud_type is None or initial.channel.vapour:
        return Landmarks(np.zeros((0, 2)), np.zeros(0, bool))
    clear = _shares(by_class(_IS_CLEAR, cloud_type)) == 1
    land = (scene.geometry.surface & LAND) != 0
    ashore = _shares(land) >= _LEAST_LAND
    fineness = initial.grid.rows // scene.grid.rows
    size = _SIZE * fineness
    corners = np.argwhere(clear & ashore) * size
    corners = corners[:: len(corners) // _MOST_LANDMARKS + 1]
    whole = [
        (initial.counts[top : top + size, left : left + size] >= 0).all() for top, left in corners
    ]
    corners = np.ascontiguousarray(corners[np.array(whole, bool)], np.int64)
    matches = find_matches(
        initial.counts,
        later.frame.counts,
        corners,
        guess=np.zeros_like(corners),
        reach=np.full_like(corners, _REACH * fineness),
        search=Search(size, _LEAST_CORRELATION),
    )
    sharp = np.isfinite(matches.score[:, 0]) & (matches.position_error < _GREATEST_POSITION_ERROR)
    counts = initial.counts[::fineness, ::fineness]
    patches = [
        np.s_[top : top + _SIZE, left : left + _SIZE] for top, left in corners[sharp] // fineness
    ]
    coastal = [_shows_coast(counts[patch], land[patch]) for patch in patches]
    return Landmarks(matches.shift[sharp, 0], np.array(coastal, bool))


def _shows_coast(counts: Array, land: Array) -> bool:
    if land.mean() > _GREATEST_LAND_OF_COAST:
        return False
    contrast = abs(counts[land].mean() - counts[~land].mean())
    return bool(contrast > counts[land].std() + counts[~land].std())


def _shares(mask: Array) -> Array:
    """Return the share of each patch in which the mask is true."""
    rows, columns = (side // _SIZE for side in mask.shape)
    patches = mask[: rows * _SIZE, : columns * _SIZE].reshape(rows, _SIZE, columns, _SIZE)
    by_column = patches.sum(axis=1, dtype=np.uint8)
    return np.asarray(by_column.sum(axis=-1) / _SIZE**2)
