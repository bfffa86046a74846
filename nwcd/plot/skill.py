"""The scores of single forecasts and of ensembles, with reliability diagrams, in one picture."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

Rows = Sequence[Mapping[str, Any]]

_COLOURS = {"ensemble": "#c8551b", "single": "#1f6fb2", "persistence": "#8a8f98"}
_SINGLE_INCHES = 1.9
_ENSEMBLE_INCHES = 3.2


def draw_skill(singles: Rows, ensembles: Rows) -> Figure:
    """Draw a line of panels for each region and field."""
    lines = [(_draw_single, rows, _SINGLE_INCHES) for rows in _grouped(singles)]
    for rows in _grouped(ensembles):
        draw = _draw_probability if "brier" in rows[0] else _draw_spread
        lines.append((draw, rows, _ENSEMBLE_INCHES))
    heights = [inches for _, _, inches in lines]
    picture = Figure(figsize=(11, 0.5 + sum(heights)), dpi=110, layout="constrained")
    grid = picture.add_gridspec(len(lines), 1, height_ratios=heights)
    for index, (draw, rows, _) in enumerate(lines):
        part = picture.add_subfigure(grid[index])
        draw(part, rows)
        part.axes[0].set_ylabel(rows[0]["region"])
    if singles:
        picture.axes[0].legend()
    return picture


def _grouped(rows: Rows) -> list[Rows]:
    keys = ("region", "field", "members", "scored_as")
    return [list(own) for _, own in groupby(rows, lambda row: [row.get(key) for key in keys])]


def _curve(axes: Axes, rows: Rows, values: list[float | None], label: str, colour: str) -> None:
    leads = [row["lead"] for row in rows]
    axes.plot(leads, np.array(values, float), "o-", color=colour, label=label, ms=3)
    axes.set_xlabel("lead (min)")


def _draw_single(part: SubFigure, rows: Rows) -> None:
    for axes, score in zip(part.subplots(1, 4), ("rmse", "bias", "csi", "fss"), strict=True):
        for who, kind in (("forecast", "single"), ("persistence", "persistence")):
            _curve(axes, rows, [row[who][score] for row in rows], who, _COLOURS[kind])
        title = f"{rows[0]['field']} {score.upper()}"
        if score in ("csi", "fss"):
            title += f" ({rows[0]['threshold']})"
        axes.set_title(title)


def _draw_beside(axes: Axes, rows: Rows, score: str, title: str) -> None:
    for who, colour in _COLOURS.items():
        _curve(axes, rows, [row[score][who] for row in rows], who, colour)
    axes.set(title=f"{rows[0]['field']} {title}", ylim=(0, None))
    axes.legend()


def _draw_spread(part: SubFigure, rows: Rows) -> None:
    crps, spread = part.subplots(1, 2)
    title = f"CRPS of {rows[0]['members']} members"
    if rows[0]["scored_as"] == "normal":
        title += ", as a normal distribution"
    _draw_beside(crps, rows, "crps", title)
    _curve(spread, rows, [row["spread"] for row in rows], "spread", _COLOURS["ensemble"])
    _curve(spread, rows, [row["rmse"] for row in rows], "RMSE of the mean", "black")
    spread.set(title="Spread against error", ylim=(0, None))
    spread.legend()


def _draw_probability(part: SubFigure, rows: Rows) -> None:
    brier, diagram, usage = part.subplots(1, 3)
    _draw_beside(brier, rows, "brier", "Brier score")
    diagram.plot([0, 1], [0, 1], "--", color=_COLOURS["persistence"], lw=1)
    colours = colormaps["viridis"](np.linspace(0, 0.9, len(rows)))
    for row, colour in zip(rows, colours, strict=True):
        points = row["reliability"]
        probabilities = [point["probability"] for point in points]
        for axes, name in ((diagram, "frequency"), (usage, "pixels")):
            values = [point[name] for point in points]
            axes.plot(probabilities, values, "o-", color=colour, ms=3, label=f"+{row['lead']} min")
    diagram.set(title="Reliability", xlabel="probability of cloud", ylabel="observed frequency")
    usage.set(title="Pixels in each class", xlabel="probability of cloud", yscale="log")
    usage.yaxis.set_major_formatter("{x:.0f}")
    usage.yaxis.set_minor_formatter("")
    usage.legend(fontsize="small", ncols=2)
