"""One motion for all thermal channels where they see the same high cloud.

Airmass takes differences of two water vapour channels and the window. If each moves a cloud's edge
a little differently, the edge is coloured. The water vapour channels see nothing of the ground
or of low cloud, so their motion is the truer one for high cloud, and the window takes it too.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from nwcd.exim.dense import find_flow
from nwcd.exim.gridding import Vectors
from nwcd.exim.raster import halve, plain, smooth
from nwcd.model.arrays import Array

_UPPER_WEIGHT = np.float32(4)  # the 6.2 um channel has less contrast, and sees less mid-level cloud
_DETAIL_PIXELS = 4  # the sigma of what is too broad to be a cloud's texture
_NEAR_NODES = 2  # the sigma of the neighbourhood in which textures are compared
_CHANCE_CORRELATION = 0.4  # up to here, a channel keeps its own motion
_SURE_CORRELATION = 0.7  # from here on, it has only the shared one
_TINY = np.float32(1e-6)


def with_high_cloud(
    flow: Array,
    upper: Sequence[Array],
    lower: Sequence[Array],
    lags: Sequence[float],
    window: Array,
) -> Array:
    """Turn a channel's ``flow`` towards that of the high cloud, where there is some.

    ``upper`` and ``lower`` are the water vapour images: the newest, and those of ``lags`` intervals
    before. Winds are left out, as each channel has other ones and all must find the same motion.
    """
    guides = [_UPPER_WEIGHT * high + low for high, low in zip(upper, lower, strict=True)]
    shared, _ = find_flow(guides, lags, Vectors.of(0), cloudy=None)
    known = np.isfinite(guides[0]) & np.isfinite(guides[1]) & np.isfinite(window)
    return plain(flow + _high_cloud_share(upper[0], window, known) * (shared - flow))


def _high_cloud_share(upper: Array, window: Array, known: Array) -> Array:
    """Return, on the nodes and from 0 to 1, how surely two images show the same texture.

    Unlike a small difference of temperatures, that also finds thin cirrus and a cloud's edge.
    """
    cover = np.maximum(smooth(plain(known), _DETAIL_PIXELS), _TINY)
    high, whole = (_texture(image, known, cover) for image in (upper, window))
    variances = _local_mean(high * high) * _local_mean(whole * whole)
    correlation = _local_mean(high * whole) / np.sqrt(variances + _TINY)
    share = (correlation - _CHANCE_CORRELATION) / (_SURE_CORRELATION - _CHANCE_CORRELATION)
    return np.asarray(np.clip(share, 0, 1))


def _texture(image: Array, known: Array, cover: Array) -> Array:
    """Return an image less the mean of the known pixels around, and zero at the others."""
    values = plain(np.where(known, image, np.float32(0)))
    values -= smooth(values, _DETAIL_PIXELS) / cover
    values *= known
    return values


def _local_mean(image: Array) -> Array:
    return smooth(halve(halve(image)), _NEAR_NODES)
