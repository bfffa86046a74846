"""Events of PGE00's work ahead of the images."""

from nwcd.model.events.event import Event

PGE00_DEGRADED = Event(
    "pge00_degraded",
    "warning",
    ("region", "valid", "reason"),
    "PGE00's files from NWP alone, for the time `valid`, lack something or could not be made."
    " They are made again when more of the run arrives.",
    "None while a run's files are arriving. If it lasts, check the NWP feed and the `reason`.",
)
