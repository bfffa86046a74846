"""How far growth and decay may take a pixel.

Cloud that dissolves shows what lies under it, so it gets no warmer, or darker, than anything near
it. Cloud that grows may pass its neighbours, but by less the nearer they are to the tropopause, or
to white.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from nwcd.exim._kernels.layers import hold_between
from nwcd.exim.raster import plain, smooth, spread
from nwcd.model.arrays import Array

COLDEST_TOP_K = 190.0  # the tropical tropopause
WHITE_PERCENT = 100.0
_FOLLOWER_SLACK_K = 3.0
_BLOCK_PIXELS = 16
_NEAR_BLOCKS = 5  # the side of a pixel's neighbourhood
_SMOOTHING_BLOCKS = 0.8
_HEADROOM = np.float32(0.25)  # of the way from the neighbours' extreme to the physical one


@dataclass(frozen=True)
class Room:
    """The change that each pixel may undergo; NaN where it is missing."""

    down: Array  # above 0 counts as 0
    up: Array  # below 0 counts as 0

    def allowed(self, change: Array) -> Array:
        """Cut a change back to the room, in place, and return it."""
        hold_between(change.ravel(), self.down.ravel(), self.up.ravel())
        return change

    def share_allowed(self, change: Array) -> Array:
        """Return the share of a change, from 0 to 1, for which there is room."""
        whole = np.ones_like(change)
        allowed = self.allowed(change.copy())
        limited = np.abs(allowed) < np.abs(change)
        return np.asarray(np.divide(allowed, change, out=whole, where=limited))


def find_room(values: Array, *, solar: bool, follows: bool = False) -> Room:
    """Return the room of brightness temperatures in K, or of albedos in %.

    A thermal channel that ``follows`` another is held by that one's limits, so its own are wider.
    """
    lowest = -_highest_near(-_of_blocks(np.fmin, values))
    highest = _highest_near(_of_blocks(np.fmax, values))
    if solar:
        highest += _HEADROOM * np.maximum(WHITE_PERCENT - highest, 0)
    else:
        lowest -= _HEADROOM * np.maximum(lowest - COLDEST_TOP_K, 0)
        if follows:
            lowest -= _FOLLOWER_SLACK_K
            highest += _FOLLOWER_SLACK_K
    down = spread(lowest, _BLOCK_PIXELS, values.shape)
    down -= values
    up = spread(highest, _BLOCK_PIXELS, values.shape)
    up -= values
    return Room(down, up)


def _of_blocks(extreme: np.ufunc, values: Array) -> Array:
    """Return the lowest or highest value of each block."""
    rows = [
        extreme.reduce(values[start : start + _BLOCK_PIXELS])
        for start in range(0, len(values), _BLOCK_PIXELS)
    ]
    return extreme.reduceat(np.array(rows), np.arange(0, values.shape[1], _BLOCK_PIXELS), axis=1)


def _highest_near(blocks: Array) -> Array:
    """Return the highest value around each block, smoothed so that no block shows."""
    blocks[np.isnan(blocks)] = np.fmin.reduce(blocks, axis=None)
    return smooth(plain(ndimage.maximum_filter(blocks, _NEAR_BLOCKS)), _SMOOTHING_BLOCKS)
