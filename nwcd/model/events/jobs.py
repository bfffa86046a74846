"""Events that jobs report."""

from nwcd.model.events.event import Event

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

NWP_USED = Event(
    "nwp_used",
    "info",
    ("run", "levels", "estimated", "source", "filled_from"),
    "The model `run` that the slot uses, its number of `levels`, and the fields that it lacked and"
    " that were `estimated`. Its `source` is centre/model/grid/member; `filled_from` names those"
    " that cover the rest of the region.",
    "None. Add the estimated fields to the GRIB files for better cloud products.",
)
NWP_RUN_AWAITED = Event(
    "nwp_run_awaited",
    "info",
    ("run", "source", "reason"),
    "A newer `run` is not used yet, because it is not complete.",
    "None while its files are arriving. If it lasts, check the NWP feed.",
)
NWP_INCOMPLETE = Event(
    "nwp_incomplete",
    "warning",
    ("run", "source", "reason"),
    "The best `run` to be had lacks levels or fields, and the slot is degraded.",
    "Check the NWP feed, and reprocess the slot once the run is whole.",
)
NWP_PERTURBED = Event(
    "nwp_perturbed",
    "warning",
    ("source",),
    "The best NWP to be had is a perturbed member of an ensemble, and the slot is degraded.",
    "Supply the deterministic run, the control or the mean.",
)
NWP_PARTIAL = Event(
    "nwp_partial",
    "warning",
    ("percent",),
    "The model covers only `percent` of the region. The cloud products of the rest take a standard"
    " atmosphere, and the slot is degraded.",
    "Supply a larger model area, or shrink the region.",
)
NWP_UNUSABLE = Event(
    "nwp_unusable",
    "warning",
    ("reason",),
    "The slot has no usable NWP. Heights come from a standard atmosphere, and no BUFR is written.",
    "Check the NWP feed; `nwcd check` says what its files lack.",
)
CHANNEL_BLANK = Event(
    "channel_blank",
    "warning",
    ("channel",),
    "A channel's files were read, but hold no valid pixel of the region.",
    "Check the satellite operator's notices.",
)
COLD_START = Event(
    "cold_start",
    "info",
    ("channel", "reason"),
    "A channel has no tracers from an earlier slot, so this slot gives tracers but no winds.",
)
STATE_DAMAGED = Event(
    "state_damaged",
    "warning",
    ("file", "reason"),
    "A state file in `tmp/HRW` was set aside as `*.damaged`. Its trajectories end.",
    "If it recurs, check the disk.",
)
WINDS_FALLBACK = Event(
    "winds_fallback",
    "warning",
    ("channel", "reason"),
    "An input of the winds is missing, and a simpler method was used (`KEEPDEFAULTPROCEDURE = 0`).",
    "See why the input failed, in this slot's earlier lines.",
)
MOTION_WITHOUT_WINDS = Event(
    "motion_without_winds",
    "info",
    ("field",),
    "There were no winds for the motion of `field`, which comes from the images alone.",
)
FORECAST_VERIFIED = Event(
    "forecast_verified",
    "info",
    ("field", "lead", "pixels", "threshold", "forecast", "persistence", "outcome"),
    "This slot's observation of `field` against the `forecast` made `lead` minutes ago and against"
    " `persistence`: each has `rmse` and `bias`, and `csi` and `fss` at `threshold`. The `outcome`"
    " is `won`, `tied` or `lost`.",
    "None. A run of losses raises `poor_forecasts`.",
)
ENSEMBLE_VERIFIED = Event(
    "ensemble_verified",
    "info",
    (
        *("field", "lead", "pixels", "members", "scored_as"),
        *("crps", "spread", "rmse", "spread_over_error"),
        *("brier", "reliability_error", "reliability"),
    ),
    "This slot's observation of `field` against the ensemble made `lead` minutes ago. A channel"
    " has `crps`, and the `spread` beside the mean's `rmse`; `scored_as` is `members`, or `normal`"
    " if only their mean and spread were written. The cloud mask has `brier` and `reliability`.",
)
