"""Pictures of Quick-IRS: on the region, or footprint by footprint."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nwcd.geo.grid import Grid
from nwcd.io.netcdf.gridded_reader import Gridded, open_gridded
from nwcd.io.netcdf.quick_irs_file import read_footprints
from nwcd.model.arrays import Array
from nwcd.model.errors import InputError
from nwcd.plot import canvas
from nwcd.plot.scales import BRIGHTNESS, BRIGHTNESS_DIFFERENCE, NORMALISED, Scale, scale_of
from nwcd.plot.swath_map import SwathMap
from nwcd.plot.view import WHOLE, View
from nwcd.sounder.quick_images import COLOURS, Recipe
from nwcd.sounder.spectra_mosaic import Quality

_SCALES: dict[str, Scale] = {
    Recipe.TEMPERATURE: BRIGHTNESS,
    Recipe.DIFFERENCE: BRIGHTNESS_DIFFERENCE,
    Recipe.CARBON_DIOXIDE: NORMALISED,
    Recipe.WATER_VAPOUR: NORMALISED,
}
_STATUS = "status_flag"
_WINDOW_PER_CM = 901.5
_MOST_COLUMNS = 3
_PANEL_INCHES = 5
_PANEL_ASPECT = 0.8
_MARGIN_PIXELS = 12
_MOST_PIXELS = 1000  # along a panel's side; more could not be seen

Read = Callable[[str], tuple[Array, dict[str, Any]]]


class _Panel(NamedTuple):
    title: str
    values: Array  # without a scale: red, green, blue and opacity, along the last axis
    scale: Scale | None


def draw_quick_images(path: Path, names: Sequence[str] = (), view: View = WHOLE) -> Figure:
    """Without an area, it shows the part of the region that was observed. Raises InputError."""
    with open_gridded(path) as file:
        grid = view.part(file.grid) if view.area else _observed_part(file)
        window, _ = file.grid.overlap(grid)
        step = -(-max(grid.shape) // _MOST_PIXELS)

        def read(name: str) -> tuple[Array, dict[str, Any]]:
            values, about = file.read(name)
            return values[window][::step, ::step].copy(), about

        panels = [_panel(name, read) for name in names or _usual(file.names)]
    columns = min(len(panels), _MOST_COLUMNS)
    rows = -(-len(panels) // columns)
    picture, axes = canvas.figure(grid, columns, rows, _PANEL_INCHES * max(columns, 2))
    for own, (title, values, scale) in zip(axes, panels, strict=False):
        if scale:
            canvas.show(own, scale.position(values), step, **canvas.colours_of(scale))
            canvas.legend(picture, scale, own)
        else:
            canvas.show(own, values, step)
        canvas.frame(own, grid, title, shade=True, sites=view.sites)
    return _finished(picture, axes[len(panels) :], file.attributes)


def draw_footprints(path: Path, names: Sequence[str] = (), view: View = WHOLE) -> Figure:
    """Draw on a map about their middle, as footprints may lie beyond a geostationary view."""
    attributes, variables = read_footprints(path)
    for name in names:
        if name not in (*variables, Recipe.COMPOSITE):
            raise InputError(path, f"it has no variable {name}; choose from {', '.join(variables)}")
    panels = [_panel(name, variables.__getitem__) for name in names or _usual(list(variables))]
    swath = SwathMap(variables["lat"][0], variables["lon"][0], view)
    columns = min(len(panels), _MOST_COLUMNS)
    rows = -(-len(panels) // columns)
    size = (_PANEL_INCHES * max(columns, 2), _PANEL_INCHES * rows * _PANEL_ASPECT)
    picture = Figure(figsize=size, dpi=110, layout="constrained")
    axes = list(picture.subplots(rows, columns, squeeze=False).flat)
    for own, (title, values, scale) in zip(axes, panels, strict=False):
        if scale:
            swath.scatter(own, title, scale.position(values), **canvas.colours_of(scale))
            canvas.legend(picture, scale, own)
        else:
            swath.scatter(own, title, values)
    return _finished(picture, axes[len(panels) :], attributes)


def _usual(names: Sequence[str]) -> list[str]:
    """Return the composite, the channel nearest to the window, the differences and the layers."""

    def from_window(name: str) -> float:
        return abs(float(name.partition("_")[2].replace("p", ".")) - _WINDOW_PER_CM)

    def made_by(*recipes: Recipe) -> list[str]:
        return [name for name in names if name.partition("_")[0] in recipes]

    window = min(made_by(Recipe.TEMPERATURE), key=from_window)
    derived = made_by(Recipe.DIFFERENCE, Recipe.CARBON_DIOXIDE, Recipe.WATER_VAPOUR)
    return [Recipe.COMPOSITE, window, *derived, _STATUS]


def _panel(name: str, read: Read) -> _Panel:
    if name == Recipe.COMPOSITE:
        beams = np.stack([read(f"{name}_{colour}")[0] for colour in COLOURS], -1)
        opacity = np.isfinite(beams).all(-1, keepdims=True)
        return _Panel("composite", np.concatenate([np.nan_to_num(beams), opacity], -1), None)
    values, about = read(name)
    scale = _SCALES.get(name.partition("_")[0]) or scale_of(name, about, values=values)
    if name == _STATUS:
        values = np.where(values == Quality.NOT_OBSERVED, np.nan, values)
    return _Panel(str(about.get("long_name", name)), values, scale)


def _observed_part(file: Gridded) -> Grid:
    observed = file.read(_STATUS)[0] != Quality.NOT_OBSERVED
    rows = np.flatnonzero(observed.any(1))
    columns = np.flatnonzero(observed.any(0))
    if not rows.size:
        return file.grid
    top = max(int(rows[0]) - _MARGIN_PIXELS, 0)
    left = max(int(columns[0]) - _MARGIN_PIXELS, 0)
    bottom = min(int(rows[-1]) + 1 + _MARGIN_PIXELS, file.grid.rows)
    right = min(int(columns[-1]) + 1 + _MARGIN_PIXELS, file.grid.columns)
    return file.grid.window(top, left, bottom - top, right - left)


def _finished(picture: Figure, spare: Sequence[Axes], attributes: Mapping[str, Any]) -> Figure:
    for axes in spare:
        axes.remove()
    period = f"{attributes['time_coverage_start']} to {attributes['time_coverage_end']}"
    picture.suptitle(f"{attributes['title']}, {period}")
    return picture
