"""Draws the statistics of winds against sondes or other winds."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nwcd.verify.collocation_totals import ALL, LAYERS_PA, QUALITY_CLASSES, UNKNOWN

Row = Mapping[str, Any]
_COLOURS = dict(zip((ALL, *LAYERS_PA), ("#39424e", "#1f6fb2", "#2a9d6f", "#e08a1e"), strict=True))
_OFFSET = "best_fit_offset_hpa"
_TITLES = {
    "count": "Pairs",
    "nbias": "NBIAS (negative: too slow)",
    "nrmsvd": "NRMSVD",
    _OFFSET: "Wind less best fit, hPa, ± SD\n(negative: too high)",
}
_GROUP_WIDTH = 0.8  # of the space between two labels
_LABEL_MARGIN = 0.18
_LINE_LETTERS = 110


def draw_validation(report: Mapping[str, Any]) -> Figure:
    """Draw the report of `Validation`: a row of panels by channel, and one by quality index."""
    picture = Figure(figsize=(12, 7), dpi=110, layout="constrained")
    picture.suptitle(_title(report))
    if report["no_pairs"]:
        why = textwrap.fill(f"No pairs: {report['no_pairs']}", _LINE_LETTERS)
        picture.text(0.5, 0.5, why, ha="center")
        return picture

    by_channel = report["statistics"]
    by_quality = [row for row in report["statistics_by_quality"] if row["channel"] == ALL]
    channels = list(dict.fromkeys(row["channel"] for row in by_channel))
    present = {row["quality"] for row in by_quality}
    qualities = [name for name in (*QUALITY_CLASSES, UNKNOWN) if name in present]
    statistics = list(_TITLES)
    if not by_channel[0]["best_fit_count"]:
        statistics.remove(_OFFSET)

    panels = picture.subplots(2, len(statistics), sharex="col")
    for (upper, lower), statistic in zip(panels.T, statistics, strict=True):
        _bars(upper, by_channel, "channel", channels, statistic)
        _bars(lower, by_quality, "quality", qualities, statistic)
        upper.set_title(_TITLES[statistic])
    panels[0, 0].set_ylabel("Channel")
    panels[1, 0].set_ylabel("Quality index (%)")
    handles, layers = panels[0, 0].get_legend_handles_labels()
    picture.legend(handles, layers, loc="outside lower center", ncols=len(layers), title="Layer")
    return picture


def _title(report: Mapping[str, Any]) -> str:
    winds = report["winds"]
    limits = report["limits"]
    title = (
        f"{report['statistics'][0]['count']} pairs within {limits['max_distance_km']:g} km,"
        f" {limits['max_pressure_hpa']:g} hPa and {limits['max_time_minutes']:g} minutes"
    )
    if winds["first"]:
        title += f", from {winds['count']} winds of {winds['first']} to {winds['last']}"
    return title


def _bars(axes: Axes, rows: Sequence[Row], key: str, labels: list[str], statistic: str) -> None:
    """Draw a group of bars for each label, with a bar for each layer."""
    width = _GROUP_WIDTH / len(_COLOURS)
    for number, (layer, colour) in enumerate(_COLOURS.items()):
        own = [row for row in rows if row["layer"] == layer and row[statistic] is not None]
        if not own:
            continue
        shift = (number + 0.5) * width - _GROUP_WIDTH / 2
        spread = [row["best_fit_deviation_hpa"] for row in own] if statistic == _OFFSET else None
        bars = axes.barh(
            np.array([labels.index(row[key]) for row in own]) + shift,
            [row[statistic] for row in own],
            width,
            xerr=spread,
            color=colour,
            label=layer,
            error_kw={"ecolor": "#8a8f98", "elinewidth": 0.8},
        )
        if statistic == "count":  # a few pairs make a bar too short to see
            axes.bar_label(bars, fmt="%d", padding=2, fontsize=7)
            axes.margins(x=_LABEL_MARGIN)
    axes.axvline(0, color="black", linewidth=0.6)
    axes.set_yticks(range(len(labels)), labels)
    axes.set_ylim(len(labels) - 0.5, -0.5)
    axes.tick_params(labelbottom=True)
    axes.locator_params(axis="x", nbins=5)
    axes.grid(axis="x", linewidth=0.3)
    axes.set_axisbelow(True)
