"""`nwcd plot`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from nwcd.cli.options import parse_pair
from nwcd.model.errors import ConfigError

_FORMATS = (".png", ".pdf", ".svg", ".jpg", ".gif")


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
) -> None:
    """Draw a file, and print the picture's path. Its images are looked for beside it."""
    output = output or Path(file.with_suffix(".gif" if loop else ".png").name)
    if output.suffix.lower() not in _FORMATS or (loop and output.suffix.lower() != ".gif"):
        raise ConfigError(
            f"--output: end it in {'.gif for a loop' if loop else ', '.join(_FORMATS)}"
        )
    place = parse_pair("--at", at) if at else None
    from nwcd.plot.files import PlotOptions, draw_file

    options = PlotOptions(
        variables=tuple(variable or ()),
        lead=lead,
        other=image or observation,
        place=place,
        level_hpa=level,
    )
    print(draw_file(file, output, options))
