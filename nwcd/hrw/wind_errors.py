"""Each wind's standard error, from its tracking and from its level's error in the model's shear."""

from __future__ import annotations

import numpy as np

from nwcd.config.hrw import HrwSettings
from nwcd.geo.grid import Grid
from nwcd.geo.profiles import Profiles
from nwcd.hrw.tracking import Matches
from nwcd.model.arrays import Array
from nwcd.model.winds import Winds

# Standard errors of a shift along one axis, in pixels.
_WHOLE_PIXEL_ERROR = 1 / np.sqrt(12)  # of rounding
_UNREFINED_ERROR = 0.15  # of the fit to the correlation's peak
_LEAST_ERROR = 0.03  # of resampling, which a fit's residual does not show
# A fit takes its residuals as independent, but the images are smoothed. From simulated motion.
_FIT_ERROR_FACTOR = 1.5
# Gauss-Hermite quadrature: levels in standard errors from the wind's, and their weights.
_OFFSETS, _WEIGHTS = np.polynomial.hermite_e.hermegauss(6)
_HIGHEST_PA = 5000.0


def shift_errors(matches: Matches, tracer: Array, centre: Array, settings: HrwSettings) -> Array:
    """Return the standard error in pixels, along each axis, of these tracers' matches."""
    if not settings.USE_SUBPIXELTRACKING:
        return np.full(len(tracer), _WHOLE_PIXEL_ERROR)
    fitted = matches.position_error[tracer]
    refined = (centre == 0) & np.isfinite(fitted)
    return np.where(refined, np.hypot(_FIT_ERROR_FACTOR * fitted, _LEAST_ERROR), _UNREFINED_ERROR)


def tracking_errors(
    grid: Grid, row: Array, col: Array, error_pixels: Array, seconds: Array
) -> dict[str, Array]:
    """Return the columns of errors in m/s, from the true size and slant of the pixels there."""
    down_m, right_m = grid.pixel_steps(row, col)
    pixels_per_s = error_pixels / np.where(seconds > 0, seconds, np.nan)
    u_error, v_error = np.hypot(down_m, right_m) * pixels_per_s
    return error_columns(u_error, v_error)


def with_level_errors(winds: Winds, level_error_pa: Array, profiles: Profiles) -> dict[str, Array]:
    """Return the columns of errors in m/s, with the level's share added to the tracking's.

    That share is the RMS of u(p + e) - u(p) in the model, where e is Gaussian with the standard
    deviation ``level_error_pa``; and likewise for v. It is NaN where the model has no winds.
    """
    nwp = profiles.nwp
    ground_pa = profiles.surface(nwp.surface_pressure_pa)
    levels_pa = winds.pressure_pa + _OFFSETS[:, None] * level_error_pa
    levels_pa = np.clip(levels_pa, _HIGHEST_PA, ground_pa)

    def shear_error(field: Array) -> Array:
        own = profiles.at_pressure(field, winds.pressure_pa)
        others = np.array([profiles.at_pressure(field, level) for level in levels_pa])
        return np.asarray(np.sqrt(np.average((others - own) ** 2, axis=0, weights=_WEIGHTS)))

    return error_columns(
        np.hypot(winds.u_error_ms, shear_error(nwp.u_ms)),
        np.hypot(winds.v_error_ms, shear_error(nwp.v_ms)),
    )


def error_columns(u_error_ms: Array, v_error_ms: Array) -> dict[str, Array]:
    return {
        "u_error_ms": u_error_ms,
        "v_error_ms": v_error_ms,
        "wind_error_ms": np.hypot(u_error_ms, v_error_ms),
    }
