"""Finds a jump of the whole image, which an error of navigation or registration causes.

A jump adds the same pixels to every tracer's displacement, at every place and level, and moves the
ground too. The manual has no such test; docs/winds.md gives the margins on real scenes.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from nwcd.geo.grid import Grid
from nwcd.hrw.landmarks import find_landmarks
from nwcd.hrw.results import Candidates, Tracks
from nwcd.model.arrays import Array
from nwcd.model.winds import NO_JUMP, Jump

_LEAST_JUMP_PIXELS = 0.5  # of the channel's own grid
_LEAST_JUMP_MS = 1.0  # a smaller common change may be the weather's
_FEWEST_TRACERS = 10
_FEWEST_LANDMARKS = 5
_LEAST_AGREEMENT = 0.6  # the share of tracers that are nearer to the jump than to no change
_STANDARD_ERRORS = 2  # by which the agreement must exceed that of chance
_LANDMARK_AGREEMENT = 0.8
_LANDMARK_SCATTER_PIXELS = 0.25
_EXPLAINED = 0.5  # another cause explains a change if it leaves less than this share of it


@dataclass(frozen=True)
class Changes:
    """Of the tracers that have a predecessor: each (tracers, 2), in pixels down and right."""

    wind: Array  # the displacement, less that of the predecessor's wind over the same time
    model: Array  # the same of the NWP wind
    departure: Array  # the displacement, less that of the NWP wind


def find_jump(best: Candidates, tracks: Tracks) -> Jump | None:
    """Return the later image's jump in the region's pixels, or None if nothing can tell.

    ``best`` is each tracer's best wind before any filter, with the NWP wind at its level.
    """
    least = _least_jump(tracks)
    changes = changes_of(best, tracks)
    followed = len(changes.wind) >= _FEWEST_TRACERS
    if followed and np.hypot(*np.median(changes.wind, axis=0)) < least:
        return NO_JUMP
    landmarks = find_landmarks(tracks.tracers.frame, tracks.later)
    shifts = landmarks.shifts / _fineness(tracks)
    ground = _common_shift(shifts)
    if ground is not None and np.hypot(*ground) < least:
        return NO_JUMP
    # What moves over clear land may be vapour or unseen cloud, so only coasts prove a jump.
    coast = _common_shift(shifts[landmarks.coastal])
    if coast is not None:
        return _as_jump(coast) if np.hypot(*coast) >= least else NO_JUMP
    change = _common_change(changes.wind) if followed else None
    if change is None:
        return None
    if _has_other_cause(change, changes, tracks.tracers.state.jump):
        return NO_JUMP
    return _as_jump(change)


def changes_of(best: Candidates, tracks: Tracks) -> Changes:
    """Compare each wind with the earlier one that ended nearest to its start, within its tracer."""
    grid = tracks.later.inputs.scene.grid
    before = tracks.tracers.state.predecessors
    ends = np.column_stack(grid.pixel(before.lat_deg, before.lon_deg))
    usable = np.isfinite(ends).all(1) & np.isfinite(before.u_ms)
    known = np.flatnonzero(np.isfinite(best.u_ms))
    if not usable.any() or not len(known):
        none = np.zeros((0, 2))
        return Changes(none, none, none)
    tree = KDTree(ends[usable], balanced_tree=False, compact_nodes=False)  # the quickest to build
    distance, nearest = tree.query(np.column_stack([best.row[known], best.col[known]]))
    near = distance <= tracks.tracers.size / 2 / _fineness(tracks)
    now = best.take(known[near])
    last = before.take(np.flatnonzero(usable)[nearest[near]])
    u_ms = np.stack([now.u_ms - last.u_ms, now.nwp_u_ms - last.nwp_u_ms, now.u_ms - now.nwp_u_ms])
    v_ms = np.stack([now.v_ms - last.v_ms, now.nwp_v_ms - last.nwp_v_ms, now.v_ms - now.nwp_v_ms])
    wind, model, departure = _in_pixels(now, grid, u_ms, v_ms)
    return Changes(_known(wind), _known(model), _known(departure))


def _common_change(changes: Array) -> Array | None:
    """Return the median change, if most tracers share it."""
    median: Array = np.median(changes, axis=0)
    agreement = np.mean(_lengths(changes - median) < _lengths(changes))
    by_chance = 0.5 + _STANDARD_ERRORS * 0.5 / np.sqrt(len(changes))
    return median if agreement >= max(_LEAST_AGREEMENT, by_chance) else None


def _has_other_cause(change: Array, changes: Changes, last_jump: Jump) -> bool:
    """Say whether the wind itself has changed, or the predecessors were the ones at fault."""
    little = _EXPLAINED * np.hypot(*change)
    # The same jump twice running: the winds agree with their predecessors as those were measured.
    if np.hypot(*(change - last_jump)) < little:
        return True
    if len(changes.model) and np.hypot(*(change - np.median(changes.model, axis=0))) < little:
        return True
    return bool(len(changes.departure) and np.median(_lengths(changes.departure)) < little)


def _common_shift(shifts: Array) -> Array | None:
    """Return the landmarks' shift, if there are enough and they agree."""
    if len(shifts) < _FEWEST_LANDMARKS:
        return None
    median: Array = np.median(shifts, axis=0)
    agreement = np.mean(_lengths(shifts - median) < _LANDMARK_SCATTER_PIXELS)
    return median if agreement >= _LANDMARK_AGREEMENT else None


def _least_jump(tracks: Tracks) -> float:
    seconds = np.median(tracks.later.frame.line_time_s - tracks.tracers.frame.line_time_s)
    by_speed = _LEAST_JUMP_MS * seconds / tracks.later.inputs.scene.grid.dx_m
    return max(_LEAST_JUMP_PIXELS / _fineness(tracks), float(by_speed))


def _in_pixels(winds: Candidates, grid: Grid, u_ms: Array, v_ms: Array) -> Array:
    """Return how far down and right velocities would carry each tracer while it was tracked."""
    (down_east, down_north), (right_east, right_north) = grid.pixel_steps(winds.row, winds.col)
    area = down_east * right_north - down_north * right_east
    seconds = winds.end_time_s - winds.start_time_s
    down = (right_north * u_ms - right_east * v_ms) * seconds / area
    right = (down_east * v_ms - down_north * u_ms) * seconds / area
    return np.stack([down, right], axis=-1)


def _fineness(tracks: Tracks) -> int:
    return tracks.later.frame.grid.rows // tracks.later.inputs.scene.grid.rows


def _as_jump(shift: Array) -> Jump:
    down, right = shift
    return Jump(float(down), float(right))


def _known(vectors: Array) -> Array:
    return np.asarray(vectors[np.isfinite(vectors).all(1)])


def _lengths(vectors: Array) -> Array:
    return np.asarray(np.linalg.norm(vectors, axis=1))
