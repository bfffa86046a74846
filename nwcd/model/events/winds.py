"""Events of winds that cannot be trusted."""

from nwcd.model.events.event import Event

IMAGE_JUMPED = Event(
    "image_jumped",
    "warning",
    ("channel", "rows", "columns", "winds"),
    "The whole image of a channel lies `rows` further down and `columns` further right than the"
    " image in which its tracers were found. Its `winds` are flagged in netCDF and kept from BUFR.",
    "Check the satellite operator's notices for a manoeuvre or a fault of navigation.",
)
WINDS_WITHHELD = Event(
    "winds_withheld",
    "warning",
    ("product", "winds", "reason"),
    "So many `winds` were left out of a BUFR `product`, so that they reach no assimilation.",
    "Mend what `reason` names. The netCDF file still holds the winds.",
)
