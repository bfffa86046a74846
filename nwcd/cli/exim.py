"""`nwcd exim`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from nwcd.cli.options import DEFAULT_ROOT, ConfigOption, Refusals, RootOption, optional_config
from nwcd.model.errors import ConfigError
from nwcd.store.layout import Layout


def exim(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="NWC/GEO or nwcd cloud and rain products."),
    ],
    winds: Annotated[Path | None, typer.Option(metavar="FILE", help="An HRW netCDF file.")] = None,
    leads: Annotated[str, typer.Option(metavar="MINUTES,...")] = "15,30,45,60",
    motion: Annotated[str, typer.Option(metavar="dense|amv", help="amv needs --winds.")] = "dense",
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="DIR", show_default="ROOT/export/EXIM")
    ] = None,
    per_lead: Annotated[
        bool, typer.Option("--per-lead", help="Also write a file for each lead.")
    ] = False,
    root: RootOption = DEFAULT_ROOT,
    config: ConfigOption = None,
) -> None:
    """Extrapolate each product from its newest FILE, by the winds or the earlier FILEs.

    Prints the files that it writes. Exits 1 if a FILE was refused.
    """
    from nwcd.config.configuration import Operator
    from nwcd.config.load import make_config

    wanted = make_config(
        {"satellite": "MTI1", "exim": {"leads": leads, "motion": motion}}, "--leads or --motion"
    ).exim
    if wanted.motion == "amv" and not winds:
        raise ConfigError("--motion amv needs winds; add --winds FILE")
    settings = optional_config(root, config)
    refusals = Refusals()
    from nwcd.io.netcdf.wind_reader import read_winds
    from nwcd.products.exim.from_files import extrapolate_files

    folder = output or Layout(root).export("EXIM")
    operator = settings.operator if settings else Operator()
    vectors = read_winds(winds) if winds else None
    for path in extrapolate_files(
        files,
        vectors,
        wanted.leads,
        folder,
        operator,
        refusals,
        amv=wanted.motion == "amv",
        per_lead=per_lead,
    ):
        print(path)
    raise typer.Exit(int(refusals.count > 0))
