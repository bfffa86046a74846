"""From tracers to matches, and from those to vectors (HRW ATBD 2.2.2.4 and 2.2.2.9)."""

from __future__ import annotations

from datetime import datetime

import numpy as np

from nwcd.config.hrw import HrwSettings
from nwcd.geo.grid import Grid
from nwcd.geo.profiles import Profiles
from nwcd.hrw.contributions import contributions
from nwcd.hrw.frame import Frame, Inputs
from nwcd.hrw.results import (
    Candidates,
    PreparedImage,
    Step,
    TracerSet,
    Tracks,
    Vectors,
)
from nwcd.hrw.state import Tracers
from nwcd.hrw.tracking import Search, find_matches
from nwcd.hrw.wind_errors import shift_errors, tracking_errors
from nwcd.model.arrays import Array

_LONGEST_REACH = 400  # pixels
# Along a straight edge, a high correlation says nothing of the motion.
_GREATEST_POSITION_ERROR = 0.3  # pixels
_KMH_PER_MS = 3.6


def uses_contributions(inputs: Inputs, settings: HrwSettings) -> bool:
    wanted = settings.DEFINECONTRIBUTIONS and settings.TRACKING == "CC"
    return bool(
        wanted and inputs.clouds.cloud_type is not None and inputs.clouds.pressure_pa is not None
    )


def track_tracers(tracers: TracerSet, later: PreparedImage) -> Tracks:
    """Find up to three matches for each tracer in a later image (HRW ATBD 2.2.2.4).

    The search covers ``MINSPEED_DETECTION``. This step and those after it take the settings, NWP
    and clouds of ``later``.
    """
    initial = tracers.frame
    settings = later.settings
    if initial.channel != later.frame.channel:
        raise ValueError(
            f"tracers of {initial.channel.name} cannot be tracked in {later.frame.channel.name}"
        )
    require_sequence(initial.grid, tracers.slot, later.frame.grid, later.inputs.scene.slot)
    table = tracers.state.tracers
    corners = _corners(table)
    centres = corners + (tracers.size - 1) / 2
    guess, reach, columns = _search_areas(
        table, centres, initial, later.frame, later.inputs, settings
    )
    search = Search(
        tracers.size,
        min_correlation=settings.MIN_CORRELATION / 100,
        subpixel=bool(settings.USE_SUBPIXELTRACKING),
        euclidean=settings.TRACKING == "LP",
        gap=settings.TRACKING_GAP,
        exhaustive=bool(settings.EXHAUSTIVE_TRACKING),
    )
    matches = find_matches(initial.counts, later.frame.counts, corners, guess, reach, search)
    return Tracks(tracers, later, matches, columns)


def require_sequence(grid: Grid, slot: datetime, later_grid: Grid, later_slot: datetime) -> None:
    if not grid.matches(later_grid):
        raise ValueError(
            f"the scenes are on different grids ({grid.rows} x {grid.columns} and"
            f" {later_grid.rows} x {later_grid.columns} pixels); open both with one centre and size"
        )
    if later_slot <= slot:
        raise ValueError(
            f"the scenes are not in order: {later_slot:%Y-%m-%d %H:%M:%S} is not later than"
            f" {slot:%Y-%m-%d %H:%M:%S}"
        )


def _corners(tracers: Tracers) -> Array:
    return np.column_stack([tracers.top, tracers.left]).astype(np.int64)


def compute_vectors(tracks: Tracks) -> Vectors:
    """Turn each match into a wind in m/s, from its places and scan times (HRW ATBD 2.2.2.9).

    A wind is placed at the pixels that contribute most to its match. A tracer whose position error
    exceeds 0.3 pixel gives none. The winds' errors are as yet those of the tracking alone.
    """
    tracers = tracks.tracers.state.tracers
    size = tracks.tracers.size
    initial = tracks.tracers.frame
    later = tracks.later.frame
    inputs = tracks.later.inputs
    settings = tracks.later.settings
    matches = tracks.matches
    corners = _corners(tracers)
    owner, centre = np.nonzero(
        np.isfinite(matches.score) & ~(matches.position_error > _GREATEST_POSITION_ERROR)[:, None]
    )
    own = tracers.take(owner)
    whole = matches.whole[owner, centre]
    columns = {name: values[owner] for name, values in tracks.search_columns.items()}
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
    error_pixels = shift_errors(matches, owner, centre, settings)
    seconds = columns["end_time_s"] - columns["start_time_s"]
    columns |= tracking_errors(later.grid, end[0], end[1], error_pixels, seconds)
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
        correlation=np.nan
        if settings.TRACKING == "LP"
        else np.minimum(matches.score[owner, centre], 1),
    )
    return Vectors(tracks, Step.COMPUTE_VECTORS, found, weighed)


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
    down, right = grid.pixel_steps(row, col)
    area = down[0] * right[1] - down[1] * right[0]
    per_metre = np.array([[right[1], -right[0]], [-down[1], down[0]]]) / area  # (axis, east/north)
    seconds = later.time_at(row) - initial.time_at(row)
    reach = (
        np.hypot(per_metre[:, 0], per_metre[:, 1])
        * settings.MINSPEED_DETECTION
        / _KMH_PER_MS
        * seconds
    )
    columns = {"segment_x_m": np.hypot(*right), "segment_y_m": np.hypot(*down)}
    guess = np.zeros_like(reach)
    if settings.WIND_GUESS:
        profiles = Profiles(inputs.nwp, *grid.latlon(row, col))
        u, v = (
            profiles.at_pressure(f, tracers.pressure_pa) for f in (inputs.nwp.u_ms, inputs.nwp.v_ms)
        )
        guess = (per_metre[:, 0] * u + per_metre[:, 1] * v) * seconds
        columns |= {"guess_pressure_pa": tracers.pressure_pa, "guess_u_ms": u, "guess_v_ms": v}
    # A match must be a peak, so the search goes one pixel beyond the farthest.
    reach = np.clip(np.nan_to_num(reach) + 1.5, 0, _LONGEST_REACH)
    return np.rint(np.nan_to_num(guess)).T.astype(np.int64), reach.T.astype(np.int64), columns
