"""`nwcd export`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Annotated

import typer

from nwcd.cli import export_points
from nwcd.cli.options import Refusals
from nwcd.export.raster_options import RASTER_FORMATS, Bounds, RasterOptions
from nwcd.export.wind_options import WIND_FORMATS, WindOptions
from nwcd.model.errors import ConfigError, InputError, OutsideError

_FORMATS = (*RASTER_FORMATS, *WIND_FORMATS, "json")
_DEGREES = ("EPSG:4326", "OGC:CRS84")
_OWN = "the product's own"


def export(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Products or forecasts.")],
    format: Annotated[
        str | None,
        typer.Option(metavar="|".join(_FORMATS), show_default="geotiff, or csv for sites"),
    ] = None,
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
    at: export_points.AtOption = None,
    config: export_points.SitesOption = None,
    quality: export_points.QualityOption = None,
    layer: export_points.LayerOption = None,
    channel: export_points.ChannelOption = None,
    spacing: export_points.SpacingOption = None,
) -> None:
    """Export files for a GIS, a web map or a spreadsheet, and print the new files' paths."""
    format = format or ("csv" if at or config else "geotiff")
    if format not in _FORMATS:
        raise ConfigError(f"--format: {format!r} is none of {', '.join(_FORMATS)}")
    of_winds = {"quality": quality, "layer": layer, "channel": channel, "spacing": spacing}
    of_images = {"resolution": resolution, "variable": variable, "lead": lead, "parallax": parallax}
    if at or config or format == "json":
        _refuse("sites", crs=crs, bounds=bounds, **of_winds, **of_images)
        export_points.export_site_tables(files, at or (), config, output, format)
        return
    if format in WIND_FORMATS:
        _refuse("winds", **of_images)
        if crs is not None and crs.upper() not in _DEGREES:
            raise ConfigError("--crs: winds and their --bounds are always in degrees; leave it out")
        wanted = WindOptions(
            format=format,
            min_quality=quality or 0,
            layers=tuple(layer or ()),
            channels=tuple(channel or ()),
            bounds=None if bounds is None else _parse_bounds(bounds),
            spacing_km=spacing or 0,
        )
        from nwcd.export.winds import export_winds

        _export_each(files, lambda file: export_winds(file, output, wanted))
        return
    _refuse("images", **of_winds)
    options = RasterOptions(
        format=format,
        crs=crs,
        bounds=None if bounds is None else _parse_bounds(bounds),
        resolution=resolution,
        variables=tuple(variable or ()),
        leads=tuple(lead or ()),
        parallax=parallax,
    )
    from nwcd.export.rasters import check_choices, export_rasters

    check_choices(files, options)
    _export_each(files, lambda file: export_rasters(file, output, options, cache))


def _refuse(what: str, **options: object) -> None:
    for name, value in options.items():
        if value is not None and value is not False:
            raise ConfigError(f"--{name} does not apply to {what}; leave it out")


def _export_each(files: Sequence[Path], export_one: Callable[[Path], list[Path]]) -> None:
    """Go on past a file that is refused, and fail at the end."""
    refusals = Refusals()
    outside: dict[Path, OutsideError] = {}
    for file in files:
        try:
            for path in export_one(file):
                print(path)
        except InputError as error:
            refusals(error)
        except OutsideError as error:
            outside[file] = error
    if len(outside) == len(set(files)):  # then the bounds are at fault, and no file
        raise outside[files[0]]
    for file, miss in outside.items():
        refusals(InputError(file, str(miss)))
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
