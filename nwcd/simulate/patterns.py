"""Random patterns with the spectrum of clouds, and their drift over the ellipsoid."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from nwcd.model.arrays import Array
from nwcd.runtime.jit import kernel
from nwcd.simulate.weather import KM_PER_DEGREE, SWIRL_KM, Layer, Vapour, Weather

_SIDE = 1024  # a power of two, as patterns wrap round by masking
_CELL_KM = 2.0
_FINEST_KM = 7.0  # shorter waves would alias in a 3 km image
_SPECTRAL_SLOPE = -1.6  # of the amplitude
_SHIFT_X_CELLS = 397.3  # between the parts of a pattern: any long, odd distances
_SHIFT_Y_CELLS = 611.7
_STEP_S = 1800  # of a trajectory
_MOST_STEPS = 16
_A_M = 6378137.0  # WGS 84's equatorial radius
_E2 = 0.00669438  # and its eccentricity squared


@lru_cache(maxsize=8)
def _pattern(seed: int, longest_km: float) -> Array:
    """Return a periodic field of unit variance."""
    random = np.random.default_rng([seed, int(longest_km)])
    waves = np.hypot(np.fft.fftfreq(_SIDE, _CELL_KM)[:, None], np.fft.rfftfreq(_SIDE, _CELL_KM))
    power_law = np.hypot(waves, 1 / longest_km) ** _SPECTRAL_SLOPE
    amplitude = power_law * np.exp(-((waves * _FINEST_KM) ** 2))
    amplitude[0, 0] = 0
    field = np.fft.irfft2(amplitude * np.exp(2j * np.pi * random.random(waves.shape)))
    return np.asarray(field / field.std(), np.float32)


def sample(seed: int, index: int, longest_km: float, x_km: Array, y_km: Array) -> Array:
    """Return a pattern's values at places. Each ``index`` gives an unrelated part of it."""
    values = np.empty(x_km.shape, np.float32)
    shift = _SHIFT_X_CELLS * index, _SHIFT_Y_CELLS * index
    _bicubic(_pattern(seed, longest_km), x_km.ravel(), y_km.ravel(), *shift, values.reshape(-1))
    return values


def origin_km(
    weather: Weather, flow: Layer | Vapour, lat_deg: Array, lon_deg: Array, line_time_s: Array
) -> tuple[Array, Array]:
    """Return where the air over each pixel was at the epoch, on the patterns' map."""
    x, y = weather.plane_km(lat_deg, lon_deg)
    wind = float(flow.u_ms), float(flow.v_ms), float(flow.swirl_ms)
    _trace_back(x, y, line_time_s - weather.epoch.timestamp(), float(weather.centre[0]), *wind)
    return x, y


@kernel
def _trace_back(
    x: Array, y: Array, elapsed_s: Array, lat0: float, u: float, v: float, swirl: float
) -> None:
    km_per_radian = KM_PER_DEGREE * 180 / math.pi
    x_per_radian = km_per_radian * math.cos(math.radians(lat0))
    for row in range(x.shape[0]):
        steps = min(1 + int(abs(elapsed_s[row]) / _STEP_S), _MOST_STEPS)
        dt = -elapsed_s[row] / steps
        for column in range(x.shape[1]):
            px = x[row, column]
            py = y[row, column]
            dx = dy = 0.0
            for stage in range(2 * steps):  # the midpoint rule: a trial step, then the true one
                at_x = px + dx / 2
                at_y = py + dy / 2
                east = u
                north = v
                if swirl != 0:
                    east += swirl * math.cos(2 * math.pi * at_y / SWIRL_KM)
                    north += swirl * math.sin(2 * math.pi * at_x / SWIRL_KM)
                cosine = math.cos(math.radians(lat0) + at_y / km_per_radian)
                w = math.sqrt(1 - _E2 * (1 - cosine * cosine))
                dx = dt * east * w / (_A_M * cosine) * x_per_radian
                dy = dt * north * w * w * w / (_A_M * (1 - _E2)) * km_per_radian
                if stage % 2:
                    px = px + dx
                    py = py + dy
                    dx = 0.0
                    dy = 0.0
            x[row, column] = px
            y[row, column] = py


@kernel
def _spline(a: float, b: float, c: float, d: float, t: float) -> float:
    """Catmull-Rom interpolation between b and c."""
    return b + 0.5 * t * (c - a + t * (2 * a - 5 * b + 4 * c - d + t * (3 * (b - c) + d - a)))


@kernel
def _along(line: Array, i: int, t: float) -> float:
    wrap = _SIDE - 1
    left = line[(i - 1) & wrap]
    right = line[(i + 2) & wrap]
    return _spline(left, line[i & wrap], line[(i + 1) & wrap], right, t)


@kernel
def _bicubic(field: Array, x_km: Array, y_km: Array, x0: float, y0: float, out: Array) -> None:
    wrap = _SIDE - 1
    for n in range(out.size):
        x = x_km[n] / _CELL_KM + x0
        y = y_km[n] / _CELL_KM + y0
        if not math.isfinite(x + y):
            out[n] = np.nan
            continue
        i = math.floor(x)
        j = math.floor(y)
        a = _along(field[(j - 1) & wrap], i, x - i)
        b = _along(field[j & wrap], i, x - i)
        c = _along(field[(j + 1) & wrap], i, x - i)
        d = _along(field[(j + 2) & wrap], i, x - i)
        out[n] = _spline(a, b, c, d, y - j)
