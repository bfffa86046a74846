"""The base of every table in the configuration file."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict

from nwcd._instruments import Satellite


class Section(BaseModel):
    """Frozen, and strict about unknown keys. A field's docstring is its documentation."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", use_attribute_docstrings=True, allow_inf_nan=False
    )


def split_commas(value: Any) -> Any:
    """Take NWC/GEO's comma-separated text as well as a TOML list, and drop repeats."""
    if isinstance(value, str):
        value = [word for word in value.split(",") if word.strip()]
    if isinstance(value, list | tuple) and all(isinstance(word, str) for word in value):
        return tuple(dict.fromkeys(word.strip() for word in value))
    return value


Names = Annotated[tuple[str, ...], BeforeValidator(split_commas)]


def check_channels(
    key: str, names: Iterable[str], satellite: Satellite, received: Iterable[str] | None = None
) -> None:
    """Raise ValueError for a channel that the satellite lacks or the station does not receive."""
    for name in names:
        if name not in satellite.channel_names:
            known = ", ".join(satellite.channel_names)
            raise ValueError(f"{key}: {satellite.id} has no channel {name!r}; choose from {known}")
        if received is not None and name not in received:
            raise ValueError(f"{key}: {name} is not in `channels`; add it there or remove it here")
