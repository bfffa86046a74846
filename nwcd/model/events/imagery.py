"""Events of the jobs that set a slot up and decode its channels."""

from nwcd.model.events.event import Event

CHANNEL_IMPLAUSIBLE = Event(
    "channel_implausible",
    "warning",
    ("channel", "reason"),
    "A channel is constant, noisy or striped, or has impossible values. The slot does without it.",
    "Look at the image, and check the reception and the satellite operator's notices.",
)
SATELLITE_NUMBER_UNKNOWN = Event(
    "satellite_number_unknown",
    "warning",
    ("satellite",),
    "The satellite's WMO number is not certain, so BUFR files give it as missing.",
    "Set `wmo_satellite_id` in `[input]`, from WMO's common code table C-5.",
)
MARGIN_INCOMPLETE = Event(
    "margin_incomplete",
    "info",
    ("field", "reason"),
    "Part of the margin around a region is lacking, so forecasts may be void where it flows in.",
    "If it recurs, have the segments around the region sent, or raise `margin_wait_seconds`.",
)
