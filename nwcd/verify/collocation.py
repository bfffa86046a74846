"""Pairs winds with sondes, or with other producers' winds (HRW ATBD 2.3.1)."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from nwcd.config.validation import ValidationSettings
from nwcd.model.arrays import Array
from nwcd.model.sonde import ReferenceWinds
from nwcd.model.table import Table, column
from nwcd.model.winds import Winds
from nwcd.verify.wind_profile import WindProfile

PA_PER_HPA = 100
SECONDS_PER_MINUTE = 60
_EARTH_RADIUS_KM = 6371.0
_NO_PARTNER = -1
# Place, pressure and time are each measured in their own limit, and a pair may be right on it.
_LIMIT = 1 + 1e-6
_REACH = np.sqrt(3) * _LIMIT
_PLACE_AXES = slice(0, 3)
_OTHER_AXES = slice(3, 5)


@dataclass(frozen=True)
class SatelliteWinds(Table):
    """The winds that are validated."""

    time_s: Array = column("f8")
    lat_deg: Array = column("f8")
    lon_deg: Array = column("f8")
    pressure_pa: Array = column("f8")
    u_ms: Array = column("f8")
    v_ms: Array = column("f8")
    quality: Array = column("f8")  # %
    channel: Array = column("U8", "")


@dataclass(frozen=True)
class Pairs(SatelliteWinds):
    """The winds that have a partner."""

    reference_u_ms: Array = column("f8")
    reference_v_ms: Array = column("f8")
    best_fit_pressure_pa: Array = column("f8")  # NaN unless a sonde defines it well


def satellite_winds(winds: Winds, channels: Array | str) -> SatelliteWinds:
    """Take HRW winds at the place and time that their files give: the tracer's, and the slot's."""
    return SatelliteWinds.of(
        len(winds),
        time_s=winds.end_time_s,
        lat_deg=winds.lat_deg,
        lon_deg=winds.lon_deg,
        pressure_pa=winds.pressure_pa,
        u_ms=winds.u_ms,
        v_ms=winds.v_ms,
        quality=np.where(np.isnan(winds.qi_forecast), winds.qi_no_forecast, winds.qi_forecast),
        channel=channels,
    )


def collocate(
    winds: SatelliteWinds, references: ReferenceWinds, limits: ValidationSettings
) -> Pairs:
    """Pair each wind, once, with the nearest level or lone wind that is within all the limits.

    Nearest is the least sum of squares of distance, pressure difference and time difference, each
    over its limit. A sonde's wind is then interpolated to the wind's pressure, where it can be.
    """
    winds = winds.take(is_complete(winds))
    references = references.take(is_complete(references))
    partner = _partners(winds, references, limits)
    winds = winds.take(partner != _NO_PARTNER)
    partners = references.take(partner[partner != _NO_PARTNER])

    u_ms = partners.u_ms.astype(float)
    v_ms = partners.v_ms.astype(float)
    best_fit_pa = np.full(len(winds), np.nan)
    for rows, profile in _profiles(partners, references):
        level_u_ms, level_v_ms = profile.at(winds.pressure_pa[rows])
        u_ms[rows] = np.where(np.isnan(level_u_ms), u_ms[rows], level_u_ms)
        v_ms[rows] = np.where(np.isnan(level_v_ms), v_ms[rows], level_v_ms)
        best_fit_pa[rows] = profile.best_fit_pa(winds.u_ms[rows], winds.v_ms[rows])
    return Pairs(
        **winds.columns(),
        reference_u_ms=u_ms,
        reference_v_ms=v_ms,
        best_fit_pressure_pa=best_fit_pa,
    )


def join_references(tables: list[ReferenceWinds]) -> ReferenceWinds:
    """Join the references of several files, and number their profiles anew."""
    renumbered = []
    first = 0
    for table in tables:
        profile = np.where(table.profile < 0, table.profile, table.profile + first)
        renumbered.append(table.with_columns(profile=profile))
        first += int(table.profile.max(initial=-1)) + 1
    return ReferenceWinds.join(renumbered)


def is_complete(winds: SatelliteWinds | ReferenceWinds) -> Array:
    """Tell which rows have a time, a place, a pressure and a vector."""
    needed = (winds.time_s, winds.lat_deg, winds.lon_deg, winds.pressure_pa, winds.u_ms, winds.v_ms)
    return np.isfinite(needed).all(axis=0) & (winds.pressure_pa > 0)


def least_distance_km(winds: SatelliteWinds, references: ReferenceWinds) -> float:
    """Return the least distance between any wind and any reference. Neither may be empty."""
    chords, _ = KDTree(on_unit_sphere(references)).query(on_unit_sphere(winds))
    return float(2 * _EARTH_RADIUS_KM * np.arcsin(min(np.min(chords) / 2, 1)))


def _partners(
    winds: SatelliteWinds, references: ReferenceWinds, limits: ValidationSettings
) -> Array:
    """Return the row of each wind's partner."""
    partner = np.full(len(winds), _NO_PARTNER)
    if not (len(winds) and len(references)):
        return partner
    points = _scaled(winds, limits)
    tree = KDTree(_scaled(references, limits), balanced_tree=False)
    apart, nearest = tree.query(points, distance_upper_bound=_REACH)
    reached = np.flatnonzero(np.isfinite(apart))
    allowed = _within_limits(tree.data[nearest[reached]] - points[reached])
    partner[reached[allowed]] = nearest[reached[allowed]]
    # Where the nearest breaks one limit, another that is farther on the whole may keep all three.
    for row in reached[~allowed]:
        candidates = np.array(tree.query_ball_point(points[row], _REACH), int)
        offsets = tree.data[candidates] - points[row]
        kept = _within_limits(offsets)
        if kept.any():
            partner[row] = candidates[kept][np.linalg.norm(offsets[kept], axis=1).argmin()]
    return partner


def _within_limits(offsets: Array) -> Array:
    near = np.linalg.norm(offsets[:, _PLACE_AXES], axis=1) <= _LIMIT
    return near & (np.abs(offsets[:, _OTHER_AXES]) <= _LIMIT).all(axis=1)


def _scaled(winds: SatelliteWinds | ReferenceWinds, limits: ValidationSettings) -> Array:
    """Return points in which each limit has the length 1."""
    longest_chord = 2 * np.sin(limits.max_distance_km / _EARTH_RADIUS_KM / 2)
    place = on_unit_sphere(winds) / longest_chord
    level = winds.pressure_pa.astype(float) / (limits.max_pressure_hpa * PA_PER_HPA)
    time = winds.time_s / (limits.max_time_minutes * SECONDS_PER_MINUTE)
    return np.column_stack([place, level, time])


def on_unit_sphere(winds: SatelliteWinds | ReferenceWinds) -> Array:
    """Return places as (row, xyz), which have no seam at the date line or the poles."""
    lat = np.radians(winds.lat_deg, dtype=float)
    lon = np.radians(winds.lon_deg, dtype=float)
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def _profiles(
    partners: ReferenceWinds, references: ReferenceWinds
) -> Iterator[tuple[Array, WindProfile]]:
    """Yield each sonde that has a partner, after the rows of its pairs."""
    order = np.argsort(references.profile, kind="stable")
    numbers = references.profile[order]
    for number in np.unique(partners.profile[partners.profile >= 0]):
        first, end = np.searchsorted(numbers, np.array([number, number + 1], numbers.dtype))
        levels = references.take(order[first:end])
        profile = WindProfile(levels.pressure_pa, levels.u_ms, levels.v_ms)
        yield np.flatnonzero(partners.profile == number), profile
