"""Gridded winds: a map for each layer and field, under the layer's barbs."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nwcd.geo.grid import Grid
from nwcd.model.errors import ConfigError
from nwcd.model.gridded_winds import QUANTITIES, GriddedWinds, node_places
from nwcd.plot import canvas
from nwcd.plot.scales import scale_of
from nwcd.plot.view import WHOLE, View

_SIGNED = ("divergence", "vorticity")
_KNOTS_PER_MS = 1.943844
_BARBS_ACROSS = 16
_STEP_DEG = 0.01
_PA_PER_HPA = 100
_PANEL_INCHES = 5
_WIDE_PANEL_INCHES = 9
_WIDE_ASPECT = 1.4  # columns over rows


def draw_gridded_winds(
    gridded: GriddedWinds,
    heading: str,
    names: Sequence[str] = (),
    view: View = WHOLE,
    layer_hpa: tuple[float, float] | None = None,
) -> Figure:
    """Draw these variables, or else divergence and vorticity. Raises ConfigError."""
    names = names or _SIGNED
    for name in names:
        if name not in QUANTITIES:
            raise ConfigError(f"gridded winds have no {name}; choose from {', '.join(QUANTITIES)}")
    edges_hpa = gridded.layer_edges_pa / _PA_PER_HPA
    top, bottom = layer_hpa or (0, np.inf)
    layers = np.flatnonzero((edges_hpa[1:] > top) & (edges_hpa[:-1] < bottom))
    if not len(layers):
        raise ConfigError(f"the file's layers reach from {edges_hpa[0]:g} to {edges_hpa[-1]:g} hPa")
    fields = {
        q.field: view.cut(gridded.grid, getattr(gridded, q.field)) for q in QUANTITIES.values()
    }
    gridded = replace(gridded, grid=view.part(gridded.grid), **fields)
    picture, panels = _panels(gridded.grid, len(names), len(layers))
    picture.suptitle(f"{heading}: gridded winds, in knots")
    for name, own in zip(names, panels, strict=True):
        values = fields[QUANTITIES[name].field]
        scale = scale_of(name, {}, flight_levels=view.flight_levels)
        for layer, axes in zip(layers, own, strict=True):
            canvas.paint(axes, values[layer], scale)
            title = f"{edges_hpa[layer]:g} to {edges_hpa[layer + 1]:g} hPa: {name}"
            _barbs(axes, gridded, int(layer))
            if np.isnan(values[layer]).all():
                title += " (too few winds)"
            canvas.frame(axes, gridded.grid, title.replace("_", " "), shade=True, sites=view.sites)
        canvas.legend(picture, scale, own)
    return picture


def _panels(grid: Grid, variables: int, layers: int) -> tuple[Figure, list[list[Axes]]]:
    """Return each variable's maps: side by side, or one above another if the region is wide."""
    if layers == 1 or grid.columns > _WIDE_ASPECT * grid.rows:
        picture, axes = canvas.figure(grid, variables, layers, _WIDE_PANEL_INCHES * variables)
        return picture, [axes[number::variables] for number in range(variables)]
    picture, axes = canvas.figure(grid, layers, variables, _PANEL_INCHES * layers)
    return picture, [axes[first : first + layers] for first in range(0, len(axes), layers)]


def _barbs(axes: Axes, gridded: GriddedWinds, layer: int) -> None:
    """Draw one barb in each block of nodes that has a wind."""
    grid = gridded.grid
    block = math.ceil(max(grid.shape) / _BARBS_ACROSS)
    row, col = np.nonzero(np.isfinite(gridded.u_ms[layer]))
    if not len(row):
        return
    corners_first = np.argsort(np.hypot(row % block, col % block))
    blocks = row // block * grid.columns + col // block
    shown = corners_first[np.unique(blocks[corners_first], return_index=True)[1]]
    row = row[shown]
    col = col[shown]
    u_ms = gridded.u_ms[layer, row, col]
    v_ms = gridded.v_ms[layer, row, col]

    # A barb points along the map, on which north is not straight up.
    lat_deg, lon_deg = (degrees[row, col] for degrees in node_places(grid))
    bearing = np.arctan2(u_ms, v_ms)
    end_row, end_col = grid.pixel(
        lat_deg + _STEP_DEG * np.cos(bearing),
        lon_deg + _STEP_DEG * np.sin(bearing) / np.cos(np.radians(lat_deg)),
    )
    angle = np.arctan2(row - end_row, end_col - col)
    knots = _KNOTS_PER_MS * np.hypot(u_ms, v_ms)
    parts = (col, row, knots * np.cos(angle), knots * np.sin(angle))
    # Dark on light, to show on the colours and on the void alike.
    for colour, width in (("white", 1.7), ("black", 0.7)):
        axes.barbs(
            *parts, length=4.8, linewidth=width, color=colour, zorder=2, flip_barb=lat_deg < 0
        )
