"""Where the tracers and the matches of candidate winds lie in their images."""

from __future__ import annotations

import numpy as np

from nwcd.hrw.results import Candidates, Tracks
from nwcd.model.arrays import Array


def displacements(winds: Candidates, tracks: Tracks) -> tuple[Array, Array]:
    """Return the tracers' corners, and their shifts in whole pixels."""
    tracers = tracks.tracers.state.tracers
    corners = np.column_stack([tracers.top, tracers.left])[winds.tracer]
    return corners, np.column_stack([winds.shift_row, winds.shift_col])
