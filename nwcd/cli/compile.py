"""`nwcd compile`."""

from __future__ import annotations

import time
import tomllib
from typing import Annotated

import typer

from nwcd.cli.options import DEFAULT_ROOT, ConfigOption, RootOption, open_root


def compile(
    satellite: Annotated[
        str | None,
        typer.Option(metavar="ID", help="Take the configuration that init would write for it."),
    ] = None,
    root: RootOption = DEFAULT_ROOT,
    config: ConfigOption = None,
) -> None:
    """Compile the kernels that the configuration uses, so that the daemon starts without."""
    from nwcd.config.load import make_config
    from nwcd.config.templates import template
    from nwcd.daemon.compiling import compile_ahead

    if satellite is None:
        _, settings = open_root(root, config)
    else:
        settings = make_config(tomllib.loads(template(satellite)), "--satellite")
    start = time.monotonic()
    compile_ahead(settings)
    print(f"The kernels are ready, after {time.monotonic() - start:.0f} s.")
