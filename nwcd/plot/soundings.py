"""Maps, a cross section and a profile of the sounder's products."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nwcd.geo.thermo import FREEZING_K
from nwcd.io.netcdf.gridded_reader import Gridded
from nwcd.model.arrays import Array
from nwcd.plot import canvas
from nwcd.plot.scales import INFRARED, scale_of
from nwcd.plot.view import WHOLE, View

_BOTTOM_HPA = 1025
_HEADROOM_HPA = 25
_USUAL_MAPS: tuple[str, ...] = ("tpw", "li", "ki", "skin_temperature")
_USUAL_MAPS += ("ishai_tpw", "ishai_li", "ishai_ki", "ishai_skt")


def draw_fields(
    file: Gridded,
    names: Sequence[str],
    place: tuple[float, float] | None,
    level_hpa: float,
    view: View = WHOLE,
) -> Figure:
    """The section runs along the row of ``place``, and the profile is that of its pixel."""
    names = names or [name for name in _USUAL_MAPS if name in file.names] or file.names[:4]
    profiled = bool(file.levels_hpa)
    grid = view.part(file.grid)
    panels = len(names)
    if profiled:
        panels += 2  # the section and the profile
    picture, axes = canvas.figure(grid, min(panels, 2), -(-panels // 2), 12 if panels > 1 else 9)
    picture.suptitle(
        f"{file.attributes.get('title', '')} {file.attributes.get('nominal_product_time', '')}"
    )
    for own, name in zip(axes, names, strict=False):
        values, about = file.read(name)
        title = str(about.get("long_name", name))
        if values.ndim == 3:
            level = int(np.argmin(np.abs(np.array(file.levels_hpa or [0]) - level_hpa)))
            values = values[level]
            if profiled:
                title += f" at {file.levels_hpa[level]:g} hPa"
        if "infrared" in file.names:
            canvas.paint(own, view.cut(file.grid, file.read("infrared")[0]), INFRARED)
        scale = scale_of(name, about, flight_levels=view.flight_levels, values=values)
        canvas.paint(own, view.cut(file.grid, values), scale)
        canvas.legend(picture, scale, own)
        canvas.frame(own, grid, title, shade=True, sites=view.sites)
    if profiled:
        temperature = file.read("temperature")[0]
        window, _ = file.grid.overlap(grid)
        known = np.zeros(file.grid.shape, bool)
        known[window] = np.isfinite(view.cut(file.grid, temperature)).any(0)
        row, column = _pixel(file, known, place)
        top, left = grid.corner_in(file.grid)
        axes[0].axhline(row - top, color="#e53935", linewidth=0.7)
        axes[0].plot(column - left, row - top, "o", color="#e53935", ms=4)
        _section(picture, axes[len(names)], file, temperature[:, row], row)
        _profile(axes[len(names) + 1], file, temperature[:, row, column], row, column)
    for spare in axes[panels:]:
        spare.remove()
    return picture


def _pixel(file: Gridded, known: Array, place: tuple[float, float] | None) -> tuple[int, int]:
    """Return the pixel with a profile that is nearest to a place, or to the middle of them all."""
    rows, columns = np.nonzero(known if known.any() else ~known)
    row, column = file.grid.pixel(*place) if place else (rows.mean(), columns.mean())
    if not np.isfinite(row):
        raise ValueError(f"latitude and longitude {place} are out of its satellite's sight")
    nearest = np.argmin((rows - row) ** 2 + (columns - column) ** 2)
    return int(rows[nearest]), int(columns[nearest])


def _section(picture: Figure, axes: Axes, file: Gridded, temperature: Array, row: int) -> None:
    lon = file.grid.latlon(row, np.arange(file.grid.columns))[1]
    levels = file.levels_hpa
    seen = np.isfinite(lon)
    lon = np.unwrap(lon[seen], period=360)
    mesh = axes.pcolormesh(
        lon,
        levels,
        file.read("relative_humidity")[0][:, row, seen],
        cmap="BrBG",
        vmin=0,
        vmax=100,
        shading="nearest",
    )
    if len(levels) > 1 and np.isfinite(temperature).any():
        axes.clabel(
            axes.contour(
                lon,
                levels,
                temperature[:, seen] - FREEZING_K,
                np.arange(-90, 50, 10),
                colors="k",
                linewidths=0.5,
            ),
            fontsize=7,
        )
    axes.set(
        ylim=(_BOTTOM_HPA, min(levels) - _HEADROOM_HPA),
        xlabel="longitude",
        ylabel="hPa",
        title="relative humidity and temperature (C) along the red line",
    )
    picture.colorbar(mesh, ax=axes, pad=0.015, aspect=30, label="%")


def _profile(axes: Axes, file: Gridded, temperature: Array, row: int, column: int) -> None:
    axes.plot(
        temperature - FREEZING_K, file.levels_hpa, "o-", color="#d1495b", ms=3, label="temperature"
    )
    axes.plot(
        file.read("dew_point")[0][:, row, column] - FREEZING_K,
        file.levels_hpa,
        "o-",
        color="#2a9d8f",
        ms=3,
        label="dew point",
    )
    lat, lon = file.grid.latlon(row, column)
    axes.set(
        ylim=(_BOTTOM_HPA, min(file.levels_hpa) - _HEADROOM_HPA),
        xlabel="degrees C",
        ylabel="hPa",
        title=f"profile at {lat:.2f}, {lon:.2f}",
    )
    axes.grid(linewidth=0.3)
    axes.legend()
