"""Events of the winds' files."""

from nwcd._events._event import Event

_STATISTICS = ("scale", "reference", "nc", "spd", "nbias", "nmvd", "nrmsvd")

WIND_STATISTICS = Event(
    "wind_statistics",
    "info",
    _STATISTICS,
    "All the slot's winds of one scale against the NWP `reference` (analysis or forecast): their"
    " number `nc`, the mean NWP speed `spd` in m/s, and the speed bias, mean vector difference and"
    " RMS vector difference, each divided by `spd`.",
    "None. If `nrmsvd` jumps and stays high, check the NWP files and the cloud heights.",
)
WIND_GROUP_STATISTICS = Event(
    "wind_group_statistics",
    "debug",
    (*_STATISTICS, "kind", "channel", "layer"),
    "As `wind_statistics`, for the cloudy or clear winds, channel and layer that it names.",
)
