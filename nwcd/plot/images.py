"""Products in their palettes, forecasts beside what followed, and scores."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import timedelta
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from PIL import Image

from nwcd.io.netcdf.forecast_reader import ForecastFile
from nwcd.model.arrays import Array
from nwcd.model.forecast import CLOUD_FREE
from nwcd.model.product import CLOUD_FREE_BIT, CLOUD_FREE_FLAGS, Product
from nwcd.plot import canvas
from nwcd.runtime.atomic import atomic
from nwcd.store.layout import iso

_WIDE_ASPECT = 1.6  # maps wider than this are stacked
CLEAR_SKY = "#a08c68"  # khaki, apart from both the greys and the bright colours of the palettes
_FRAME_MS = 450
_LAST_FRAME_MS = 1400


def draw_product(product: Product, name: str) -> Figure:
    variable = product.variables[name]
    palette = product.palettes.get(f"{name}_pal")
    picture, (axes,) = canvas.figure(product.grid)
    image = canvas.show(
        axes, variable.values(), **canvas.style_of(variable, palette.counts if palette else None)
    )
    canvas.frame(
        axes,
        product.grid,
        f"{product.satellite} {iso(product.slot)}: {variable.attributes.get('long_name', name)}",
    )
    canvas.legend(picture, image, axes, variable.attributes)
    if flag := product.variables.get(CLOUD_FREE_FLAGS.get(product.name, "")):
        _show_clear(axes, variable.values(), flagged_clear(flag.values()))
        _explain_blanks(picture, "no value")
    return picture


def flagged_clear(status_flag: Array) -> Array:
    """Return where the status flag of CTTH or CMIC, NaN where missing, says cloud-free."""
    return np.asarray(np.nan_to_num(status_flag).astype(np.uint16) & CLOUD_FREE_BIT != 0)


def draw_forecast(
    file: ForecastFile,
    lead: int,
    name: str,
    observed: Array | None,
    observed_clear: Array | None = None,
) -> Figure:
    """Show the observation and the difference beside the forecast, or else the analysis."""
    analysis = file.at(0, name)
    forecast = file.at(lead, name).values()
    valid = file.slot + timedelta(minutes=lead)
    style = canvas.style_of(analysis, file.palette(name))
    about = analysis.attributes
    forecast_title = f"Forecast for {valid:%H:%M} (+{lead} min)"
    if observed is None:
        panels = {f"Analysis at {file.slot:%H:%M}": analysis.values(), forecast_title: forecast}
        clear_skies = [_clear_at(file, 0), _clear_at(file, lead)]
        count = len(panels)
    else:
        panels = {forecast_title: forecast, f"Observed at {valid:%H:%M}": observed}
        clear_skies = [_clear_at(file, lead), observed_clear]
        count = len(panels) + 1  # for the difference
    if file.grid.columns > _WIDE_ASPECT * file.grid.rows:
        picture, axes = canvas.figure(file.grid, rows=count, width=9)
    else:
        picture, axes = canvas.figure(file.grid, columns=count, width=13)
    picture.suptitle(f"{file.satellite} {file.region} {file.field}, from {iso(file.slot)}")
    for own, (title, values), clear in zip(axes, panels.items(), clear_skies, strict=False):
        image = canvas.show(own, values, **style)
        _show_clear(own, values, clear)
        canvas.frame(own, file.grid, title)
    canvas.legend(picture, image, axes[:2], about)
    if file.has(CLOUD_FREE):
        _explain_blanks(picture, "no forecast")
    if observed is not None:
        difference = forecast - observed
        classes = "flag_values" in about
        reach = canvas.limits(np.abs(difference))[1]
        if classes:
            canvas.show(axes[2], np.abs(np.sign(difference)), cmap="Reds", vmin=0, vmax=1.3)
        else:
            canvas.legend(
                picture,
                canvas.show(axes[2], difference, cmap="RdBu_r", vmin=-reach, vmax=reach),
                axes[2],
                about,
            )
        _show_clear(axes[2], forecast, clear_skies[0])
        if observed_clear is not None:
            _show_clear(axes[2], observed, observed_clear & np.isfinite(forecast))
        canvas.frame(
            axes[2], file.grid, "Where they differ" if classes else "Forecast minus observation"
        )
    return picture


def loop_frames(file: ForecastFile, name: str) -> list[Image.Image]:
    """Draw the analysis and every lead."""
    analysis = file.at(0, name)
    frames = []
    picture, (axes,) = canvas.figure(file.grid, width=8)
    style = canvas.style_of(analysis, file.palette(name))
    surface = FigureCanvasAgg(picture)
    image = canvas.show(axes, analysis.values(), **style)
    canvas.frame(axes, file.grid, "")
    canvas.legend(picture, image, axes, analysis.attributes)
    if file.has(CLOUD_FREE):
        _explain_blanks(picture, "no forecast")
    for lead in file.leads:
        for layer in list(axes.images):
            layer.remove()
        values = file.at(lead, name).values()
        canvas.show(axes, values, **style)
        _show_clear(axes, values, _clear_at(file, lead))
        axes.set_title(f"{file.satellite} {file.field}, {iso(file.slot)} +{lead} min")
        surface.draw()
        frames.append(Image.fromarray(np.array(surface.buffer_rgba())[..., :3]))
    return frames


def _clear_at(file: ForecastFile, lead: int) -> Array | None:
    return file.at(lead, CLOUD_FREE).counts == 1 if file.has(CLOUD_FREE) else None


def _show_clear(axes: Axes, values: Array, clear: Array | None) -> None:
    """Colour the pixels that lack a value because the sky is clear."""
    if clear is not None:
        blank = np.where(clear & np.isnan(values), np.float32(1), np.float32(np.nan))
        canvas.show(axes, blank, cmap=ListedColormap([CLEAR_SKY]))


def _explain_blanks(picture: Figure, void: str) -> None:
    keys = [Patch(color=CLEAR_SKY, label="clear"), Patch(color=canvas.NO_DATA, label=void)]
    picture.legend(handles=keys, loc="outside lower center", ncols=len(keys), frameon=False)


def save_loop(frames: Sequence[Image.Image], path: Path) -> Path:
    with atomic(path) as partial:
        pauses = [_FRAME_MS] * (len(frames) - 1) + [_LAST_FRAME_MS]
        frames[0].save(
            partial, "GIF", save_all=True, append_images=frames[1:], duration=pauses, loop=0
        )
    return path
