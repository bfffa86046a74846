"""Precipitable water and stability indices."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from nwcd.geo.thermo import FREEZING_K, GRAVITY, KAPPA
from nwcd.model.arrays import Array
from nwcd.runtime.jit import kernel
from nwcd.runtime.threads import in_blocks
from nwcd.sounder._kernels.moist_air import dew_point, lift, mixing_ratio_at

NAMES = ("tpw", "bl", "ml", "hl", "li", "ki", "shw")
_LOW, _MIDDLE, _UPPER, _DRY = 85_000.0, 70_000.0, 50_000.0, 40_000.0
_SHORTFALL_PA = 5000.0  # by which a quantity may start above the lowest level
_LAPSE = 0.19  # temperature goes as pressure to this power, at 6.5 K/km


def indices(
    pressure: ArrayLike,
    temperature: ArrayLike,
    specific_humidity: ArrayLike,
    *,
    surface_pressure: ArrayLike | None = None,
    mixed_layer: float = 10000,
) -> dict[str, Array]:
    """Return ``tpw``, ``bl``, ``ml``, ``hl`` (kg m-2), ``li``, ``shw`` (K) and ``ki`` (deg C).

    The profiles are in Pa, K and kg/kg, and broadcast, with the level as last axis in either
    order. Missing values are NaN, in and out; pressures may repeat. Levels below
    ``surface_pressure`` are ignored; by default the ground is the lowest level with a value.

    ``bl``, ``ml`` and ``hl`` part the column at 850 and 500 hPa. ``li`` lifts the mean parcel of
    the lowest ``mixed_layer`` Pa, and ``shw`` that of 850 hPa, to 500 hPa.
    """
    given: list[Array] = [
        np.ma.filled(np.ma.asarray(x, float), np.nan)
        for x in (pressure, temperature, specific_humidity)
    ]
    ground: Array = np.ma.filled(
        np.ma.asarray(np.inf if surface_pressure is None else surface_pressure, float), np.nan
    )
    shape = np.broadcast_shapes(*(x.shape for x in given), (*ground.shape, 1))
    if not any(x.ndim for x in given) or not mixed_layer >= 0:
        raise ValueError("the profiles need a level axis, and mixed_layer must be 0 or more")
    count = int(np.prod(shape[:-1]))
    profiles = [np.broadcast_to(x, shape).reshape(count, shape[-1]) for x in given]
    grounds, out = (
        np.broadcast_to(ground, shape[:-1]).reshape(count),
        np.full((count, len(NAMES)), np.nan),
    )

    def compute(start: int, stop: int) -> None:
        p, t, q, surface = (np.array(x[start:stop], order="C") for x in (*profiles, grounds))
        _indices(p, t, q, surface, float(mixed_layer), out[start:stop])

    in_blocks(compute, count, 4096)
    return {name: out[:, n].reshape(shape[:-1])[()] for n, name in enumerate(NAMES)}


def column_mass(pressure_pa: Array, ratio: Array, surface_pa: Array) -> Array:
    """Return the kg m-2 of a gas over (places, levels), NaN unless the profile reaches 10 hPa."""
    return _column_mass(
        *(
            np.array(x, float, order="C")
            for x in (np.broadcast_to(pressure_pa, ratio.shape), ratio, surface_pa)
        )
    )


@kernel
def _gather(
    pressure: Array, values: Array, ground: float, power: float, ps: Array, xs: Array
) -> int:
    """List the known values from the ground up, and return their number.

    A profile that starts near the lowest level is carried down to the ground.
    """
    count, lowest = 1, 0.0
    falls = _falls(pressure)
    for level in range(len(pressure)):
        k = level if falls else len(pressure) - 1 - level
        if 0 < pressure[k] <= ground:
            lowest = max(lowest, pressure[k])
            if np.isfinite(values[k]):
                at = count
                while at > 1 and ps[at - 1] < pressure[k]:
                    ps[at], xs[at], at = ps[at - 1], xs[at - 1], at - 1
                ps[at], xs[at], count = pressure[k], values[k], count + 1
    if count == 1:
        return 0
    ps[0] = (
        ground if lowest - ps[1] <= _SHORTFALL_PA and ground - ps[1] <= 4 * _SHORTFALL_PA else ps[1]
    )
    xs[0] = xs[1] * (ps[0] / ps[1]) ** power
    return count


@kernel
def _falls(pressure: Array) -> bool:
    first = last = np.nan
    for value in pressure:
        if value == value:
            first, last = value if np.isnan(first) else first, value
    return bool(first >= last)


@kernel
def _bracket(ps: Array, level: float) -> tuple[int, float]:
    """Return the point above a level and its weight, in the logarithm of pressure; NaN outside."""
    if len(ps) and ps[-1] <= level <= ps[0]:
        for k in range(1, len(ps)):
            if ps[k] <= level:
                return k, np.log(ps[k - 1] / level) / np.log(ps[k - 1] / ps[k]) if ps[
                    k
                ] < level else 1.0
    return 1, np.nan


@kernel
def _temperature_at(ps: Array, ts: Array, level: float) -> float:
    k, share = _bracket(ps, level)
    return ts[k - 1] + share * (ts[k] - ts[k - 1]) if share == share else np.nan


@kernel
def _dew_point_at(ps: Array, qs: Array, level: float) -> float:
    k, share = _bracket(ps, level)
    if np.isnan(share):
        return np.nan
    return (1 - share) * dew_point(qs[k - 1], ps[k - 1]) + share * dew_point(qs[k], ps[k])


@kernel
def _integral(ps: Array, xs: Array, bottom: float, top: float) -> float:
    """Integrate over pressure, linearly between points; NaN unless they span the layer."""
    if not (len(ps) and ps[0] >= bottom >= top >= ps[-1]):
        return np.nan
    total = 0.0
    for k in range(1, len(ps)):
        low, high = min(ps[k - 1], bottom), max(ps[k], top)
        if low > high:
            total += (low - high) * (
                xs[k] + (xs[k - 1] - xs[k]) * ((low + high) / 2 - ps[k]) / (ps[k - 1] - ps[k])
            )
    return total


@kernel
def _layer_mean(ps: Array, xs: Array, ground: float, depth: float) -> float:
    if depth == 0:
        return xs[0] if len(ps) and ps[0] == ground else np.nan
    return _integral(ps, xs, ground, ground - depth) / depth


@kernel
def _indices(
    pressure: Array, temperature: Array, humidity: Array, grounds: Array, depth: float, out: Array
) -> None:
    work = np.empty((4, pressure.shape[1] + 1))
    for n in range(len(pressure)):
        p, ground = pressure[n], grounds[n]
        if not np.isfinite(ground):
            ground = 0.0
            for k in range(len(p)):
                if p[k] > ground and (
                    np.isfinite(temperature[n, k]) or np.isfinite(humidity[n, k])
                ):
                    ground = p[k]
        warm = _gather(p, temperature[n], ground, _LAPSE, work[0], work[1])
        moist = _gather(p, humidity[n], ground, 0.0, work[2], work[3])
        tp, t, qp, q = work[0, :warm], work[1, :warm], work[2, :moist], work[3, :moist]
        for k in range(moist):
            q[k] = max(q[k], 0.0)
        if moist and qp[-1] <= _DRY:
            out[n, 0] = _integral(qp, q, ground, qp[-1]) / GRAVITY
            out[n, 3] = _integral(qp, q, _UPPER, qp[-1]) / GRAVITY
        out[n, 1] = _integral(qp, q, ground, _LOW) / GRAVITY
        out[n, 2] = _integral(qp, q, min(ground, _LOW), _UPPER) / GRAVITY
        t850, t700, t500 = (
            _temperature_at(tp, t, _LOW),
            _temperature_at(tp, t, _MIDDLE),
            _temperature_at(tp, t, _UPPER),
        )
        dew850 = _dew_point_at(qp, q, _LOW)
        out[n, 5] = t850 - t500 + dew850 - FREEZING_K - (t700 - _dew_point_at(qp, q, _MIDDLE))
        out[n, 6] = t500 - lift(_LOW, t850, mixing_ratio_at(dew850, _LOW), _UPPER)
        for k in range(warm):
            t[k] *= (ground / tp[k]) ** KAPPA
            if tp[k] < ground - depth:
                break
        for k in range(moist):
            q[k] /= 1 - q[k]
        out[n, 4] = t500 - lift(
            ground, _layer_mean(tp, t, ground, depth), _layer_mean(qp, q, ground, depth), _UPPER
        )


@kernel
def _column_mass(pressure: Array, ratio: Array, grounds: Array) -> Array:
    out, work = np.full(len(ratio), np.nan), np.empty((2, ratio.shape[1] + 1))
    for n in range(len(ratio)):
        ground = grounds[n] if np.isfinite(grounds[n]) else np.nanmax(pressure[n])
        count = _gather(pressure[n], ratio[n], ground, 0.0, work[0], work[1])
        ps, xs = work[0, :count], work[1, :count]
        if count and ps[-1] <= 1000:  # what lies above is taken as well mixed
            out[n] = (_integral(ps, xs, ps[0], ps[-1]) + xs[-1] * ps[-1]) / GRAVITY
    return out
