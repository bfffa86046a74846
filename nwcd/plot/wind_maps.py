"""Winds as barbs, and trajectories as lines, coloured by height."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from nwcd.geo.grid import Grid
from nwcd.io.netcdf.wind_reader import Heading, TrajectoryFile, WindFile
from nwcd.model.arrays import Array
from nwcd.model.errors import ConfigError
from nwcd.model.instruments import SATELLITES
from nwcd.plot import canvas
from nwcd.plot.scales import FLIGHT_LEVEL, PRESSURE, Scale
from nwcd.plot.view import View
from nwcd.store.layout import iso

_KNOTS = 1.943844
_ACROSS = 28
_TALL_ASPECT = 0.65  # rows over columns
_MARGIN_PIXELS = 10
_PA_PER_HPA = 100


class Backdrop(NamedTuple):
    """The image under the winds."""

    grid: Grid
    values: Array
    scale: Scale


@dataclass(frozen=True)
class WindChoice:
    layer_hpa: tuple[float, float] | None = None  # top and bottom
    channel: str = ""

    def in_layer(self, pressure_pa: Array) -> Array:
        top, bottom = self.layer_hpa or (0, np.inf)
        return np.asarray((pressure_pa > top * _PA_PER_HPA) & (pressure_pa <= bottom * _PA_PER_HPA))

    def of_channel(self, channels: Array) -> Array:
        """Raises ConfigError if there are winds, but none of the channel."""
        if not self.channel:
            return np.ones(len(channels), bool)
        chosen = channels == self.channel.upper()
        if len(channels) and not chosen.any():
            present = ", ".join(np.unique(channels))
            raise ConfigError(f"the file has no winds of {self.channel}; choose from {present}")
        return np.asarray(chosen)

    def describe(self) -> str:
        words = f" of {self.channel.upper()}" if self.channel else ""
        if self.layer_hpa and self.layer_hpa[0] <= 0:
            words += f" above {self.layer_hpa[1]:g} hPa"
        elif self.layer_hpa:
            words += f" from {self.layer_hpa[0]:g} to {self.layer_hpa[1]:g} hPa"
        return words


def draw_winds(
    file: WindFile,
    backdrop: Backdrop | None,
    view: View,
    choice: WindChoice,
) -> Figure:
    winds = file.winds
    grid = view.part(_grid(file, winds.lat_deg, winds.lon_deg, backdrop))
    row, col = grid.pixel(winds.lat_deg, winds.lon_deg)
    end_row, end_col = grid.pixel(winds.end_lat_deg, winds.end_lon_deg)
    chosen = choice.in_layer(winds.pressure_pa) & choice.of_channel(file.channels)
    chosen &= _on_map(grid, row, col)
    shown = _thinned(grid, row, col, np.nan_to_num(winds.qi_no_forecast), chosen)
    # A barb points along the map, on which north is not straight up.
    scale = (
        _KNOTS
        * np.hypot(winds.u_ms, winds.v_ms)
        / np.maximum(np.hypot(end_row - row, end_col - col), 1e-9)
    )
    what = f"{len(shown)} of {chosen.sum()} winds{choice.describe()}, in knots"
    picture, axes, heights = _map(file, grid, backdrop, what, view)
    parts = (
        col,
        row,
        (end_col - col) * scale,
        (row - end_row) * scale,
        heights.position(winds.pressure_pa),
    )
    if len(shown):
        barbs = axes.barbs(
            *(part[shown] for part in parts),
            length=5.2,
            linewidth=1.1,
            flip_barb=winds.lat_deg[shown] < 0,
            zorder=2,
            **canvas.colours_of(heights),
        )
        barbs.set_path_effects([withStroke(linewidth=2, foreground="black")])
    return picture


def draw_trajectories(
    file: TrajectoryFile,
    backdrop: Backdrop | None,
    view: View,
    choice: WindChoice,
) -> Figure:
    grid = view.part(_grid(file, file.lat_deg, file.lon_deg, backdrop))
    row, col = grid.pixel(file.lat_deg, file.lon_deg)
    chosen = choice.in_layer(file.pressure_pa[:, -1]) & _on_map(grid, row[:, -1], col[:, -1])
    shown = _thinned(grid, row[:, -1], col[:, -1], np.isfinite(row).sum(1), chosen)
    what = f"{len(shown)} of {chosen.sum()} trajectories{choice.describe()}; dots are their ends"
    picture, axes, heights = _map(file, grid, backdrop, what, view)
    height = heights.position(file.pressure_pa[shown, -1])
    colours = canvas.colours_of(heights)
    lines = LineCollection(
        list(np.stack([col[shown], row[shown]], -1)), array=height, linewidths=1.2, **colours
    )
    axes.add_collection(lines, autolim=False)
    axes.scatter(col[shown, -1], row[shown, -1], 7, height, zorder=2, **colours)
    return picture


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


def _map(
    file: Heading, grid: Grid, backdrop: Backdrop | None, what: str, view: View
) -> tuple[Figure, Axes, Scale]:
    """Return a map with its bar of heights."""
    picture, (axes,) = canvas.figure(
        grid, width=9 if grid.rows > _TALL_ASPECT * grid.columns else 13
    )
    if backdrop:
        canvas.paint(axes, view.cut(backdrop.grid, backdrop.values), backdrop.scale, alpha=0.75)
    title = f"{file.satellite} {file.region} {iso(file.slot)}: {what}"
    canvas.frame(axes, grid, title, shade=not backdrop, sites=view.sites)
    heights = FLIGHT_LEVEL if view.flight_levels else PRESSURE
    canvas.legend(picture, heights, axes)
    return picture, axes, heights


def _on_map(grid: Grid, row: Array, col: Array) -> Array:
    return np.asarray((row >= 0) & (row < grid.rows) & (col >= 0) & (col < grid.columns))


def _thinned(grid: Grid, row: Array, col: Array, merit: Array, chosen: Array) -> Array:
    """Return the best one in each cell of the map."""
    across = _ACROSS if grid.rows > _TALL_ASPECT * grid.columns else 1.6 * _ACROSS
    cell = max(grid.shape) / across
    order = np.argsort(-merit, kind="stable")
    order = order[chosen[order]]
    return np.asarray(
        order[np.unique(row[order] // cell * 1000 + col[order] // cell, return_index=True)[1]]
    )
