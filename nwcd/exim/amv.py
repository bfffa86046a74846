"""The published method: trajectories through the gridded winds (EXIM spec 3.1.2)."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from nwcd.exim._kernels.scatter import box_mean
from nwcd.exim.gridding import Vectors, grid_vectors
from nwcd.exim.raster import by_rows, warp
from nwcd.exim.step import Step
from nwcd.geo.grid import Grid
from nwcd.model.arrays import Array
from nwcd.model.winds import Winds
from nwcd.runtime.threads import in_blocks

SMOOTHING = 21
Layer = tuple[float, float]  # hPa


def amv_steps(
    winds: Winds,
    quality: Array,
    grid: Grid,
    interval_s: float,
    leads: Sequence[float],
    layers: Sequence[Layer],
    tops_pa: Array | None,
) -> tuple[list[Step], Array] | None:
    """Return a step for each lead, in intervals, and the distance to the nearest wind.

    ``tops_pa`` turns on the CTTH check. Returns None if no wind lies in the layers.
    """
    fields = []
    for top, bottom in layers or [(0, np.inf)]:
        own = (winds.pressure_pa >= 100 * top) & (winds.pressure_pa <= 100 * bottom)
        if own.any():
            gridded = grid_vectors(
                _increments(winds.take(own), quality[own], grid, interval_s), grid.shape
            )
            fit = (
                -gridded.remoteness
                if tops_pa is None
                else np.where((tops_pa >= 100 * top) & (tops_pa <= 100 * bottom), 1, -np.inf)
            )
            fields.append((_in_pixels(gridded.motion, grid), gridded.nearest, fit))
    if not fields:
        return None
    (motion, nearest, fit), (other, other_nearest, other_fit) = fields[0], fields[-1]
    second = other_fit > fit
    nearest = np.where(second, other_nearest, nearest)
    if tops_pa is None:
        return list(steps_along(np.where(second, other, motion), leads)), nearest
    # Each layer keeps to its own flow all the way, so that levels never mix.
    by_layer = [list(trajectories(field[0], leads)) for field in fields]
    withheld = np.where(np.isfinite(np.maximum(fit, other_fit)), np.float32(0), np.float32(np.nan))
    shifts = (
        np.where(second, lower, upper) + withheld
        for upper, lower in zip(by_layer[0], by_layer[-1], strict=True)
    )
    return [
        Step(np.zeros((2, 1, 1), np.float32), 1, shift, fills_gaps=False) for shift in shifts
    ], nearest


def steps_along(motion: Array, leads: Sequence[float]) -> Iterator[Step]:
    for backward, forward in zip(
        trajectories(-motion, leads), trajectories(motion, leads), strict=True
    ):
        yield Step(backward, 1, forward)


def trajectories(motion: Array, leads: Sequence[float]) -> Iterator[Array]:
    """Yield each pixel's smoothed displacement at rising leads. The last step may be partial."""
    shift, done = np.zeros_like(motion), 0
    for lead in leads:
        while done + 1 <= lead:
            shift, done = shift + warp(motion, shift, hold=True), done + 1
        final = (
            shift + np.float32(lead - done) * warp(motion, shift, hold=True)
            if lead > done
            else shift
        )
        yield np.array([by_rows(box_mean, axis, SMOOTHING, np.empty_like(axis)) for axis in final])


def _increments(winds: Winds, quality: Array, grid: Grid, interval_s: float) -> Vectors:
    """Return the changes of latitude and longitude over one interval, as seen without parallax."""
    start, end = grid.latlon(winds.row, winds.col), grid.latlon(winds.end_row, winds.end_col)
    share = interval_s / (winds.end_time_s - winds.start_time_s)
    north, east = (end[0] - start[0]) * share, ((end[1] - start[1] + 180) % 360 - 180) * share
    return Vectors.of(
        len(winds), row=winds.end_row, col=winds.end_col, down=north, right=east, quality=quality
    )


def _in_pixels(increments: Array, grid: Grid) -> Array:
    motion, columns = np.empty_like(increments), np.arange(grid.columns)

    def convert(start: int, stop: int) -> None:
        rows = np.arange(start, stop)[:, None]
        lat, lon = grid.latlon(rows, columns)
        row, column = grid.pixel(lat + increments[0, start:stop], lon + increments[1, start:stop])
        motion[:, start:stop] = np.nan_to_num([row - rows, column - columns])

    in_blocks(convert, grid.rows, 16)
    return motion
