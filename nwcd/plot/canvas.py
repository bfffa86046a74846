"""What all pictures share: figures, the map's frame, coastlines and imagery."""

from __future__ import annotations

from collections.abc import Iterable
from functools import lru_cache
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from nwcd.geo.grid import Grid
from nwcd.geo.land import LandMask
from nwcd.model.arrays import Array
from nwcd.plot.colours import BORDERS, NO_DATA
from nwcd.plot.landmarks import Label, Place, landmarks, site_labels
from nwcd.plot.scales import Scale
from nwcd.runtime.atomic import atomic

matplotlib.rcParams.update({"text.parse_math": False, "font.size": 9, "axes.titlesize": 10})
SEA_AND_LAND = ["#16222f", "#2c3631"]
_GRATICULE = "#d5dde6"
_GRATICULE_GAPS = "#00000060"
_SITE = "#ff3df2"
_OUTLINE = [withStroke(linewidth=2, foreground="black")]
_MOST_SAMPLES = 1400
_LABEL_POINTS = 7
_WIDE_MAP_M = 2e6  # lines are finer beyond


def figure(
    grid: Grid, columns: int = 1, rows: int = 1, width: float = 10
) -> tuple[Figure, list[Axes]]:
    aspect = float(np.clip(grid.rows * grid.dy_m / (grid.columns * grid.dx_m), 0.3, 1.4))
    made = Figure(
        figsize=(width, rows * (width / columns * aspect * 0.84 + 0.5) + 0.4),
        dpi=110,
        layout="constrained",
    )
    return made, list(made.subplots(rows, columns, squeeze=False).flat)


def save(picture: Figure, path: Path) -> Path:
    with atomic(path) as partial:
        picture.savefig(partial, format=path.suffix[1:] or "png")
    return path


def frame(
    axes: Axes,
    grid: Grid,
    title: str,
    *,
    shade: bool = False,
    sites: Iterable[Place] = (),
    borders: str = BORDERS,
) -> None:
    """Finish a map. With ``shade``, land and sea are its background."""
    if shade:
        step, land = _land(grid)
        colours = ListedColormap(SEA_AND_LAND)
        show(axes, land, step, cmap=colours, vmin=0, vmax=1, zorder=-1)
    marks = landmarks(grid)
    axes.plot(*marks.graticule.T, ":", color=_GRATICULE, gapcolor=_GRATICULE_GAPS, lw=0.6, zorder=1)
    pen = 1.0 if max(grid.columns * grid.dx_m, grid.rows * grid.dy_m) > _WIDE_MAP_M else 1.6
    for lines, weight in ((marks.provinces, 0.3), (marks.countries, 0.65), (marks.coasts, 0.5)):
        width = pen * weight
        # Light on dark, to show on every colour.
        axes.plot(*lines.T, color="black", linewidth=2.2 * width, alpha=0.6, zorder=1)
        axes.plot(*lines.T, color=borders, linewidth=width, zorder=1)
    latitudes = [label for label in marks.latitudes if label.on_edge]
    longitudes = [label for label in marks.longitudes if label.on_edge]
    axes.set_yticks([label.row for label in latitudes], [label.text for label in latitudes])
    axes.set_xticks([label.column for label in longitudes], [label.text for label in longitudes])
    axes.tick_params(labelsize=_LABEL_POINTS, length=2, pad=2)
    for label in (*marks.latitudes, *marks.longitudes):
        if not label.on_edge:
            _write(axes, label, (0, 0), ha="center", va="center", fontsize=_LABEL_POINTS)
    for site in site_labels(grid, sites):
        axes.plot(site.column, site.row, "o", color=_SITE, mec="black", ms=5, zorder=5)
        if site.column < grid.columns / 2:
            _write(axes, site, (4, 3), ha="left")
        else:
            _write(axes, site, (-4, 3), ha="right")
    axes.set(
        xlim=(-0.5, grid.columns - 0.5),
        ylim=(grid.rows - 0.5, -0.5),
        title=title,
        facecolor=NO_DATA,
    )
    axes.set_aspect(grid.dy_m / grid.dx_m)


def show(axes: Axes, values: Array, step: int = 1, **style: Any) -> Any:
    more = -(-max(values.shape) // (2 * _MOST_SAMPLES))
    extent = (-0.5, values.shape[1] * step - 0.5, values.shape[0] * step - 0.5, -0.5)
    return axes.imshow(values[::more, ::more], extent=extent, interpolation="nearest", **style)


def colours_of(scale: Scale) -> dict[str, Any]:
    """Return the style that colours positions on a scale."""
    return {"cmap": ListedColormap(scale.colours / 255), "norm": Normalize(0, 1)}


def paint(axes: Axes, values: Array, scale: Scale, **style: Any) -> None:
    show(axes, scale.position(values), **colours_of(scale), **style)


def legend(picture: Figure, scale: Scale, axes: Any) -> None:
    colours = ScalarMappable(**colours_of(scale))
    bar = picture.colorbar(colours, ax=axes, shrink=0.85, pad=0.015, aspect=30, label=scale.unit)
    places, labels = zip(*scale.ticks, strict=True)
    bar.set_ticks(places, labels=labels, fontsize=8)
    if scale.downward:
        bar.ax.invert_yaxis()


def _write(axes: Axes, label: Label, offset_points: tuple[int, int], **style: Any) -> None:
    text = axes.annotate(
        label.text,
        (label.column, label.row),
        offset_points,
        textcoords="offset points",
        color="white",
        path_effects=_OUTLINE,
        zorder=6,
        **style,
    )
    text.set_in_layout(False)


@lru_cache(maxsize=4)
def _land(grid: Grid) -> tuple[int, Array]:
    """Return a step in pixels, and at each step 1 on land, 0 at sea and NaN in space."""
    step = -(-max(grid.shape) // _MOST_SAMPLES)
    lat, lon = grid.latlon(np.arange(0, grid.rows, step)[:, None], np.arange(0, grid.columns, step))
    if np.isnan(lat).all():
        return step, lat
    land = LandMask(float(np.nanmin(lat)), float(np.nanmax(lat))).at(lat, lon)
    return step, np.where(np.isnan(lat), np.nan, land)
