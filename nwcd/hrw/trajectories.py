"""Joins a tracer's winds into trajectories, and into the longer winds of mixed scanning."""

from __future__ import annotations

from dataclasses import fields
from typing import TypeVar

import numpy as np

from nwcd.geo.grid import Grid
from nwcd.hrw.quality import angle_deg
from nwcd.hrw.state import NO_ID, Predecessors, TrajectorySectors
from nwcd.hrw.wind_errors import error_columns
from nwcd.model.arrays import Array
from nwcd.model.table import Table
from nwcd.model.winds import MOST_SECTORS, Sectors, Winds

IDS_PER_BLOCK = 1 << 20  # each channel and scale numbers within a block of its own
_SPEED_MS = 10
_DIRECTION_DEG = 20
LEVEL_STEP_PA = 5000  # a greater change of level ends a trajectory
_FROM_FIRST = ("start_time_s", "lat_deg", "lon_deg", "row", "col")
_AVERAGED = (
    "satellite_zenith_deg", "correlation", "temperature_k", "height_m", "pressure_pa",
    "pressure_error_pa", "uncorrected_pressure_pa", "water_path_kg_m2", "segment_x_m",
    "segment_y_m", "u_error_ms", "v_error_ms", "level_error_pa",
)  # fmt: skip

Kind = TypeVar("Kind", bound=Table)


def as_table(kind: type[Kind], table: Table) -> Kind:
    """Return the columns that a smaller kind of table has."""
    return kind(**{entry.name: getattr(table, entry.name) for entry in fields(kind)})


def continued_ids(winds: Winds, before: Predecessors) -> Array:
    """Return the trajectory that each wind goes on with: none if it is unlike the last wind."""
    alike = moves_alike(winds, before)
    alike &= np.abs(winds.pressure_pa - before.pressure_pa) < LEVEL_STEP_PA
    return np.where(alike, before.trajectory_id, np.uint32(NO_ID))


def moves_alike(winds: Winds, before: Predecessors) -> Array:
    """Say which winds are near enough to their tracers' last, in speed and in direction."""
    now = (winds.u_ms, winds.v_ms)
    last = (before.u_ms, before.v_ms)
    alike = np.abs(np.hypot(*now) - np.hypot(*last)) < _SPEED_MS
    return np.asarray(alike & (angle_deg(now, last) < _DIRECTION_DEG))


def number_new(ids: Array, block: int, counter: int) -> int:
    """Give ids to the new trajectories, in place, passing over living ones. Return the counter."""
    new = ids == NO_ID
    turn = (
        counter + np.arange(min(len(ids), IDS_PER_BLOCK))
    ) % IDS_PER_BLOCK + block * IDS_PER_BLOCK
    ids[new] = given = turn[~np.isin(turn, ids[~new])][: new.sum()]
    return int(given[-1] + 1) % IDS_PER_BLOCK if len(given) else counter


def extend(
    history: TrajectorySectors, winds: Winds, longest: int
) -> tuple[TrajectorySectors, Array]:
    """Return the winds' trajectories, in their order, and each one's number of sectors."""
    first = np.flatnonzero(np.diff(history.trajectory_id.astype(np.int64), prepend=-1))
    order = np.argsort(history.trajectory_id[first])
    known = np.append(history.trajectory_id[first][order], NO_ID)
    place = np.searchsorted(known, winds.trajectory_id)
    stop = np.append(np.append(first[1:], len(history))[: len(first)][order], 0)[place]
    start = np.append(first[order], 0)[place]
    had = np.where(known[place] == winds.trajectory_id, stop - start, 0)
    lengths = np.minimum(had, longest - 1) + 1
    rows = _last_rows(stop + 1, lengths)
    rows[np.cumsum(lengths) - 1] = len(history) + np.arange(len(winds))
    return TrajectorySectors.join([history, as_table(TrajectorySectors, winds)]).take(rows), lengths


def over_gap(
    winds: Winds, history: TrajectorySectors, lengths: Array, gap: int, grid: Grid
) -> tuple[Winds, Sectors, Sectors]:
    """Return the winds that span ``gap`` sectors, trajectories of such winds, and their steps."""
    ready = lengths >= gap
    stop = np.cumsum(lengths)[ready]
    spans = np.minimum(lengths[ready] // gap, MOST_SECTORS)
    rows = _last_rows(stop, spans * gap).reshape(-1, gap)
    joined = {name: getattr(history, name)[rows[:, 0]] for name in _FROM_FIRST}
    joined |= _means(history, rows)
    long = history.take(rows[:, -1]).with_columns(**joined)
    metres = grid.metres(long.lat_deg, long.lon_deg, long.end_lat_deg, long.end_lon_deg)
    u, v = metres / (long.end_time_s - long.start_time_s)
    long = long.with_columns(u_ms=u, v_ms=v)
    newest = np.cumsum(spans) - 1
    winds = winds.take(ready).with_columns(**long.take(newest).columns(), sectors=spans)
    return winds, as_table(Sectors, long), as_table(Sectors, history.take(rows[newest].ravel()))


def _means(history: TrajectorySectors, rows: Array) -> dict[str, Array]:
    """Average each row of ``rows`` over the sectors that have a value (HRW ATBD 2.2.2.4)."""
    means = {}
    for name in _AVERAGED:
        values = np.ma.masked_invalid(getattr(history, name)[rows])
        means[name] = values.mean(axis=1).filled(np.nan)
    # A sector without a correction was not moved, so it counts as 0.
    corrections = history.pressure_correction_pa[rows]
    corrected = np.isfinite(corrections).any(axis=1)
    mean_correction = np.nan_to_num(corrections).mean(axis=1)
    means["pressure_correction_pa"] = np.where(corrected, mean_correction, np.nan)
    return means | error_columns(means["u_error_ms"], means["v_error_ms"])


def _last_rows(stop: Array, counts: Array) -> Array:
    """Return, one after another, the ``counts`` indices before each ``stop``."""
    return np.asarray(np.arange(counts.sum()) + np.repeat(stop - np.cumsum(counts), counts))
