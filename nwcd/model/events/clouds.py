"""Events of the cloud products."""

from nwcd.model.events.event import Event

CLOUD_MEMORY_DAMAGED = Event(
    "cloud_memory_damaged",
    "warning",
    ("file", "reason"),
    "What an earlier slot's cloud mask had learnt cannot be read. The mask does without it.",
    "If it recurs, check the disk.",
)
