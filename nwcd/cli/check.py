"""`nwcd check`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from nwcd.cli.options import (
    DEFAULT_ROOT,
    ConfigOption,
    RootOption,
    config_path,
    open_root,
    optional_config,
)


def check(
    files: Annotated[
        list[Path] | None, typer.Argument(metavar="[FILE]...", show_default=False)
    ] = None,
    root: RootOption = DEFAULT_ROOT,
    config: ConfigOption = None,
) -> None:
    """Check the configuration and say what the next slot lacks; or decode and describe FILEs."""
    from nwcd.daemon.check import check_files, check_root
    from nwcd.products.registry import check_jobs

    if files:
        findings = check_files(files, optional_config(root, config), root)
    else:
        layout, settings = open_root(root, config)
        check_jobs(settings)
        print(f"{config_path(root, config)}: valid")
        print(
            f"  {settings.satellite} every {settings.cadence_minutes:g} minutes; channels"
            f" {', '.join(settings.channels)}"
        )
        print(f"  clouds: {settings.clouds.source}; winds: {_listed(settings.hrw.AMV_BANDS)}")
        print(f"  forecasts: {_listed((*settings.exim.channels, *settings.exim.products))}")
        for region in settings.regions:
            if region.hrw or region.exim:
                own = settings.for_region(region)
                print(
                    f"  region {region.id} has its own settings; winds:"
                    f" {_listed(own.hrw.AMV_BANDS)}; forecasts:"
                    f" {_listed((*own.exim.channels, *own.exim.products))}"
                )
        findings = check_root(layout, settings)
    faults = 0
    for well, text in findings:
        print("".join(c if c.isprintable() or c == "\n" else "?" for c in text))
        faults += not well
    raise typer.Exit(int(faults > 0))


def _listed(names: tuple[str, ...]) -> str:
    return ", ".join(names) or "none"
