"""The options that the commands share."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from nwcd._layout import Layout
from nwcd.config._config import Config
from nwcd.config._load import load_config

DEFAULT_ROOT = Path("var")
RootOption = Annotated[
    Path, typer.Option("--root", envvar="NWCD_ROOT", metavar="DIR", help="The root folder.")
]
ConfigOption = Annotated[
    Path | None,
    typer.Option(
        "--config",
        envvar="NWCD_CONFIG",
        metavar="FILE",
        help="The configuration file.",
        show_default="ROOT/nwcd.toml",
    ),
]


def config_path(root: Path, config: Path | None) -> Path:
    return config or root / "nwcd.toml"


def open_root(root: Path, config: Path | None) -> tuple[Layout, Config]:
    return Layout(root.absolute()), load_config(config_path(root, config))
