"""Tracks patches of clear land and coast, which stand still unless the navigation changes."""

from __future__ import annotations

import numpy as np

from nwcd.hrw.frame import Frame
from nwcd.hrw.results import PreparedImage
from nwcd.hrw.tracking import Search, find_matches
from nwcd.model.arrays import Array
from nwcd.model.scene import COAST, LAND

_SIZE = 16  # pixels of the region's grid
_REACH = 6  # likewise
_MOST_LANDMARKS = 200
_CLEAR_TYPES = (1, 2, 3, 4)  # of CT
_LEAST_LAND = 0.25  # of a patch
_LEAST_CORRELATION = 0.9
_GREATEST_POSITION_ERROR = 0.15  # pixels


def landmark_shifts(initial: Frame, later: PreparedImage) -> Array:
    """Return (landmarks, 2) shifts down and right, in the channel's own pixels."""
    scene = later.inputs.scene
    cloud_type = later.inputs.clouds.cloud_type
    if cloud_type is None or initial.channel.vapour:
        return np.zeros((0, 2))
    clear = _shares(np.isin(cloud_type, _CLEAR_TYPES)) == 1
    ashore = _shares((scene.geometry.surface & (LAND | COAST)) != 0) >= _LEAST_LAND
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
    return np.asarray(matches.shift[sharp, 0])


def _shares(mask: Array) -> Array:
    """Return the share of each patch in which the mask is true."""
    rows, columns = (side // _SIZE for side in mask.shape)
    patches = mask[: rows * _SIZE, : columns * _SIZE].reshape(rows, _SIZE, columns, _SIZE)
    return np.asarray(patches.mean(axis=(1, 3)))
