"""The winds that nwcd's are validated against: those of sondes, and of other producers."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import StrEnum

import numpy as np

from nwcd.model.arrays import Array
from nwcd.model.table import Table, column

NO_PROFILE = -1


class ReferenceKind(StrEnum):
    SONDE = "sonde"
    WINDS = "winds"  # from satellite images


@dataclass(frozen=True)
class ReferenceWinds(Table):
    """A row for each level of a sonde, from the ground up, or for each other producer's wind.

    What a reader returns has a time, a place, a pressure and a vector in every row.
    """

    time_s: Array = column("f8")  # since 1970
    lat_deg: Array = column("f8")  # where the balloon has drifted to, if that is given
    lon_deg: Array = column("f8")  # -180 to 180
    pressure_pa: Array = column("f4")
    u_ms: Array = column("f4")
    v_ms: Array = column("f4")
    profile: Array = column("i4", NO_PROFILE)  # the number of its sonde in the file
    quality: Array = column("f4")  # %; with the forecast's test where a file has both kinds
    standard_pressure: Array = column("?", False)  # from a height, by the standard atmosphere
    wavelength_um: Array = column("f4")  # of the channel that was tracked


@dataclass(frozen=True)
class References:
    """What one file holds."""

    winds: ReferenceWinds
    stations: Sequence[str] = ()  # a name for each profile
    launch_time_s: Array = field(default_factory=lambda: np.empty(0))  # of each profile
    kind: ReferenceKind = ReferenceKind.SONDE
    format: str = ""
    problems: Sequence[str] = ()  # each part of the file that was left out, and why
