"""The published method: trajectories through the gridded winds (EXIM ATBD 3.1.2)."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from nwcd.exim._kernels.scatter import box_mean
from nwcd.exim.gridding import Vectors, grid_vectors
from nwcd.exim.raster import by_rows, warp
from nwcd.exim.step import Step
from nwcd.geo.grid import Grid
from nwcd.model.arrays import Array
from nwcd.model.winds import Winds
from nwcd.runtime.threads import in_blocks

SMOOTHING_PIXELS = 21
Layer = tuple[float, float]  # its top and its bottom, in hPa
_ALL_LEVELS = (0, np.inf)
_PA_PER_HPA = 100
_BLOCK_ROWS = 16


@dataclass(frozen=True)
class _LayerMotion:
    motion: Array  # (2, rows, columns), in pixels an interval
    nearest: Array  # the distance to the nearest wind, in pixels
    fit: Array  # a pixel follows the layer that fits it better; -inf bars it from this one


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
    found = []
    for layer in layers or [_ALL_LEVELS]:
        own = _within(winds.pressure_pa, layer)
        if not own.any():
            continue
        increments = _increments(winds.take(own), quality[own], grid, interval_s)
        gridded = grid_vectors(increments, grid.shape)
        if tops_pa is None:
            fit = -gridded.remoteness
        else:
            fit = np.where(_within(tops_pa, layer), 1, -np.inf)
        found.append(_LayerMotion(_in_pixels(gridded.motion, grid), gridded.nearest, fit))
    if not found:
        return None

    upper = found[0]
    lower = found[-1]  # the same, if there is one layer
    follows_lower = lower.fit > upper.fit
    nearest = np.where(follows_lower, lower.nearest, upper.nearest)
    if tops_pa is None:
        motion = np.where(follows_lower, lower.motion, upper.motion)
        return list(steps_along(motion, leads)), nearest

    # Each layer keeps to its own flow all the way, so that levels never mix.
    by_layer = [list(trajectories(layer.motion, leads)) for layer in found]
    withheld = ~np.isfinite(np.maximum(upper.fit, lower.fit))
    at_rest = np.zeros((2, 1, 1), np.float32)
    steps = []
    for upper_shift, lower_shift in zip(by_layer[0], by_layer[-1], strict=True):
        shift = np.where(follows_lower, lower_shift, upper_shift)
        shift[:, withheld] = np.nan
        steps.append(Step(at_rest, spacing=1, forward=shift, fills_gaps=False))
    return steps, nearest


def steps_along(motion: Array, leads: Sequence[float]) -> Iterator[Step]:
    """Yield the steps that follow a steady motion to rising leads."""
    upstream = trajectories(-motion, leads)
    downstream = trajectories(motion, leads)
    for backward, forward in zip(upstream, downstream, strict=True):
        yield Step(backward, spacing=1, forward=forward)


def trajectories(motion: Array, leads: Sequence[float]) -> Iterator[Array]:
    """Yield each pixel's smoothed displacement at rising leads. The last step may be partial.

    A negative lead, which a late scan can give, goes upstream.
    """
    shift = np.zeros_like(motion)
    done = 0
    for lead in leads:
        while done + 1 <= lead:
            shift = shift + warp(motion, shift, hold=True)
            done += 1
        final = shift
        if lead != done:
            final = shift + np.float32(lead - done) * warp(motion, shift, hold=True)
        yield np.array(
            [by_rows(box_mean, axis, SMOOTHING_PIXELS, np.empty_like(axis)) for axis in final]
        )


def _within(pressure_pa: Array, layer: Layer) -> Array:
    top_hpa, bottom_hpa = layer
    return (pressure_pa >= _PA_PER_HPA * top_hpa) & (pressure_pa <= _PA_PER_HPA * bottom_hpa)


def _increments(winds: Winds, quality: Array, grid: Grid, interval_s: float) -> Vectors:
    """Return the changes of latitude and longitude over one interval, as seen without parallax."""
    start_lat, start_lon = grid.latlon(winds.row, winds.col)
    end_lat, end_lon = grid.latlon(winds.end_row, winds.end_col)
    share = interval_s / (winds.end_time_s - winds.start_time_s)
    north = (end_lat - start_lat) * share
    east = ((end_lon - start_lon + 180) % 360 - 180) * share
    return Vectors.of(
        len(winds), row=winds.end_row, col=winds.end_col, down=north, right=east, quality=quality
    )


def _in_pixels(increments: Array, grid: Grid) -> Array:
    """Turn changes of latitude and longitude into changes of row and column."""
    north, east = increments
    motion = np.empty_like(increments)
    columns = np.arange(grid.columns)

    def convert(start: int, stop: int) -> None:
        rows = np.arange(start, stop)[:, None]
        lat, lon = grid.latlon(rows, columns)
        row, column = grid.pixel(lat + north[start:stop], lon + east[start:stop])
        motion[:, start:stop] = np.nan_to_num([row - rows, column - columns])

    in_blocks(convert, grid.rows, _BLOCK_ROWS)
    return motion
