"""Tells the matches that coasts, ground or ocean fronts have made, or hold back."""

from __future__ import annotations

import numpy as np

from nwcd.hrw._kernels.patterns import ground_shares
from nwcd.hrw.contrast import noise_counts
from nwcd.hrw.displacements import displacements
from nwcd.hrw.results import Candidates, Tracks
from nwcd.model.arrays import Array

# A pattern that stands still slows a match by about its share of the squared gradients.
_GREATEST_GROUND_SHARE = 0.1


def follows_ground(winds: Candidates, tracks: Tracks) -> Array:
    """Say which matches have over a tenth of their squared gradients between clear pixels."""
    frame = tracks.later.frame
    cloud_type = tracks.later.inputs.clouds.cloud_type
    if cloud_type is None or frame.channel.vapour:
        return np.zeros(len(winds), bool)
    corners, shifts = displacements(winds, tracks)
    noise = noise_counts(frame.counts)
    shares = ground_shares(frame.counts, noise, cloud_type, corners + shifts, tracks.tracers.size)
    return np.asarray(shares > _GREATEST_GROUND_SHARE)
