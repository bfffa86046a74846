"""The contrast that a gradient tracer needs, by the cloud's level and the channel's noise.

The manual asks the same of every tracer (HRW ATBD 2.2.2.3). In the infrared window that is 21 K,
more than lies between a low cloud and the ground.
"""

from __future__ import annotations

import numpy as np

from nwcd.config.hrw import HrwSettings
from nwcd.hrw._kernels.codes import FRACTIONAL_TYPE
from nwcd.hrw.frame import Frame
from nwcd.model.arrays import Array
from nwcd.model.classes import by_class

# Shares of GVAL_OTHER. A cloud's contrast with the ground grows with its height.
_LOW_SHARE = 1 / 16
_MEDIUM_SHARE = 1 / 8
_LOW_TYPES = (5, 6, FRACTIONAL_TYPE)  # of CT
_MEDIUM_TYPES = (7,)
# Noise alone spans 6 standard deviations in a tracer. A correlation of 0.8 needs a pattern with
# twice the noise's amplitude.
_CONTRAST_IN_NOISES = 12
_TILE_PIXELS = 16  # along a side
_MOST_TILES = 32  # along a side
_SMOOTHEST_PERCENT = 10
_FILTER_GAIN = 6  # of second differences along both axes, on white noise


def needed_contrast(frame: Frame, cloud_type: Array | None, settings: HrwSettings) -> Array | int:
    """Return what a tracer centred at each pixel must exceed, on the 0-255 scale.

    It is ``GVAL_OTHER`` times the share of the cloud's level, but no less than 12 times the noise
    and no more than ``GVAL_OTHER``. Nothing is eased where low cloud has contrast enough (visible),
    is not seen (water vapour), or cannot be told from the ground (no cloud type).
    """
    if frame.channel.solar:
        return settings.GVAL_VIS
    if frame.channel.vapour or cloud_type is None:
        return settings.GVAL_OTHER
    by_type = np.full(256, float(settings.GVAL_OTHER))
    by_type[list(_LOW_TYPES)] *= _LOW_SHARE
    by_type[list(_MEDIUM_TYPES)] *= _MEDIUM_SHARE
    floor = _CONTRAST_IN_NOISES * noise_counts(frame.counts) * frame.brightness_per_count
    by_type = np.minimum(np.maximum(by_type, floor), settings.GVAL_OTHER)
    return frame.spread(by_class(by_type.astype(np.uint8), cloud_type))


def noise_counts(counts: Array) -> float:
    """Return the standard deviation of an image's noise; 0 if no tile is complete.

    It is the RMS of the second differences along both axes, over 6, in the smoothest tenth of a
    sample of tiles. Those differences take out slopes and straight edges along the axes.
    """
    if min(counts.shape) < _TILE_PIXELS:
        return 0.0
    down, across = (max(side // _MOST_TILES, _TILE_PIXELS) for side in counts.shape)
    windows = np.lib.stride_tricks.sliding_window_view(counts, (_TILE_PIXELS, _TILE_PIXELS))
    tiles = windows[::down, ::across].reshape(-1, _TILE_PIXELS, _TILE_PIXELS)
    tiles = tiles[(tiles >= 0).all(axis=(1, 2))].astype(np.float32)
    if not len(tiles):
        return 0.0
    rough = np.diff(np.diff(tiles, 2, axis=1), 2, axis=2)
    each = np.sqrt(np.mean(rough**2, axis=(1, 2))) / _FILTER_GAIN
    return float(np.percentile(each, _SMOOTHEST_PERCENT))
