"""From tracers to winds with heights (HRW ATBD 2.2.2.4 to 2.2.2.9)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from nwcd.config.hrw import HrwSettings
from nwcd.geo.grid import Grid
from nwcd.geo.profiles import Profiles
from nwcd.hrw._kernels.codes import (
    CLEAR_PHASE,
    ICE,
    LIQUID,
)
from nwcd.hrw.contributions import Contributions, contributions
from nwcd.hrw.frame import Frame, Inputs
from nwcd.hrw.microphysics import correction_pa
from nwcd.hrw.profile_heights import BOTTOM_PA, TOP_PA
from nwcd.hrw.state import Tracers
from nwcd.hrw.tracking import Search, find_matches
from nwcd.model.arrays import Array
from nwcd.model.table import column
from nwcd.model.winds import Winds

_LONGEST_REACH = 400  # pixels
_GREATEST_DOUBT = (
    0.3  # pixels; along a straight edge, a high correlation says nothing of the motion
)


@dataclass(frozen=True)
class Candidates(Winds):
    """Every match as a wind. ``lat_deg`` and the like are as seen until `corrected` is called."""

    tracer: Array = column("i4")
    centre: Array = column("u1")  # 0 for the tracer's best match
    shift_row: Array = column("i4")  # of the best whole position
    shift_col: Array = column("i4")
    anchor_row: Array = column("f4")
    anchor_col: Array = column("f4")
    fine_row: Array = column("f8")  # the followed point's end, on the channel's own grid
    fine_col: Array = column("f8")


def uses_contributions(inputs: Inputs, settings: HrwSettings) -> bool:
    wanted = settings.DEFINECONTRIBUTIONS and settings.TRACKING == "CC"
    return bool(
        wanted and inputs.clouds.cloud_type is not None and inputs.clouds.pressure_pa is not None
    )


def find_candidates(
    tracers: Tracers, size: int, initial: Frame, later: Frame, inputs: Inputs, settings: HrwSettings
) -> Candidates:
    """Track the tracers, and turn each match that has a height into a wind."""
    corners = np.column_stack([tracers.top, tracers.left]).astype(np.int64)
    guess, reach, columns = _search_areas(
        tracers, corners + (size - 1) / 2, initial, later, inputs, settings
    )
    euclidean = settings.TRACKING == "LP"
    subpixel = bool(settings.USE_SUBPIXELTRACKING)
    search = Search(
        size, settings.MIN_CORRELATION / 100, subpixel, euclidean, settings.TRACKING_GAP
    )
    matches = find_matches(initial.counts, later.counts, corners, guess, reach, search)
    owner, centre = np.nonzero(
        np.isfinite(matches.score) & ~(matches.doubt > _GREATEST_DOUBT)[:, None]
    )
    own = tracers.take(owner)
    whole = matches.whole[owner, centre]
    columns = {name: values[owner] for name, values in columns.items()}
    for side in ("segment_x_m", "segment_y_m"):
        columns[side] = columns[side] * size

    anchor = np.full((2, len(owner)), (size - 1) / 2)
    weighed = None
    if settings.DEFPOSCONTRIBUTIONS:
        anchor = np.where(np.isnan(matches.focus[owner].T), anchor, matches.focus[owner].T)
    if uses_contributions(inputs, settings):
        weighed = contributions(initial, later, corners[owner], whole, size, inputs.clouds)
        if settings.DEFPOSCONTRIBUTIONS:
            anchor = np.array([weighed.anchor_row, weighed.anchor_col], float)
    old = np.isfinite(own.row)  # a trajectory keeps following the point that it began with
    anchor = np.where(old, [own.anchor_row, own.anchor_col], anchor)
    start = np.where(old, [own.row, own.col], corners[owner].T + anchor)
    end = start + matches.shift[owner, centre].T
    fineness = later.grid.rows // inputs.scene.grid.rows
    (row, col), (end_row, end_col) = ((place + 0.5) / fineness - 0.5 for place in (start, end))
    columns |= {"row": row, "col": col, "end_row": end_row, "end_col": end_col}
    columns |= {"start_time_s": initial.time_at(start[0]), "end_time_s": later.time_at(end[0])}
    columns |= motion(inputs.scene.grid, columns, 0.0)
    profiles = Profiles(inputs.nwp, columns["end_lat_deg"], columns["end_lon_deg"])
    columns |= _heights(own, weighed, profiles, later, inputs, settings)
    found = Candidates.of(
        len(owner),
        **columns,
        tracer=owner,
        centre=centre,
        shift_row=whole[:, 0],
        shift_col=whole[:, 1],
        anchor_row=anchor[0],
        anchor_col=anchor[1],
        fine_row=end[0],
        fine_col=end[1],
        tracer_type=own.tracer_type,
        correlation=np.nan if euclidean else np.minimum(matches.score[owner, centre], 1),
    )
    return found.take(np.isfinite(found.pressure_pa + found.u_ms))


def motion(grid: Grid, columns: dict[str, Array], height_m: Array | float) -> dict[str, Array]:
    """Return the places and winds of features at a height, from their pixels and scan times."""
    start = grid.latlon(columns["row"], columns["col"], height_m)
    end = grid.latlon(columns["end_row"], columns["end_col"], height_m)
    seconds = columns["end_time_s"] - columns["start_time_s"]
    east, north = grid.metres(*start, *end) / np.where(seconds > 0, seconds, np.nan)
    names = ("lat_deg", "lon_deg", "end_lat_deg", "end_lon_deg", "u_ms", "v_ms")
    return dict(zip(names, (*start, *end, east, north), strict=True))


def _search_areas(
    tracers: Tracers,
    centres: Array,
    initial: Frame,
    later: Frame,
    inputs: Inputs,
    settings: HrwSettings,
) -> tuple[Array, Array, dict[str, Array]]:
    """Return each search's centre and reach, from the true size and slant of the pixels there."""
    grid = later.grid
    (row, col) = centres.T
    here = grid.latlon(row, col)
    down = grid.metres(*here, *grid.latlon(row + 1, col))
    right = grid.metres(*here, *grid.latlon(row, col + 1))
    area = down[0] * right[1] - down[1] * right[0]
    per_metre = np.array([[right[1], -right[0]], [-down[1], down[0]]]) / area  # (axis, east/north)
    seconds = later.time_at(row) - initial.time_at(row)
    reach = np.hypot(per_metre[:, 0], per_metre[:, 1]) * settings.MINSPEED_DETECTION / 3.6 * seconds
    columns = {"segment_x_m": np.hypot(*right), "segment_y_m": np.hypot(*down)}
    guess = np.zeros_like(reach)
    if settings.WIND_GUESS:
        profiles = Profiles(inputs.nwp, *here)
        u, v = (
            profiles.at_pressure(f, tracers.pressure_pa) for f in (inputs.nwp.u_ms, inputs.nwp.v_ms)
        )
        guess = (per_metre[:, 0] * u + per_metre[:, 1] * v) * seconds
        columns |= {"guess_pressure_pa": tracers.pressure_pa, "guess_u_ms": u, "guess_v_ms": v}
    # A match must be a peak, so the search goes one pixel beyond the farthest.
    reach = np.clip(np.nan_to_num(reach) + 1.5, 0, _LONGEST_REACH)
    return np.rint(np.nan_to_num(guess)).T.astype(np.int64), reach.T.astype(np.int64), columns


def _heights(
    own: Tracers,
    weighed: Contributions | None,
    profiles: Profiles,
    frame: Frame,
    inputs: Inputs,
    settings: HrwSettings,
) -> dict[str, Array]:
    if weighed is None:
        names = ("pressure_pa", "temperature_k", "cloud_type", "height_method")
        columns = {name: getattr(own, name) for name in names}
        height = profiles.at_pressure(inputs.nwp.height_m, own.pressure_pa)
        return columns | {"height_m": height, "uncorrected_pressure_pa": own.pressure_pa}
    phase = weighed.cloud_phase
    clear = weighed.cloud_phase == CLEAR_PHASE
    cold, middle, warm = (
        profiles.pressure_at_temperature(
            np.where(clear, weighed.temperature_k + sign * weighed.spread, np.nan),
            TOP_PA,
            BOTTOM_PA,
        )
        for sign in (-1, 0, 1)
    )
    top = np.where(clear, middle, weighed.pressure_pa)
    correction = np.full(len(own), np.nan)
    if settings.USE_MICROPHYSICS:
        series = inputs.scene.satellite.series
        correction = correction_pa(series, frame.channel, top, phase, weighed.water_path_kg_m2)
    applied = np.isfinite(correction) & (settings.USE_MICROPHYSICS == 2)
    method = np.select([clear, phase == LIQUID, phase == ICE], [4, 8, 12], 6)
    modelled = profiles.at_pressure(inputs.nwp.height_m, top)
    return {
        "pressure_pa": np.where(applied, top + correction, top),
        "uncorrected_pressure_pa": top,
        "pressure_correction_pa": correction,
        "pressure_error_pa": np.where(clear, np.abs(warm - cold) / 2, weighed.spread),
        "temperature_k": weighed.temperature_k,
        "height_m": np.where(np.isnan(weighed.height_m), modelled, weighed.height_m),
        "height_method": method + 2 * applied + (weighed.higher_threshold == 1),
        "cloud_type": weighed.cloud_type,
        "cloud_phase": phase,
        "cloud_amount": weighed.cloud_amount,
        "water_path_kg_m2": weighed.water_path_kg_m2,
    }
