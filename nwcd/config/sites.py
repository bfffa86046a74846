"""Named places, such as airports and solar farms."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterable
from typing import Any, ClassVar

from pydantic import Field, field_validator

from nwcd.config.section import Section

_LONGEST_NAME = 100
_NOT_IN_A_LINE = ("Cc", "Cs", "Zl", "Zp")  # Unicode's controls, surrogates and line breaks


class Site(Section):
    other_spellings: ClassVar[dict[str, str]] = {"latitude": "lat", "longitude": "lon"}

    name: str
    """What tables and pictures call it: one line of up to 100 characters."""
    lat: float = Field(ge=-90, le=90)
    """Degrees north."""
    lon: float = Field(ge=-180, le=360)
    """Degrees east."""

    @field_validator("name", mode="before")
    @classmethod
    def _one_line_of_text(cls, name: Any) -> str:
        if not isinstance(name, str):
            raise ValueError(f'a name is text; write it in quotes, as "{name}"')
        name = name.strip()
        broken = any(unicodedata.category(letter) in _NOT_IN_A_LINE for letter in name)
        if broken or not 0 < len(name) <= _LONGEST_NAME:
            raise ValueError(f"a name is one line of 1 to {_LONGEST_NAME} characters")
        return name


def check_distinct(sites: Iterable[Site]) -> None:
    """Raise ValueError if two sites share a name."""
    seen = set()
    for site in sites:
        if site.name in seen:
            raise ValueError(f"the name {site.name!r} is used twice; rename one site")
        seen.add(site.name)
