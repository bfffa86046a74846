"""The main tracking centre (HRW ATBD 2.2.2.4): the best match that also looks like the tracer."""

from __future__ import annotations

import numpy as np

from nwcd.hrw._kernels.main_centre import COLUMNS, DARK_SHARE, FIRST_CLASS, MEAN, SPREAD, describe
from nwcd.hrw._kernels.tracking import TOP_COUNT
from nwcd.hrw.frame import Frame, count_range
from nwcd.model.arrays import Array

MOST_ALIKE = 2
_LIMIT_K = 2  # on the differences of mean and spread
_SIMILAR_DARK_SHARE = 0.2
_CLASS_LIMIT_IF_SIMILAR = 4  # on the squared differences of the big pixels' numbers
_CLASS_LIMIT = 6


def likeness(initial: Frame, later: Frame, corners: Array, shifts: Array, size: int) -> Array:
    """Return 2 for matches within the spec's limits, 1 within twice the limits, and else 0."""
    low, high = count_range(later.channel)
    apart = np.abs(_described(initial, corners, size) - _described(later, corners + shifts, size))
    kelvin = apart[:, [MEAN, SPREAD]].max(1, initial=0) * (high - low) / TOP_COUNT
    similar = apart[:, DARK_SHARE] < _SIMILAR_DARK_SHARE
    class_limit = np.where(similar, _CLASS_LIMIT_IF_SIMILAR, _CLASS_LIMIT)
    classes = (apart[:, FIRST_CLASS:] ** 2).sum(1) / class_limit
    worst = np.maximum(kelvin / _LIMIT_K, classes)
    return np.select([worst < 1, worst < 2], [MOST_ALIKE, 1], 0)


def _described(frame: Frame, corners: Array, size: int) -> Array:
    descriptions = np.zeros((len(corners), COLUMNS))
    corners = np.ascontiguousarray(corners, np.int64)
    describe(frame.counts, frame.brightness_table(), corners, size, descriptions)
    return descriptions
