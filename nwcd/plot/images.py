"""Products in their colours, forecasts beside what followed, and loops."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from PIL import Image

from nwcd.geo.grid import Grid
from nwcd.io.netcdf.forecast_reader import ForecastFile
from nwcd.model.arrays import Array
from nwcd.model.forecast import CLOUD_FREE
from nwcd.model.product import CLOUD_FREE_BIT, CLOUD_FREE_FLAGS, Product
from nwcd.plot import canvas
from nwcd.plot.colours import BORDERS, CLEAR_SKY, NO_DATA
from nwcd.plot.scales import RAIN_RATE, Scale, difference_scale, scale_of
from nwcd.plot.view import WHOLE, View
from nwcd.runtime.atomic import atomic
from nwcd.store.layout import iso

_WIDE_ASPECT = 1.6  # maps wider than this are stacked
_BORDERS_IN_RAIN = "#b4b4b4"  # the usual amber would pass for a heavy shower
_FRAME_MS = 450
_LAST_FRAME_MS = 1400
_PANELS_IN_SQUARE = 4
_ENSEMBLE_TITLES = {"_mean": "Mean", "_spread": "Spread", "_probability": "Probability of cloud"}
_SAME_OR_NOT = Scale(
    np.array([[245, 245, 245], [190, 30, 40]], np.uint8), (0, 1), class_names=("same", "different")
)


class Panel(NamedTuple):
    title: str
    values: Array
    scale: Scale
    clear: Array | None = None  # where a blank is a clear sky


def draw_product(product: Product, name: str, view: View = WHOLE) -> Figure:
    variable = product.variables[name]
    palette = product.palettes.get(f"{name}_pal")
    values = variable.values()
    scale = scale_of(
        name,
        variable.attributes,
        palette.counts if palette else None,
        flight_levels=view.flight_levels,
        values=values,
    )
    flag = product.variables.get(CLOUD_FREE_FLAGS.get(product.name, ""))
    clear = flagged_clear(flag.values()) if flag else None
    title = f"{product.satellite} {iso(product.slot)}: {variable.attributes.get('long_name', name)}"
    if np.isnan(values).all():
        title += " (no values in this slot)"
    picture, (axes,) = canvas.figure(view.part(product.grid))
    draw_panel(axes, product.grid, Panel(title, values, scale, clear), view)
    canvas.legend(picture, scale, axes)
    if flag and not scale.class_names:  # classes have their own colour for a clear sky
        _explain_blanks(picture, "no value")
    return picture


def draw_panel(axes: Axes, grid: Grid, panel: Panel, view: View, borders: str = BORDERS) -> None:
    _paint(axes, grid, panel, view)
    if panel.scale is RAIN_RATE:
        borders = _BORDERS_IN_RAIN
    canvas.frame(axes, view.part(grid), panel.title, sites=view.sites, borders=borders)


def flagged_clear(status_flag: Array) -> Array:
    """Return where the status flag of CTTH or CMIC, NaN where missing, says cloud-free."""
    return np.asarray(np.nan_to_num(status_flag).astype(np.uint16) & CLOUD_FREE_BIT != 0)


def draw_forecast(
    file: ForecastFile,
    lead: int,
    name: str,
    observed: Array | None,
    observed_clear: Array | None = None,
    view: View = WHOLE,
) -> Figure:
    """Show the observation and the difference beside the forecast, or else the analysis.

    An ensemble's mean has its spread beside it.
    """
    forecast = forecast_panel(file, lead, name, view)
    if observed is None:
        panels = [forecast_panel(file, 0, name, view), forecast]
    else:
        seen = Panel(
            f"Observed at {valid_at(file, lead)}", observed, forecast.scale, observed_clear
        )
        panels = [forecast, seen, _difference(forecast, seen)]
    spread = name.removesuffix("_mean") + "_spread"
    if name.endswith("_mean") and file.has(spread):
        panels.append(forecast_panel(file, lead, spread, view))
    if name.endswith("_spread"):  # an analysis has none
        panels = [forecast]
    picture, axes = forecast_figure(file, len(panels), view)
    for own, panel in zip(axes, panels, strict=True):
        draw_panel(own, file.grid, panel, view)
    canvas.legend(picture, forecast.scale, axes[:2])
    for own, panel in zip(axes[2:], panels[2:], strict=True):
        canvas.legend(picture, panel.scale, own)
    if file.has(CLOUD_FREE):
        _explain_blanks(picture, "no forecast")
    return picture


def forecast_figure(file: ForecastFile, count: int, view: View) -> tuple[Figure, list[Axes]]:
    grid = view.part(file.grid)
    if count == _PANELS_IN_SQUARE:
        picture, axes = canvas.figure(grid, columns=2, rows=2, width=12)
    elif count == 1 or grid.columns > _WIDE_ASPECT * grid.rows:
        picture, axes = canvas.figure(grid, rows=count, width=9)
    else:
        picture, axes = canvas.figure(grid, columns=count, width=13 if count == 2 else 16)
    members = f", {file.members} members" if file.members else ""
    picture.suptitle(f"{file.satellite} {file.region} {file.field}{members}, from {iso(file.slot)}")
    return picture, axes


def forecast_panel(file: ForecastFile, lead: int, name: str, view: View) -> Panel:
    variable = file.at(lead, name)
    values = variable.values()
    if values.shape != file.grid.shape:
        raise ValueError(f"its {name} is not one image a lead; try {file.main}")
    scale = scale_of(
        name,
        variable.attributes,
        file.palette(name),
        channel=file.field,
        flight_levels=view.flight_levels,
        values=values,
    )
    what = next((text for end, text in _ENSEMBLE_TITLES.items() if name.endswith(end)), "Forecast")
    title = f"{what} for {valid_at(file, lead)} (+{lead} min)"
    if lead == 0:
        title = f"Analysis at {valid_at(file, lead)}"
    clear = file.at(lead, CLOUD_FREE).counts == 1 if file.has(CLOUD_FREE) else None
    return Panel(title, values, scale, clear)


def valid_at(file: ForecastFile, lead: int) -> str:
    return f"{file.slot + timedelta(minutes=lead):%H:%M} UTC"


def _difference(forecast: Panel, seen: Panel) -> Panel:
    difference = forecast.values - seen.values
    clear = forecast.clear
    if clear is not None and seen.clear is not None:
        clear = clear | (seen.clear & np.isfinite(forecast.values))
    if forecast.scale.class_names:
        return Panel("Where they differ", np.abs(np.sign(difference)), _SAME_OR_NOT, clear)
    return Panel("Forecast minus observation", difference, difference_scale(forecast.scale), clear)


def loop_frames(file: ForecastFile, name: str, view: View = WHOLE) -> list[Image.Image]:
    """Draw the analysis and every lead."""
    analysis = forecast_panel(file, 0, name, view)
    frames = []
    picture, (axes,) = canvas.figure(view.part(file.grid), width=8)
    surface = FigureCanvasAgg(picture)
    draw_panel(axes, file.grid, analysis, view)
    canvas.legend(picture, analysis.scale, axes)
    if file.has(CLOUD_FREE):
        _explain_blanks(picture, "no forecast")
    for lead in file.leads:
        for layer in list(axes.images):
            layer.remove()
        panel = forecast_panel(file, lead, name, view)._replace(scale=analysis.scale)
        _paint(axes, file.grid, panel, view)
        axes.set_title(f"{file.satellite} {file.field}, {iso(file.slot)} +{lead} min")
        surface.draw()
        picture.set_layout_engine("none")  # or the map creeps from frame to frame
        frames.append(Image.fromarray(np.array(surface.buffer_rgba())[..., :3]))
    return frames


def _paint(axes: Axes, grid: Grid, panel: Panel, view: View) -> None:
    """Colour the values, and the pixels that lack one because the sky is clear."""
    values = view.cut(grid, panel.values)
    aspect = axes.get_aspect()
    canvas.paint(axes, values, panel.scale, aspect=aspect)
    if panel.clear is not None:
        clear = view.cut(grid, panel.clear) & np.isnan(values)
        blank = np.where(clear, np.float32(1), np.float32(np.nan))
        canvas.show(axes, blank, cmap=ListedColormap([CLEAR_SKY]), aspect=aspect)


def _explain_blanks(picture: Figure, void: str) -> None:
    keys = [Patch(color=CLEAR_SKY, label="clear"), Patch(color=NO_DATA, label=void)]
    picture.legend(handles=keys, loc="outside lower center", ncols=len(keys), frameon=False)


def save_loop(frames: Sequence[Image.Image], path: Path) -> Path:
    with atomic(path) as partial:
        pauses = [_FRAME_MS] * (len(frames) - 1) + [_LAST_FRAME_MS]
        frames[0].save(
            partial, "GIF", save_all=True, append_images=frames[1:], duration=pauses, loop=0
        )
    return path
