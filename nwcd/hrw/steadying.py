"""Lets a trajectory's earlier heights steady the next."""

from __future__ import annotations

import numpy as np

from nwcd.hrw.results import Candidates
from nwcd.hrw.state import NO_ID, Predecessors
from nwcd.hrw.trajectories import LEVEL_STEP_PA, moves_alike
from nwcd.model.arrays import Array

# A feature's true level wanders by 10 hPa in 10 minutes, as a random walk.
_DRIFT_PA2_PER_S = 1000.0**2 / 600
_MOST_STANDARD_ERRORS = 3  # a larger step is a true change of level


def steadying_pa(winds: Candidates, before: Predecessors) -> Array:
    """Return what to add to each uncorrected pressure: one step of a Kalman filter.

    It is (p' - p) s^2 / (s^2 + s'^2 + d^2), where p and s are the wind's level and its error, p'
    and s' those of the trajectory's last wind, and d the drift since. As p' was steadied in its
    turn, all earlier heights count. The errors are not reduced: most of a top's error is the
    model's, which lasts from slot to slot. A wind that would start a new trajectory gets 0.
    """
    step_pa = before.uncorrected_pressure_pa - winds.uncorrected_pressure_pa
    variance = winds.level_error_pa**2
    drift = _DRIFT_PA2_PER_S * (winds.end_time_s - winds.start_time_s)
    step_variance = variance + before.level_error_pa**2 + drift
    greatest_pa = np.minimum(_MOST_STANDARD_ERRORS * np.sqrt(step_variance), LEVEL_STEP_PA)
    continued = (before.trajectory_id != NO_ID) & moves_alike(winds, before)
    continued &= np.abs(step_pa) < greatest_pa
    return np.where(continued, step_pa * variance / step_variance, 0)
