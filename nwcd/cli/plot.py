"""`nwcd plot`."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Annotated

import typer

from nwcd.cli.options import DEFAULT_ROOT, ConfigOption, RootOption, optional_config, parse_pair
from nwcd.model.errors import ConfigError

_FORMATS = (".png", ".pdf", ".svg", ".jpg", ".gif")
_LAYERS_HPA = {"high": (0, 400), "medium": (400, 700), "low": (700, 1100)}


def plot(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE", help="Winds, trajectories, a product, a forecast or soundings."
        ),
    ],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", show_default="FILE's name, here, as .png"),
    ] = None,
    variable: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="What to draw; for soundings, repeatable."),
    ] = None,
    lead: Annotated[
        int | None,
        typer.Option(metavar="MINUTES", show_default="the longest that has been observed"),
    ] = None,
    loop: Annotated[
        bool, typer.Option("--loop", help="Animate a forecast's leads as a GIF.")
    ] = False,
    image: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="An EXIM file whose analysis goes under winds."),
    ] = None,
    observation: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The later file to show beside a forecast.")
    ] = None,
    at: Annotated[
        str | None, typer.Option(metavar="LAT,LON", help="Where soundings are cut and profiled.")
    ] = None,
    level: Annotated[
        float, typer.Option(metavar="HPA", help="The level at which profiles are mapped.")
    ] = 700,
    area: Annotated[
        str | None,
        typer.Option(metavar="W,S,E,N", help="Draw only this part, in degrees east and north."),
    ] = None,
    layer: Annotated[
        str | None,
        typer.Option("--layer", metavar="LAYER", help="Of winds: high, medium, low or HPA,HPA."),
    ] = None,
    channel: Annotated[
        str | None, typer.Option(metavar="NAME", help="Draw only this channel's winds.")
    ] = None,
    flight_levels: Annotated[
        bool, typer.Option("--flight-levels", help="Show pressures as flight levels, not hPa.")
    ] = False,
    isolines: Annotated[
        bool, typer.Option("--isolines", help="Draw a forecast as lines over the observations.")
    ] = False,
    isoline: Annotated[
        list[float] | None,
        typer.Option(metavar="VALUE", help="A line's level, in the bar's unit; repeatable."),
    ] = None,
    root: RootOption = DEFAULT_ROOT,
    config: ConfigOption = None,
) -> None:
    """Draw a file, and print the picture's path. Its images are looked for beside it.

    The sites of the configuration, if there is one, are marked.
    """
    output = output or Path(file.with_suffix(".gif" if loop else ".png").name)
    if output.suffix.lower() not in _FORMATS or (loop and output.suffix.lower() != ".gif"):
        raise ConfigError(
            f"--output: end it in {'.gif for a loop' if loop else ', '.join(_FORMATS)}"
        )
    place = parse_pair("--at", at) if at else None
    levels = tuple(isoline or ()) if isolines or isoline else None
    if levels is not None and output.suffix.lower() == ".gif":
        raise ConfigError("--isolines draws one lead; leave out --loop, and end --output in .png")
    bounds = _parse_area(area) if area else None
    layer_hpa = _parse_layer(layer) if layer else None
    settings = optional_config(root, config)
    from nwcd.plot.files import PlotOptions, draw_file
    from nwcd.plot.view import View
    from nwcd.plot.wind_maps import WindChoice

    options = PlotOptions(
        variables=tuple(variable or ()),
        lead=lead,
        other=image or observation,
        place=place,
        level_hpa=level,
        view=View(bounds, tuple(settings.sites) if settings else (), flight_levels),
        winds=WindChoice(layer_hpa, channel or ""),
        isolines=levels,
    )
    print(draw_file(file, output, options))


def _parse_area(text: str) -> tuple[float, float, float, float]:
    wrong = ConfigError(
        f"--area: {text!r} is not west, south, east and north in degrees; write it as -11,49,2,61"
    )
    try:
        west, south, east, north = map(float, text.split(","))
    except ValueError:
        raise wrong from None
    if not (-90 <= south < north <= 90 and math.isfinite(east - west) and west != east):
        raise wrong
    return west, south, east, north


def _parse_layer(text: str) -> tuple[float, float]:
    if text.lower() in _LAYERS_HPA:
        return _LAYERS_HPA[text.lower()]
    try:
        top, bottom = sorted(parse_pair("--layer", text))
    except ConfigError:
        raise ConfigError(
            f"--layer: {text!r} is not {', '.join(_LAYERS_HPA)} or two pressures, as 200,350"
        ) from None
    return top, bottom
