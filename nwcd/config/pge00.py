"""The `[sounder.pge00]` table."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import Field

from nwcd.config.section import Section

_Side = Annotated[int, Field(ge=1, le=100)]


class Pge00Settings(Section):
    enabled: bool = False
    """Write the model's profiles and indices on the region, for each of the imager's slots."""
    pixels: Literal["all", "clear"] = "all"
    """`clear` keeps only the boxes with a cloud-free pixel."""
    box: tuple[_Side, _Side] = (3, 3)
    """Lines and columns of the imager in each of PGE00's pixels."""
