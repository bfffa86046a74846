"""Looks up images of classes in tables."""

from __future__ import annotations

import numpy as np

from nwcd.model.arrays import Array


def by_class(table: Array, classes: Array) -> Array:
    """Return ``table[classes]``, for a table of one byte for each uint8 class.

    NumPy would first widen every class to eight bytes.
    """
    found = bytearray(np.ascontiguousarray(classes, np.uint8).data).translate(table.tobytes())
    return np.frombuffer(found, table.dtype).reshape(classes.shape)
