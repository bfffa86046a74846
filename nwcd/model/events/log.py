"""Events of the log itself."""

from nwcd.model.events.event import Event

LOG_LINES_DROPPED = Event(
    "log_lines_dropped",
    "error",
    ("count",),
    "Standard output was blocked or failed, and `count` lines are lost; warnings and errors were"
    " kept longest. The chain went on, and the metrics counted every event.",
    "Check what reads the log. `nwcd status` shows the alarms in force.",
)
