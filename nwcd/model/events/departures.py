"""Events of the watch on observed minus simulated brightness temperatures."""

from nwcd.model.events.event import Event

CLEAR_SKY_DEPARTURE = Event(
    "clear_sky_departure",
    "info",
    (
        "channel",
        "sea_pixels",
        "sea_mean_k",
        "sea_deviation_k",
        "land_pixels",
        "land_mean_k",
        "land_deviation_k",
        "drift_k",
    ),
    "Observed minus simulated at a thermal channel's clear pixels: the mean and the standard"
    " deviation. `drift_k` is absent when the channel cannot be judged.",
)
DRIFT_STATE_DAMAGED = Event(
    "drift_state_damaged",
    "warning",
    ("file", "reason"),
    "An earlier slot's usual departures cannot be read. Those of the slot before it are taken.",
    "If it recurs, check the disk.",
)
DRIFT_WATCH_BEGUN = Event(
    "drift_watch_begun",
    "info",
    ("channels",),
    "No usual departures are stored for this grid and these channels. Drift counts from this slot.",
)
