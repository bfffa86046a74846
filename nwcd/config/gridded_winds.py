"""The `[gridded_winds]` table."""

from __future__ import annotations

from itertools import pairwise
from typing import Annotated

from pydantic import Field, field_validator

from nwcd.config.section import Section

Hectopascals = Annotated[float, Field(ge=0, le=1100)]


class GriddedWindSettings(Section):
    """The `[gridded_winds]` table, as keywords."""

    enabled: bool = False
    """Write each slot's wind, divergence and vorticity by layer."""
    layer_edges_hpa: tuple[Hectopascals, ...] = Field(
        default=(100, 400, 700, 1100), min_length=2, max_length=11
    )
    """The pressures between the layers, with the top and the bottom."""
    spacing_km: int = Field(default=24, ge=5, le=200)
    """Between the grid's nodes, below the satellite. It is rounded to whole pixels."""
    radius_km: float = Field(default=150, ge=20, le=500)
    """A node is fitted to the winds this near. More gives smoother fields with fewer voids."""

    @field_validator("layer_edges_hpa")
    @classmethod
    def _from_the_top_down(cls, edges: tuple[float, ...]) -> tuple[float, ...]:
        ordered = tuple(sorted(edges))
        for top, bottom in pairwise(ordered):
            if top == bottom:
                raise ValueError(f"{top:g} is given twice; a layer needs some depth")
        return ordered
