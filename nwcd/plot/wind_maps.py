"""Winds as barbs, and trajectories as lines, coloured by height."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from nwcd.geo.grid import Grid
from nwcd.io.netcdf.wind_reader import Heading, TrajectoryFile, WindFile
from nwcd.model.arrays import Array
from nwcd.model.instruments import SATELLITES
from nwcd.model.product import Variable
from nwcd.plot import canvas
from nwcd.store.layout import iso

_KNOTS = 1.943844
_ACROSS = 28
_TALL_ASPECT = 0.65  # rows over columns
_MARGIN_PIXELS = 10
_PA_PER_HPA = 100


class Backdrop(NamedTuple):
    """The image under the winds."""

    grid: Grid
    image: Variable


def draw_winds(file: WindFile, backdrop: Backdrop | None) -> Figure:
    winds = file.winds
    grid = _grid(file, winds.lat_deg, winds.lon_deg, backdrop)
    row, col = grid.pixel(winds.lat_deg, winds.lon_deg)
    end_row, end_col = grid.pixel(winds.end_lat_deg, winds.end_lon_deg)
    shown = _thinned(grid, row, col, np.nan_to_num(winds.qi_no_forecast))
    # A barb points along the map, on which north is not straight up.
    scale = (
        _KNOTS
        * np.hypot(winds.u_ms, winds.v_ms)
        / np.maximum(np.hypot(end_row - row, end_col - col), 1e-9)
    )
    picture, axes = _map(file, grid, backdrop, f"{len(shown)} of {len(winds)} winds, in knots")
    parts = (
        col,
        row,
        (end_col - col) * scale,
        (row - end_row) * scale,
        winds.pressure_pa / _PA_PER_HPA,
    )
    if len(shown):
        barbs = axes.barbs(
            *(part[shown] for part in parts),
            length=5.2,
            linewidth=0.9,
            flip_barb=winds.lat_deg[shown] < 0,
            **_colours(),
        )
        _legend(picture, axes, barbs)
    return picture


def draw_trajectories(file: TrajectoryFile, backdrop: Backdrop | None) -> Figure:
    grid = _grid(file, file.lat_deg, file.lon_deg, backdrop)
    row, col = grid.pixel(file.lat_deg, file.lon_deg)
    shown = _thinned(grid, row[:, -1], col[:, -1], np.isfinite(row).sum(1))
    picture, axes = _map(
        file, grid, backdrop, f"{len(shown)} of {len(row)} trajectories; dots are their ends"
    )
    hpa = file.pressure_pa[shown, -1] / _PA_PER_HPA
    lines = LineCollection(
        list(np.stack([col[shown], row[shown]], -1)), array=hpa, linewidths=1.2, **_colours()
    )
    axes.add_collection(lines, autolim=False)
    axes.scatter(col[shown, -1], row[shown, -1], 7, hpa, **_colours())
    _legend(picture, axes, lines)
    return picture


def _colours() -> dict[str, Any]:
    return {"cmap": "turbo", "norm": Normalize(0, 1100)}


def _legend(picture: Figure, axes: Axes, drawn: Any) -> None:
    picture.colorbar(drawn, ax=axes, shrink=0.85, pad=0.015, aspect=30, label="hPa").ax.set_ylim(
        1000, 100
    )


def _grid(file: Heading, lat_deg: Array, lon_deg: Array, backdrop: Backdrop | None) -> Grid:
    if known := backdrop.grid if backdrop else file.grid:
        return known
    disk = Grid.full_disk(SATELLITES.get(file.satellite, SATELLITES["MTI1"]), file.longitude_deg)
    row, col = disk.pixel(lat_deg, lon_deg)
    if not np.isfinite(row).any():
        return disk
    top = int(np.nanmin(row)) - _MARGIN_PIXELS
    left = int(np.nanmin(col)) - _MARGIN_PIXELS
    bottom = int(np.nanmax(row)) + _MARGIN_PIXELS
    right = int(np.nanmax(col)) + _MARGIN_PIXELS
    return disk.window(top, left, bottom - top, right - left)


def _map(file: Heading, grid: Grid, backdrop: Backdrop | None, what: str) -> tuple[Figure, Axes]:
    picture, (axes,) = canvas.figure(
        grid, width=9 if grid.rows > _TALL_ASPECT * grid.columns else 13
    )
    if backdrop:
        style = canvas.style_of(backdrop.image, None)
        canvas.show(axes, backdrop.image.values(), alpha=0.75, **style)
    canvas.frame(
        axes, grid, f"{file.satellite} {file.region} {iso(file.slot)}: {what}", shade=not backdrop
    )
    return picture, axes


def _thinned(grid: Grid, row: Array, col: Array, merit: Array) -> Array:
    """Return the best one in each cell of the map."""
    across = _ACROSS if grid.rows > _TALL_ASPECT * grid.columns else 1.6 * _ACROSS
    cell = max(grid.shape) / across
    order = np.argsort(-merit, kind="stable")
    order = order[
        (row[order] >= 0)
        & (row[order] < grid.rows)
        & (col[order] >= 0)
        & (col[order] < grid.columns)
    ]
    return np.asarray(
        order[np.unique(row[order] // cell * 1000 + col[order] // cell, return_index=True)[1]]
    )
