"""A balloon's ascent as it is reported, and the place, time and pressure of each of its winds."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from nwcd.geo.thermo import standard_height_m, standard_pressure_pa
from nwcd.io.sondes.gathering import Sonde
from nwcd.model.arrays import Array
from nwcd.model.sonde import ReferenceWinds
from nwcd.model.table import Table, column

_SAME_PLACE_DEG = 0.02  # one part may give the site to 0.01 degrees, and another more finely


@dataclass(frozen=True)
class Levels(Table):
    pressure_pa: Array = column("f8")
    height_m: Array = column("f8")  # geopotential, above the sea
    elapsed_s: Array = column("f8")  # since the launch
    north_deg: Array = column("f8")  # of the launch site
    east_deg: Array = column("f8")
    u_ms: Array = column("f8")
    v_ms: Array = column("f8")


@dataclass(frozen=True)
class Ascent:
    station: str
    launch_time_s: float
    lat_deg: float
    lon_deg: float
    levels: Levels


def join_parts(parts: Iterable[Ascent]) -> list[Ascent]:
    """Make one ascent of the reports that have the same station, site and launch time."""
    launches: dict[tuple[str, float], list[Ascent]] = {}
    for part in parts:
        known = launches.setdefault((part.station, part.launch_time_s), [])
        for number, earlier in enumerate(known):
            apart_deg = np.hypot(part.lat_deg - earlier.lat_deg, part.lon_deg - earlier.lon_deg)
            if apart_deg <= _SAME_PLACE_DEG:
                known[number] = replace(earlier, levels=_joined(earlier.levels, part.levels))
                break
        else:
            known.append(part)
    return [ascent for known in launches.values() for ascent in known]


def located(ascent: Ascent) -> Sonde:
    """Follow the balloon. Without times or drift, every level has those of the launch."""
    levels = ascent.levels
    pressure_pa, standard = _pressure(levels)
    winds = ReferenceWinds.of(
        len(levels),
        time_s=ascent.launch_time_s + _filled(levels.elapsed_s, pressure_pa),
        lat_deg=ascent.lat_deg + _filled(levels.north_deg, pressure_pa),
        lon_deg=ascent.lon_deg + _filled(levels.east_deg, pressure_pa),
        pressure_pa=pressure_pa,
        u_ms=levels.u_ms,
        v_ms=levels.v_ms,
        standard_pressure=standard,
    )
    return Sonde(ascent.station, ascent.launch_time_s, winds)


def _joined(earlier: Levels, later: Levels) -> Levels:
    """Where both have a wind at one level keep the later, which may be a correction."""
    winds = later.take(np.isfinite(later.u_ms))
    repeated = np.where(
        np.isnan(earlier.pressure_pa),
        np.isin(earlier.height_m, winds.height_m),
        np.isin(earlier.pressure_pa, winds.pressure_pa),
    )
    # A level that loses its wind still ties a height to a pressure.
    return Levels.join([earlier.with_columns(u_ms=np.where(repeated, np.nan, earlier.u_ms)), later])


def _pressure(levels: Levels) -> tuple[Array, Array]:
    """Return each level's pressure, and whether it rests on the standard atmosphere.

    Levels that have both a height and a pressure give the height's excess over the pressure
    altitude. That is interpolated between them, and held beyond them; with none it is zero.
    """
    given = levels.pressure_pa > 0
    both = given & np.isfinite(levels.height_m)
    excess_m = np.zeros(len(levels))
    between = np.zeros(len(levels), bool)
    if both.any():
        heights_m, first = np.unique(levels.height_m[both], return_index=True)
        known_excess_m = heights_m - standard_height_m(levels.pressure_pa[both][first])
        excess_m = np.interp(levels.height_m, heights_m, known_excess_m)
        between = (levels.height_m >= heights_m[0]) & (levels.height_m <= heights_m[-1])
    from_height_pa = standard_pressure_pa(levels.height_m - excess_m)
    return np.where(given, levels.pressure_pa, from_height_pa), ~given & ~between


def _filled(offsets: Array, pressure_pa: Array) -> Array:
    """Interpolate in log pressure to the levels that lack an offset from the launch."""
    with np.errstate(divide="ignore"):
        altitude = -np.log(pressure_pa)
    known = np.isfinite(offsets) & np.isfinite(altitude)
    if not known.any():
        return np.zeros(len(offsets))
    altitudes, first = np.unique(altitude[known], return_index=True)
    return np.where(known, offsets, np.interp(altitude, altitudes, offsets[known][first]))
