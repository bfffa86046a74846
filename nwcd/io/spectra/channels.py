"""Chooses the channels that stand for the wavenumbers asked for."""

from __future__ import annotations

import numpy as np

from nwcd.model.arrays import Array

# IASI's spectral resolution. Further off, a channel may lie on another line, and differ by 10 K.
WITHIN_PER_CM = 0.5
ABSENT = -1


def nearest_channels(held_per_cm: Array, wanted_per_cm: Array, within_per_cm: float) -> Array:
    """Return the index of the held wavenumber nearest each wanted one, or ABSENT."""
    if not len(held_per_cm):
        return np.full(len(wanted_per_cm), ABSENT)
    order = np.argsort(held_per_cm)
    rising = held_per_cm[order]
    nearest = order[np.searchsorted((rising[:-1] + rising[1:]) / 2, wanted_per_cm)]
    return np.where(abs(held_per_cm[nearest] - wanted_per_cm) <= within_per_cm, nearest, ABSENT)
