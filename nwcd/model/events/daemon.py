"""Events of the task manager, and its alarms."""

from nwcd.model.events.event import Event

ALARMS = {
    "missing_slots": "No new scan has come in time. Check the reception and its transfer.",
    "stale_nwp": "The last slot had old NWP, or none. Check the NWP feed.",
    "backlog": "Slots wait for workers. If it lasts, add workers or shrink the regions.",
    "few_winds": "A slot gave fewer than `min_winds` winds. Look at its imagery and earlier lines.",
    "poor_forecasts": "A field's forecasts lost to persistence in `losing_slots` slots running."
    " Tell the forecasters, and look at the winds and the imagery.",
    "channel_drift": "A thermal channel has moved against its simulation. Read the satellite"
    " operator's notices and the `clear_sky_departure` lines, and doubt the cloud products.",
    "low_disk": "Less than `min_free_gb` is free. Make room, or shorten the retention.",
    "disk_full": "A disk is full or read-only, and work is paused. It resumes when files can be"
    " written.",
    "input_folder": "An input folder is gone or unreadable. Check its mount and permissions.",
    "unsent_products": "Dissemination keeps failing, and is still tried. Check its target.",
    "no_scheduler": "The Dask scheduler does not answer, or has no workers. Work waits for it.",
}

DAEMON_STARTING = Event(
    "daemon_starting",
    "info",
    ("version", "root", "satellite", "workers", "pid"),
    "The daemon has its root. It loads its kernels, and compiles them after an install.",
)
DAEMON_READY = Event(
    "daemon_ready", "info", (), "The workers are ready, and the folders are watched."
)
DAEMON_STOPPED = Event(
    "daemon_stopped",
    "info",
    ("reason",),
    "A clean stop. Unfinished slots go on at the next start.",
)
HEARTBEAT = Event(
    "heartbeat",
    "info",
    ("state", "waiting", "running", "alarms", "free_gb", "memory_mb"),
    "The main loop is alive, with so many slots `waiting` and `running`.",
    "If it stops coming, restart the service.",
)
CONFIG_RELOADED = Event(
    "config_reloaded", "info", ("file",), "New slots use the configuration read on SIGHUP."
)
CONFIG_REJECTED = Event(
    "config_rejected",
    "error",
    ("file", "reason"),
    "The configuration read on SIGHUP is wrong, or changes `satellite` or `scheduler`, which need"
    " a restart. The old one stays in force.",
    "Mend it as `reason` says, and reload.",
)
CLOCK_JUMPED = Event(
    "clock_jumped",
    "warning",
    (),
    "The machine's clock moved by `seconds`. Time-outs and retention are not misled.",
    "Check the time service.",
)
JOURNAL_DAMAGED = Event(
    "journal_damaged",
    "error",
    ("file", "reason"),
    "The journal was deleted, or was set aside as `file`, and a new one begun. Finished slots are"
    " not run again.",
    "Check the disk. If this comes at a start, products that were waiting to be disseminated must"
    " be sent by hand.",
)
FILE_EVENTS_FAILED = Event(
    "file_events_failed",
    "warning",
    ("folder", "reason"),
    "The system does not report changes in `folder`. It is still polled.",
    "Raise the inotify limits, or set `file_events = false`.",
)
INPUT_REJECTED = Event(
    "input_rejected",
    "warning",
    ("file", "reason"),
    "A file cannot be used. It stays where it is, and is tried again if it changes or becomes"
    " readable.",
    "Send it again, or stop it at its source. `nwcd check FILE` repeats the diagnosis.",
)
INPUT_LATE = Event(
    "input_late",
    "warning",
    ("file",),
    "A file came after its slot had started without it.",
    "Unless `slot_renewed` follows, `nwcd reprocess` uses it. If it is common, raise"
    " `slot_timeout_seconds`.",
)
INPUT_UNUSED = Event(
    "input_unused",
    "info",
    ("file", "reason"),
    "A file is sound, but no region has a use for it.",
)
SLOT_RENEWED = Event(
    "slot_renewed",
    "info",
    ("missing",),
    "A degraded slot is run again, as more of its files came before the next slot began. Its"
    " products are replaced and sent again. `missing` lists what has still not come.",
)
SLOT_INTERRUPTED = Event(
    "slot_interrupted",
    "warning",
    ("reason",),
    "An input was replaced, or working files were deleted, while the slot ran. It starts again.",
    "None, unless it recurs.",
)
REGION_ADDED = Event(
    "region_added",
    "info",
    (),
    "A region is new or renamed. Its slots up to `slot`, which the root has been through, are made"
    " but not disseminated.",
    "`nwcd reprocess --disseminate` sends them.",
)
PRODUCTS_KEPT = Event(
    "products_kept",
    "error",
    ("reason",),
    "`nwcd reprocess` made a poorer slot than the one in `export/`, and has left that as it was.",
    "Bring back the inputs that are gone, or pass `--force`.",
)
SLOT_STARTED = Event(
    "slot_started",
    "info",
    ("missing", "resumed"),
    "A slot's jobs begin. `missing` lists what had not come by its time-out.",
)
_SUMMARY = (
    "status",
    "lacks",
    "failed_jobs",
    "latency_seconds",
    "completeness",
    "winds",
    "winds_by_channel",
    "peak_memory_mb",
    "files",
)
SLOT_DONE = Event(
    "slot_done",
    "info",
    _SUMMARY,
    "A slot's `files` are all in `export/`; `status` is `ok`, or `degraded`, which makes the line"
    " a warning. The latency counts from its last input's arrival, `completeness` is the share of"
    " the expected pixels that are valid, and the memory is its largest job's.",
    "If degraded, `lacks` and `failed_jobs` say why.",
)
SLOT_FAILED = Event(
    "slot_failed",
    "error",
    _SUMMARY,
    "A slot gave nothing. It is tried again if its files or the configuration change.",
    "Read its `job_failed` and `input_rejected` lines.",
)
SLOT_MISSING = Event(
    "slot_missing",
    "warning",
    ("count",),
    "No file came for this slot, or for `count` slots from it on. It is still run if they come.",
    "Check the reception and the satellite operator's notices.",
)
SOUNDER_DONE = Event(
    "sounder_done",
    "info",
    _SUMMARY,
    "The soundings of the time window that starts at `slot` are combined. It comes again if a late"
    " granule renews the product. Unless `status` is `ok`, the line is a warning.",
)
CATCHING_UP = Event(
    "catching_up",
    "warning",
    ("waiting",),
    "More than `catch_up_slots` slots are `waiting`. Those from `slot` on go first.",
)
JOB_DONE = Event(
    "job_done",
    "info",
    ("files", "skipped", "memory_mb", "inputs"),
    "A job has ended, with these `files` in `export/`. `skipped` says why it had nothing to do."
    " The job `INSPECT` describes new `inputs`, and has no slot.",
)
JOB_RETRY = Event(
    "job_retry",
    "warning",
    ("reason", "attempt", "traceback"),
    "A job crashed, hung, ran out of memory or failed unexpectedly, and is tried again.",
    "None, unless it recurs.",
)
JOB_FAILED = Event(
    "job_failed",
    "error",
    ("reason", "attempt", "traceback"),
    "A job has failed for good. Those that can do without it go on.",
    "Mend what `reason` says, then `nwcd reprocess`. Report a `traceback` as a fault in nwcd.",
)
ALARM_RAISED = Event(
    "alarm_raised",
    "error",
    ("alarm", "reason"),
    "An `alarm` begins. It is logged once.",
    "See the table of alarms.",
)
ALARM_CLEARED = Event("alarm_cleared", "info", ("alarm",), "The `alarm` has ended.")
FILES_DELETED = Event(
    "files_deleted",
    "info",
    ("kind", "reason", "count"),
    "Retention deleted `count` products or inputs, for their age or to free space.",
)
HOUSEKEEPING_FAILED = Event(
    "housekeeping_failed",
    "warning",
    ("task", "reason"),
    "A `task` such as retention, the status or loading the kernels failed. The chain goes on.",
    "Mend what `reason` says.",
)
DISSEMINATED = Event(
    "disseminated", "info", ("file",), "The dissemination command succeeded for `file`."
)
DISSEMINATION_FAILED = Event(
    "dissemination_failed",
    "error",
    ("file", "reason", "attempt", "retry_seconds"),
    "The command failed or timed out. The daemon keeps trying; without `retry_seconds`, the file is"
    " gone or waits for the next start.",
    "Mend the command or its target.",
)
