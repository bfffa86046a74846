"""The options that the commands share."""

from __future__ import annotations

import math
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from nwcd.model.errors import ConfigError, InputError
from nwcd.store.layout import Layout

if TYPE_CHECKING:
    from nwcd.config.configuration import Config

# These leave room to reckon with times before and after.
_FIRST_YEAR = 1000
_LAST_YEAR = 9000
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
    from nwcd.config.load import load_config

    return Layout(root.absolute()), load_config(config_path(root, config))


def parse_time(option: str, text: str) -> datetime:
    """Read ISO 8601, with or without separators. Without a zone it is UTC."""
    try:
        time = datetime.fromisoformat(text.strip().upper())
    except ValueError:
        raise ConfigError(
            f"{option}: {text!r} is no time; write it as 2024-06-01T12:00", "E-162"
        ) from None
    # Such a time means "from the first" or "to the last", and sums with it would overflow.
    if time.year < _FIRST_YEAR:
        return datetime(_FIRST_YEAR, 1, 1, tzinfo=UTC)
    if time.year > _LAST_YEAR:
        return datetime(_LAST_YEAR, 12, 31, tzinfo=UTC)
    return time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)


def optional_config(root: Path, config: Path | None) -> Config | None:
    """Return the configuration for a command that can do without one."""
    from nwcd.config.load import load_config

    path = config_path(root, config)
    return load_config(path) if config or path.exists() else None


def parse_pair(option: str, text: str) -> tuple[float, float]:
    try:
        first, second = map(float, text.lower().replace("x", ",").split(","))
    except ValueError:
        raise ConfigError(f"{option}: {text!r} is not two numbers; write them as 42,7") from None
    if not (math.isfinite(first) and math.isfinite(second)):
        raise ConfigError(f"{option}: {text!r} is not two finite numbers; write them as 42,7")
    return first, second


class Refusals:
    """Reports the files that a command goes on without."""

    def __init__(self) -> None:
        self._reported: set[str] = set()

    def __call__(self, error: InputError) -> None:
        if error.file not in self._reported:
            typer.echo(f"nwcd: {error}", err=True)
        self._reported.add(error.file)

    @property
    def count(self) -> int:
        return len(self._reported)
