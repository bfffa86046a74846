"""What all pictures share: figures, the map's frame, coastlines and imagery."""

from __future__ import annotations

from functools import lru_cache
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm, ListedColormap, Normalize
from matplotlib.figure import Figure

from nwcd.geo.grid import Grid
from nwcd.geo.land import LandMask
from nwcd.model.arrays import Array
from nwcd.model.product import Variable
from nwcd.runtime.atomic import atomic

matplotlib.rcParams.update({"text.parse_math": False, "font.size": 9, "axes.titlesize": 10})
NO_DATA = "#39424e"
_GREYS = {"K": "gray_r", "%": "gray"}  # by unit: cold and bright are white
_MOST_SAMPLES = 1400
_STRETCH_PERCENTILES = (0.5, 99.5)
_STRETCH_SAMPLES = 100_000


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


def frame(axes: Axes, grid: Grid, title: str, *, shade: bool = False) -> None:
    """Finish a map. With ``shade``, land and sea are its background."""
    step, lat, lon, land = _surface(grid)
    rows, columns = (np.arange(size) * step for size in land.shape)
    if shade:
        show(
            axes,
            np.where(np.isnan(lat), np.nan, land),
            step,
            cmap=ListedColormap(["#16222f", "#2c3631"]),
            vmin=0,
            vmax=1,
            zorder=-1,
        )
    if min(land.shape) > 1:
        if land.any() and not land.all():
            axes.contour(
                columns,
                rows,
                np.ma.masked_where(np.isnan(lat), land),
                [0.5],
                colors="#f2c14e",
                linewidths=0.6,
            )
        for angle, origin in (
            (lat, 0),
            ((lon - grid.longitude_deg + 180) % 360 - 180, grid.longitude_deg),
        ):
            span = np.nanmax(angle) - np.nanmin(angle)
            every = next((n for n in (1, 2, 5, 10) if span < 6 * n), 20)
            levels = np.arange(-360, 360, every) - origin
            axes.contour(
                columns, rows, angle, levels, colors="#8fa3b8", linewidths=0.3, linestyles="dotted"
            )
    axes.set(
        xlim=(-0.5, grid.columns - 0.5),
        ylim=(grid.rows - 0.5, -0.5),
        xticks=[],
        yticks=[],
        title=title,
        facecolor=NO_DATA,
    )
    axes.set_aspect(grid.dy_m / grid.dx_m)


def show(axes: Axes, values: Array, step: int = 1, **style: Any) -> Any:
    more = -(-max(values.shape) // (2 * _MOST_SAMPLES))
    extent = (-0.5, values.shape[1] * step - 0.5, values.shape[0] * step - 0.5, -0.5)
    return axes.imshow(values[::more, ::more], extent=extent, interpolation="nearest", **style)


def limits(values: Array) -> tuple[float, float]:
    known = values[np.isfinite(values)]
    if not known.size:
        return 0.0, 1.0
    sample = known[:: known.size // _STRETCH_SAMPLES + 1]
    low, high = np.percentile(sample, _STRETCH_PERCENTILES)
    return float(low), float(high if high > low else low + 1)


def style_of(variable: Variable, palette: Array | None) -> dict[str, Any]:
    """Return the colours of a variable: its palette, or greys as forecasters know them."""
    about = variable.attributes
    if palette is None:
        return {
            "cmap": _GREYS.get(about.get("units", ""), "viridis"),
            "norm": Normalize(*limits(variable.values())),
        }
    if "flag_values" in about and "scale_factor" not in about:
        classes = np.atleast_1d(about["flag_values"]).astype(int)
        return {
            "cmap": ListedColormap(palette[classes] / 255),
            "norm": BoundaryNorm(np.append(classes, classes[-1] + 1) - 0.5, len(classes)),
        }
    counts = np.asarray(about.get("valid_range", (0, 255)))
    span = counts * about.get("scale_factor", 1) + about.get("add_offset", 0)
    return {"cmap": ListedColormap(palette / 255), "norm": Normalize(*span)}


def legend(picture: Figure, image: Any, axes: Any, about: Any) -> None:
    bar = picture.colorbar(
        image,
        ax=axes,
        shrink=0.85,
        pad=0.015,
        aspect=30,
        label=str(about.get("units", "")).strip("1"),
    )
    words = str(about.get("flag_meanings", "")).split()
    if isinstance(image.norm, BoundaryNorm) and len(words) == image.cmap.N:
        names = [
            word.replace("High_semitransparent", "Cirrus,").replace("_", " ")[:34] for word in words
        ]
        bar.set_ticks(list(np.atleast_1d(about["flag_values"])), labels=names, fontsize=7)
        bar.minorticks_off()


@lru_cache(maxsize=4)
def _surface(grid: Grid) -> tuple[int, Array, Array, Array]:
    step = -(-max(grid.shape) // _MOST_SAMPLES)
    lat, lon = grid.latlon(np.arange(0, grid.rows, step)[:, None], np.arange(0, grid.columns, step))
    return step, lat, lon, LandMask(float(np.nanmin(lat)), float(np.nanmax(lat))).at(lat, lon)
