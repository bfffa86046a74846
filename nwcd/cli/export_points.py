"""The options of `nwcd export` for winds and for sites."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from nwcd.cli.options import Refusals
from nwcd.export.wind_options import WIND_LAYERS
from nwcd.model.errors import ConfigError

if TYPE_CHECKING:
    from nwcd.config.sites import Site

_SITES = "Sites, as csv, json or geojson"
_WINDS = "Winds and trajectories, as geojson or csv"

AtOption = Annotated[
    list[str] | None,
    typer.Option(metavar="[NAME=]LAT,LON", help="A site. Repeatable.", rich_help_panel=_SITES),
]
SitesOption = Annotated[
    Path | None,
    typer.Option(
        "--config", metavar="FILE", help="Take this configuration's sites.", rich_help_panel=_SITES
    ),
]
QualityOption = Annotated[
    float | None,
    typer.Option(metavar="PERCENT", help="The least quality index.", rich_help_panel=_WINDS),
]
LayerOption = Annotated[
    list[str] | None,
    typer.Option(metavar="|".join(WIND_LAYERS), help="Repeatable.", rich_help_panel=_WINDS),
]
ChannelOption = Annotated[
    list[str] | None, typer.Option(metavar="NAME", help="Repeatable.", rich_help_panel=_WINDS)
]
SpacingOption = Annotated[
    float | None,
    typer.Option(metavar="KM", help="Thin to the best, this far apart.", rich_help_panel=_WINDS),
]


def export_site_tables(
    files: Sequence[Path], at: Sequence[str], config: Path | None, output: Path, format: str
) -> None:
    from nwcd.config.load import load_config
    from nwcd.config.sites import check_distinct
    from nwcd.export.sites import export_sites

    configured = load_config(config).sites if config else ()
    sites = list(dict.fromkeys([*configured, *map(parse_site, at)]))
    if not sites:
        raise ConfigError("no site is named; give --at LAT,LON, or --config a file with [[sites]]")
    try:
        check_distinct(sites)
    except ValueError as error:
        raise ConfigError(f"--at: {error}") from None
    refusals = Refusals()
    for path in export_sites(files, sites, output, format, on_refusal=refusals):
        print(path)
    if refusals.count:
        raise typer.Exit(1)


def parse_site(text: str) -> Site:
    """Read ``LAT,LON`` or ``NAME=LAT,LON``. A site without a name is called after its place."""
    from pydantic import ValidationError

    from nwcd.config.sites import Site

    name, _, place = text.rpartition("=")
    try:
        lat, lon = map(float, place.split(","))
    except ValueError:
        raise ConfigError(
            f"--at: {text!r} is no latitude and longitude; write 51.47,-0.45 or EGLL=51.47,-0.45"
        ) from None
    unnamed = f"{abs(lat):.8g}{'S' if lat < 0 else 'N'} {abs(lon):.8g}{'W' if lon < 0 else 'E'}"
    try:
        return Site(name=name or unnamed, lat=lat, lon=lon)
    except ValidationError as error:
        fault = error.errors()[0]
        reason = fault["msg"].removeprefix("Value error, ").replace("Input", str(fault["loc"][0]))
        raise ConfigError(f"--at: {text!r}: {reason}") from None
