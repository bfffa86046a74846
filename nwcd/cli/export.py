"""`nwcd export`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Annotated

import typer

from nwcd.cli.options import Refusals
from nwcd.export.raster_options import RASTER_FORMATS, Bounds, RasterOptions
from nwcd.model.errors import ConfigError, InputError

_FORMATS = (*RASTER_FORMATS,)
_OWN = "the product's own"


def export(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Products or forecasts.")],
    format: Annotated[str, typer.Option(metavar="|".join(_FORMATS))] = "geotiff",
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="DIR", help="The folder to write to.")
    ] = Path(),
    crs: Annotated[
        str | None,
        typer.Option("--crs", metavar="CRS", help="EPSG:3035, PROJ or WKT.", show_default=_OWN),
    ] = None,
    bounds: Annotated[
        str | None,
        typer.Option(metavar="W,S,E,N", help="In the units of the CRS.", show_default=_OWN),
    ] = None,
    resolution: Annotated[
        float | None,
        typer.Option(metavar="SIZE", help="A pixel, in the units of the CRS.", show_default=_OWN),
    ] = None,
    variable: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Repeatable.", show_default="all")
    ] = None,
    lead: Annotated[
        list[int] | None, typer.Option(metavar="MINUTES", help="Repeatable.", show_default="all")
    ] = None,
    parallax: Annotated[
        bool, typer.Option("--parallax", help="Move clouds to above their ground, by the CTTH.")
    ] = False,
    cache: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Keep each grid's mapping here, for later calls."),
    ] = None,
) -> None:
    """Export files for a GIS, a web map or a spreadsheet, and print the new files' paths."""
    if format not in _FORMATS:
        raise ConfigError(f"--format: {format!r} is none of {', '.join(_FORMATS)}")
    options = RasterOptions(
        format=format,
        crs=crs,
        bounds=None if bounds is None else _parse_bounds(bounds),
        resolution=resolution,
        variables=tuple(variable or ()),
        leads=tuple(lead or ()),
        parallax=parallax,
    )
    from nwcd.export.rasters import export_rasters

    _export_each(files, lambda file: export_rasters(file, output, options, cache))


def _export_each(files: Sequence[Path], export_one: Callable[[Path], list[Path]]) -> None:
    """Go on past a file that is refused, and fail at the end."""
    refusals = Refusals()
    for file in files:
        try:
            for path in export_one(file):
                print(path)
        except InputError as error:
            refusals(error)
    if refusals.count:
        raise typer.Exit(1)


def _parse_bounds(text: str) -> Bounds:
    try:
        west, south, east, north = map(float, text.split(","))
    except ValueError:
        raise ConfigError(
            f"--bounds: {text!r} is not west, south, east and north; write them as -12,48,4,61"
        ) from None
    return west, south, east, north
