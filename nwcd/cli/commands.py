"""The commands. A command's module imports the heavy libraries only when it is run."""

from __future__ import annotations

import importlib
import sys
from typing import Annotated

import typer

from nwcd import __version__
from nwcd.model.errors import ConfigError, NwcdError

_COMMANDS = (
    "demo", "init", "compile", "run", "reprocess", "status", "check", "exim", "verify", "validate",
    "plot", "export", "remap", "bufr-tables",
)  # fmt: skip

app = typer.Typer(
    help="Cloud products, winds and extrapolated imagery from geostationary satellites.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for _command in _COMMANDS:
    _name = _command.replace("-", "_")
    _module = importlib.import_module(f"nwcd.cli.{_name}")
    # A module that parses its arguments in its own way has a class `Command`.
    app.command(_command, cls=getattr(_module, "Command", None))(getattr(_module, _name))


def _print_version(asked: bool) -> None:
    if asked:
        print(f"nwcd {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Hold the options that come before a command's name."""


def run_command() -> None:
    try:
        app(prog_name="nwcd")
    except NwcdError as error:
        print(f"nwcd: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, ConfigError) else 1)
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        print(f"nwcd: {place}{error.strerror or error}", file=sys.stderr)
        sys.exit(1)
