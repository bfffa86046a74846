"""Events of the local retrieval."""

from nwcd.model.events.event import Event

_SKILL = (
    "trained_on",
    "held_out",
    "temperature_k",
    "forecast_temperature_k",
    "control_temperature_k",
    "tpw_kg_m2",
    "forecast_tpw_kg_m2",
    "control_tpw_kg_m2",
)
RETRIEVAL_TRAINED = Event(
    "retrieval_trained",
    "info",
    ("instrument", "day", *_SKILL),
    "Local sSHAI has a model for the `day`. The figures are RMS differences from the analysis on"
    " held-out footprints: its own, the forecast's, and those of a control that had no spectra.",
)
RETRIEVAL_DECLINED = Event(
    "retrieval_declined",
    "warning",
    ("instrument", "day", "reason", *_SKILL),
    "Local sSHAI has no model for the `day`, or one too poor to be used, and writes no product.",
    "None on its first day. Otherwise read `reason`, and check the spectra and that analyses come.",
)
RETRIEVAL_STATE_DAMAGED = Event(
    "retrieval_state_damaged",
    "warning",
    ("file", "reason"),
    "A `file` of local sSHAI cannot be read. A model is trained again; samples are left out.",
    "If it recurs, check the disk.",
)
