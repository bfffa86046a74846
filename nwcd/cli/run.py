"""`nwcd run`."""

from __future__ import annotations

from typing import Annotated

import typer

from nwcd.cli.options import DEFAULT_ROOT, ConfigOption, RootOption, config_path, open_root


def run(
    root: RootOption = DEFAULT_ROOT,
    config: ConfigOption = None,
    once: Annotated[
        bool,
        typer.Option(
            "--once", help="Run every slot present, oldest first, and exit: 1 if a job failed."
        ),
    ] = False,
) -> None:
    """Run the daemon in the foreground. SIGTERM stops it, and SIGHUP reloads its configuration."""
    layout, settings = open_root(root, config)
    from nwcd.daemon.run import run_daemon

    raise typer.Exit(run_daemon(layout, settings, config_path(root, config).absolute(), once=once))
