"""`nwcd reprocess`."""

from __future__ import annotations

from typing import Annotated

import typer

from nwcd.cli.options import (
    DEFAULT_ROOT,
    ConfigOption,
    RootOption,
    config_path,
    open_root,
    parse_time,
)
from nwcd.model.errors import ConfigError


def reprocess(
    first: Annotated[
        str,
        typer.Option("--from", metavar="TIME", help="The first slot, in UTC: 2024-06-01T12:00."),
    ],
    last: Annotated[str, typer.Option("--to", metavar="TIME", help="The last slot.")],
    root: RootOption = DEFAULT_ROOT,
    config: ConfigOption = None,
    disseminate: Annotated[
        bool, typer.Option("--disseminate", help="Send the products too.")
    ] = False,
    force: Annotated[
        bool, typer.Option("--force", help="Replace products even with poorer ones.")
    ] = False,
) -> None:
    """Run slots again and replace their products. The daemon may be running.

    Exit 1 if a job failed, a slot came out poorer and was left as it was, or the run was stopped.
    """
    span = parse_time("--from", first), parse_time("--to", last)
    if span[0] > span[1]:
        raise ConfigError("--from is later than --to; swap them", "E-162")
    layout, settings = open_root(root, config)
    from nwcd.daemon.run import run_again

    raise typer.Exit(
        run_again(
            layout, settings, config_path(root, config), span, disseminate=disseminate, force=force
        )
    )
