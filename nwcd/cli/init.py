"""`nwcd init`."""

from __future__ import annotations

from typing import Annotated

import typer

from nwcd.cli.options import DEFAULT_ROOT, ConfigOption, RootOption, config_path
from nwcd.model.errors import ConfigError
from nwcd.runtime.atomic import write_text
from nwcd.store.layout import Layout


def init(
    satellite: Annotated[
        str, typer.Option(metavar="ID", help="MSG1-4, MTI1-4, GOES16-19, HIMA08 or HIMA09.")
    ],
    root: RootOption = DEFAULT_ROOT,
    config: ConfigOption = None,
) -> None:
    """Make a root and a commented configuration."""
    from nwcd.config.templates import template
    from nwcd.products.registry import make_folders

    text = template(satellite)
    path = config_path(root, config)
    layout = Layout(root)
    if path.exists():
        raise ConfigError(f"{path}: exists already; edit it, or delete it first")
    make_folders(layout)
    write_text(path, text)
    print(
        f"Wrote {path}. Set its regions, then deliver satellite files to {layout.satellite_input}"
    )
    command = f"nwcd run --root {root}"
    if config:
        command += f" --config {path}"
    print(f"and GRIB files to {layout.nwp_input}, and start: {command}")
