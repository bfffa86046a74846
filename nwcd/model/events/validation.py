"""Events of the winds' validation against sondes, and of the reviews that do such work."""

from nwcd.model.events.event import Event

_STATISTICS = ("nc", "spd", "nbias", "nmvd", "nrmsvd")

SONDE_STATISTICS = Event(
    "sonde_statistics",
    "info",
    ("scale", "sondes", *_STATISTICS),
    "A slot's winds against the `sondes` that were aloft then, anywhere: the number of pairs `nc`,"
    " and the figures of `wind_statistics`. A later line for the slot replaces this one.",
    "None. If `nc` stays 0, see whether any of the stations lies in the region.",
)
SONDE_TOTALS = Event(
    "sonde_totals",
    "info",
    ("scale", "month", *_STATISTICS),
    "The same for a whole `month`, whose file in `export/VALIDATION` has changed.",
)
SONDES_LEFT_OUT = Event(
    "sondes_left_out",
    "warning",
    ("file", "count", "reason"),
    "So many parts of a `file` of sondes were of no use. Its other sondes are used.",
    "If it recurs, tell the sender the `reason`.",
)
WINDS_NOT_VALIDATED = Event(
    "winds_not_validated",
    "warning",
    ("file", "reason"),
    "A `file` in `export/HRW` cannot be read. Its slot keeps the pairs that it had.",
    "Check the disk, and reprocess the slot.",
)
VALIDATION_DAMAGED = Event(
    "validation_damaged",
    "warning",
    ("file", "reason"),
    "A `file` in `export/VALIDATION` was set aside as `*.damaged`. A month's is made again whole, a"
    " day's from the winds that are still there, and a sonde's when its input is next read.",
    "If it recurs, check the disk.",
)
REVIEW_IMPOSSIBLE = Event(
    "review_impossible",
    "warning",
    ("reason",),
    "Input has come for a `job` outside the slots, such as `SONDES`, that cannot work in this"
    " configuration.",
    "Change what `reason` names, or stop that feed.",
)
REVIEW_FAILED = Event(
    "review_failed",
    "error",
    ("reason", "traceback"),
    "A `job` outside the slots, such as `SONDES`, has failed. No slot suffers. It is tried again"
    " after ten minutes; `run --once` exits 1.",
    "Mend what `reason` says.",
)
