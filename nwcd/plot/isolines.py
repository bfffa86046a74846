"""The forecast as isolines over the analysis, and over what was then observed (EXIM ATBD 5)."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke
from scipy.ndimage import gaussian_filter

from nwcd.io.netcdf.forecast_reader import ForecastFile
from nwcd.model.arrays import Array
from nwcd.plot import canvas
from nwcd.plot.colours import CLEAR_SKY
from nwcd.plot.images import Panel, draw_panel, forecast_figure, forecast_panel, valid_at
from nwcd.plot.scales import FLIGHT_LEVEL, INFRARED, WATER_VAPOUR, Scale, in_greys
from nwcd.plot.view import View

# From the least cloudy level to the most.
_COLOURS = ("#ff6b6b", "#2ecc55", "#ffe600", "#22c7ff", "#d17bff", "#ff9d2e")
_INFRARED_LEVELS_C = (-7.5, -25, -40)  # EXIM ATBD 5
_WATER_VAPOUR_LEVELS_C = (-30, -40, -50)  # EXIM ATBD (2017) 5, there for the window channel
_USUAL_LEVELS = {"hPa": (700, 400, 250), "flight level": (100, 240, 340), "%": (50,)}
_CLOUD_IS_LESS = ("°C", "hPa")
_MASK_CLASSES = 2
_TINT = 0.28
_SMOOTHING = 1 / 400  # of the map's longer side, and at least a pixel


def draw_isolines(
    file: ForecastFile,
    lead: int,
    name: str,
    observed: Array | None,
    observed_clear: Array | None,
    levels: Sequence[float],
    view: View,
) -> Figure:
    """``levels`` are in the unit of the colour bar. The images are tinted beyond each."""
    forecast = forecast_panel(file, lead, name, view)
    scale = forecast.scale
    if len(scale.class_names) > _MASK_CLASSES:
        raise ValueError(f"its {name} is in classes, which have no isolines")
    # Signed, so that more is always cloudier.
    sign = -1 if scale.unit in _CLOUD_IS_LESS else 1
    signed_levels = np.unique(sign * np.array(levels or _usual_levels(scale), float))
    if len(signed_levels) > len(_COLOURS):
        raise ValueError(f"at most {len(_COLOURS)} isolines can be told apart")
    colours = _COLOURS[: len(signed_levels)]

    panels = [forecast_panel(file, 0, name, view)]
    if observed is not None:
        panels.append(Panel(f"Observed at {valid_at(file, lead)}", observed, scale, observed_clear))
    cloudiness = sign * scale.convert(forecast.values)
    if forecast.clear is not None:  # a line goes round the cloud
        cloudless = min(sign * stop for stop in scale.stops)
        cloudiness = np.where(forecast.clear & np.isnan(cloudiness), cloudless, cloudiness)
    cloudiness = view.cut(file.grid, cloudiness)

    picture, axes = forecast_figure(file, len(panels), view)
    greys = in_greys(scale, white_first=sign < 0)
    for own, panel in zip(axes, panels, strict=True):
        shown = view.cut(file.grid, sign * scale.convert(panel.values))
        band = (shown[..., None] >= signed_levels).sum(axis=-1, dtype=np.float32)
        band[band == 0] = np.nan
        tints = {"cmap": ListedColormap(colours), "vmin": 0.5, "vmax": len(colours) + 0.5}
        if not scale.class_names:  # a mask shows its one level as it is
            canvas.show(own, band, step=1, alpha=_TINT, zorder=0.5, **tints)
        _contour(own, cloudiness, signed_levels, colours)
        draw_panel(own, file.grid, panel._replace(scale=greys), view, borders="white")
    canvas.legend(picture, greys, axes)
    keys: list[Artist] = [
        Line2D([], [], color=colour, linewidth=2.5, label=_label(sign * level, scale))
        for colour, level in zip(colours, signed_levels, strict=True)
    ]
    if forecast.clear is not None:
        keys.append(Patch(color=CLEAR_SKY, label="clear"))
    title = f"Lines: {forecast.title}"
    if not scale.class_names:
        title += ". Tints: the same levels in the image"
    picture.legend(
        handles=keys,
        title=title,
        loc="outside lower center",
        ncols=len(keys),
        frameon=False,
    )
    return picture


def _label(level: float, scale: Scale) -> str:
    if scale.class_names:
        return " | ".join(scale.class_names)
    if scale is FLIGHT_LEVEL:
        return f"FL{level:03.0f}"
    return f"{level:g} {scale.unit}"


def _usual_levels(scale: Scale) -> Sequence[float]:
    if scale is INFRARED:
        return _INFRARED_LEVELS_C
    if scale is WATER_VAPOUR:
        return _WATER_VAPOUR_LEVELS_C
    if scale.class_names:
        return (float(np.mean(scale.stops)),)
    return _USUAL_LEVELS.get(scale.unit, scale.stops[1:-1:2][: len(_COLOURS)])


def _contour(axes: Axes, values: Array, levels: Array, colours: Sequence[str]) -> None:
    """Draw lines, smoothed so that they can be followed, and none where there is no forecast."""
    sigma = max(1.0, _SMOOTHING * max(values.shape))
    step = int(sigma)
    known = np.isfinite(values)
    weight = gaussian_filter(known.astype(np.float32), sigma)
    total = gaussian_filter(np.where(known, values, 0), sigma)
    smooth = np.ma.masked_array(total / np.where(known, weight, 1), ~known)[::step, ::step]
    if min(smooth.shape) > 1 and smooth.count():
        rows, columns = (np.arange(size) * step for size in smooth.shape)
        lines = axes.contour(
            columns, rows, smooth, levels, colors=colours, linewidths=1.6, linestyles="solid"
        )
        lines.set_path_effects([withStroke(linewidth=2.6, foreground="black")])
