"""The circles that cover a sounder file, which its arrival lists in ``detail["patches"]``."""

from __future__ import annotations

from typing import NamedTuple

EARTH_RADIUS_KM = 6371.0


class Patch(NamedTuple):
    """The journal stores it as a list, so the order of the fields is fixed."""

    lat_deg: float
    lon_deg: float
    radius_km: float
    first_s: float  # the first and last observation, in seconds since 1970
    last_s: float
