"""The base of every table in the configuration file."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Annotated, Any, ClassVar, Literal, get_origin

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, model_validator

from nwcd.model.instruments import Satellite


class Section(BaseModel):
    """Frozen, and strict about unknown keys. A field's docstring is its documentation."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", use_attribute_docstrings=True, allow_inf_nan=False
    )
    other_spellings: ClassVar[Mapping[str, str]] = {}

    @model_validator(mode="before")
    @classmethod
    def _any_letter_case(cls, given: Any) -> Any:
        return cls.spelt(given) if isinstance(given, Mapping) else given

    @classmethod
    def spelt(cls, given: Mapping[str, Any]) -> dict[str, Any]:
        """Return a table with each key under its own name. Raises ValueError for a repeat."""
        known = {name.lower(): name for name in cls.model_fields}
        known |= {other.lower(): name for other, name in cls.other_spellings.items()}
        settings: dict[str, Any] = {}
        for written, value in given.items():
            name = known.get(str(written).strip().lower().replace("-", "_"), written)
            if name in settings:
                raise ValueError(f"{name} is set twice, once as {written}; remove one")
            field = cls.model_fields.get(str(name))
            is_choice = field is not None and get_origin(field.annotation) is Literal
            if is_choice and isinstance(value, str):
                value = value.strip().lower()
            settings[str(name)] = value
        return settings


def split_commas(value: Any) -> Any:
    """Take NWC/GEO's comma-separated text as well as a TOML list, and drop repeats."""
    if isinstance(value, str):
        value = [word for word in value.split(",") if word.strip()]
    if isinstance(value, list | tuple) and all(isinstance(word, str) for word in value):
        return tuple(dict.fromkeys(word.strip() for word in value))
    return value


Names = Annotated[tuple[str, ...], BeforeValidator(split_commas)]


def _capped(most: float) -> AfterValidator:
    """Take the vast number that stands for "never" as ``most``, so that no sum overflows."""
    return AfterValidator(lambda value: min(value, most))


Seconds = Annotated[float, _capped(1e9)]
Hours = Annotated[float, _capped(1e6)]
Days = Annotated[float, _capped(1e5)]
Gigabytes = Annotated[float, _capped(1e9)]
Count = Annotated[int, _capped(10**9)]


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
