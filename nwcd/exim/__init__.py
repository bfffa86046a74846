"""Extrapolation of imagery and products."""

from nwcd.exim.library import estimate_motion, extrapolate, grid_motion

__all__ = ["estimate_motion", "extrapolate", "grid_motion"]
