"""`nwcd remap`."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from nwcd.cli.options import DEFAULT_ROOT, ConfigOption, RootOption, optional_config, parse_pair
from nwcd.model.errors import ConfigError

if TYPE_CHECKING:
    from nwcd.config.configuration import Config
    from nwcd.geo.grid import Grid


def remap(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="Swaths; with --onto, one file on a region."),
    ],
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="FILE", show_default="FILE's name, here, with _remapped"
        ),
    ] = None,
    variable: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Repeatable.", show_default="all")
    ] = None,
    region: Annotated[
        str | None,
        typer.Option(metavar="ID", help="Of the configuration.", show_default="its first"),
    ] = None,
    satellite: Annotated[
        str | None,
        typer.Option(metavar="ID", help="The grid's satellite, in place of a configuration."),
    ] = None,
    centre: Annotated[
        str | None, typer.Option(metavar="LAT,LON", help="With --size, the region.")
    ] = None,
    size: Annotated[str | None, typer.Option(metavar="LINES,COLUMNS")] = None,
    like: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Take the grid of this product.")
    ] = None,
    onto: Annotated[
        Path | None, typer.Option(metavar="SWATH", help="The inverse: put FILE on this swath.")
    ] = None,
    latitude: Annotated[
        str, typer.Option(metavar="NAME", help="The swath's variable, if it is not found.")
    ] = "",
    longitude: Annotated[str, typer.Option(metavar="NAME")] = "",
    per_line: Annotated[
        int, typer.Option(help="Footprints in a scan line, for a swath with one dimension.")
    ] = 0,
    mean: Annotated[
        bool, typer.Option("--mean", help="Average the orbits, and count them in NAME_count.")
    ] = False,
    nearest: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A class that is not marked as one. Repeatable."),
    ] = None,
    root: RootOption = DEFAULT_ROOT,
    config: ConfigOption = None,
) -> None:
    """Put swath variables on a region, or a region's fields on a swath."""
    from nwcd.config.configuration import Operator
    from nwcd.io.netcdf.gridded_reader import open_gridded
    from nwcd.io.sounder.swath import read_swath
    from nwcd.products.sshai.remap_files import region_to_swath, swaths_to_region

    settings = optional_config(root, config)
    output = output or Path(f"{files[0].stem}_remapped.nc")
    operator = settings.operator if settings else Operator()
    read = partial(read_swath, latitude=latitude, longitude=longitude, per_line=per_line)
    if output.resolve() in [path.resolve() for path in (*files, onto, like) if path]:
        raise ConfigError(f"--output: {output} is one of the inputs; name another file")
    if onto:
        if len(files) > 1:
            raise ConfigError("--onto takes one FILE at a time")
        if mean:
            raise ConfigError("--mean averages swaths on a region, so it does not go with --onto")
        count = region_to_swath(files[0], variable, read(onto, ()), output, operator, nearest or ())
        print(f"{output}: {count} footprints")
        return
    if like:
        with open_gridded(like) as file:
            grid = file.grid
            satellite = str(file.attributes.get("satellite_identifier", ""))
    else:
        grid, satellite = _region_grid(settings, region, satellite, centre, size)
    swaths = {path: read(path, variable) for path in sorted(files)}
    count = swaths_to_region(
        swaths, grid, output, operator, satellite, mean=mean, nearest=nearest or ()
    )
    print(f"{output}: {count} pixels")


def _region_grid(
    settings: Config | None,
    region: str | None,
    satellite: str | None,
    centre: str | None,
    size: str | None,
) -> tuple[Grid, str]:
    from nwcd.config.load import make_config
    from nwcd.geo.grid import Grid
    from nwcd.io.satellite.completeness import region_grid

    if not (satellite := satellite or (settings.satellite if settings else None)):
        raise ConfigError(
            "no region is given; add --config FILE, --like FILE, or --satellite with --centre and"
            " --size"
        )
    if centre or size or not settings or satellite != settings.satellite:
        given = {
            name: parse_pair(f"--{name}", text)
            for name, text in (("centre", centre), ("size", size))
            if text
        }
        settings = make_config(
            {"satellite": satellite, "regions": [{"id": region or "region", **given}]},
            "the options",
        )
    regions = {own.id: own for own in settings.regions}
    if region and region not in regions:
        raise ConfigError(f"--region: there is no {region!r}; choose from {', '.join(regions)}")
    chosen = regions[region] if region else settings.regions[0]
    return region_grid(Grid.full_disk(settings.platform), chosen), settings.satellite
