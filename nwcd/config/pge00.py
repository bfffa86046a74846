"""The `[sounder.pge00]` table."""

from __future__ import annotations

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from nwcd.config.section import Section
from nwcd.config.sites import Site, check_distinct

_Side = Annotated[int, Field(ge=1, le=100)]

# The pressures of RTTOV's 54-level coefficient files.
RTTOV_LEVELS_HPA = (
    0.005, 0.0131, 0.0304, 0.0644, 0.1263, 0.2324, 0.4052, 0.6749, 1.0801, 1.6691, 2.5011, 3.6462,
    5.1864, 7.215, 9.8368, 13.1672, 17.3308, 22.4601, 28.6937, 36.1735, 45.043, 55.4433, 67.5109,
    81.3744, 97.1505, 114.942, 134.832, 156.885, 181.139, 207.609, 236.278, 267.101, 300.0, 334.865,
    371.553, 409.889, 449.668, 490.652, 532.577, 575.154, 618.071, 660.996, 703.586, 745.484,
    786.328, 825.755, 863.405, 898.928, 931.985, 962.259, 989.451, 1013.29, 1033.54, 1050.0,
)  # fmt: skip


class Pge00Settings(Section):
    enabled: bool = False
    """Write the model's profiles, indices and simulated images, for each slot and ahead of them."""
    pixels: Literal["all", "clear", "places"] = "all"
    """`clear` keeps only the boxes with a cloud-free pixel. `places` writes no grid."""
    box: tuple[_Side, _Side] = (3, 3)
    """Lines and columns of the imager in each of PGE00's pixels."""
    places: tuple[Site, ...] = ()
    rttov_levels: bool = False
    """Write the profiles on RTTOV's 54 levels, in place of `sounder.levels_hpa`."""
    brightness_temperatures: bool = True
    """Simulate the imager's thermal channels: clear, and cloudy if the model has cloud water."""
    ahead_hours: float = Field(default=24, ge=0, le=1000)
    """When a run arrives, write this much of it from its first step on. 0 writes only slots."""
    ahead_every_minutes: int = Field(default=0, ge=0, le=1440)
    """Also write the times between the run's steps, this often. Default: only its steps."""

    @model_validator(mode="after")
    def _usable_places(self) -> Self:
        check_distinct(self.places)
        if self.pixels == "places" and not self.places:
            raise ValueError('pixels = "places" needs `places`, each with name, lat and lon')
        return self
