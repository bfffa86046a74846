"""Extrapolation of imagery and products (EXIM).

`find_motion` and `forecast` work on scenes, as the daemon does. The single steps work on arrays.
"""

from nwcd.exim.ensemble import forecast_ensemble
from nwcd.exim.forecasting import extrapolate_product, forecast
from nwcd.exim.library import (
    estimate_ground,
    estimate_motion,
    extrapolate,
    fill_gaps,
    grid_motion,
    trace_trajectories,
)
from nwcd.exim.motion import Motion
from nwcd.exim.scene_motion import find_motion
from nwcd.model.ensemble import Ensemble
from nwcd.model.forecast import Forecast

__all__ = [
    "Ensemble",
    "Forecast",
    "Motion",
    "estimate_ground",
    "estimate_motion",
    "extrapolate",
    "extrapolate_product",
    "fill_gaps",
    "find_motion",
    "forecast",
    "forecast_ensemble",
    "grid_motion",
    "trace_trajectories",
]
