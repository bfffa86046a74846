"""The `[daemon]` table, with its tables for retention, alarms and dissemination."""

from __future__ import annotations

import shlex
from typing import Any, Literal

from pydantic import Field, field_validator

from nwcd.config.section import Count, Days, Gigabytes, Hours, Names, Seconds, Section

_LONGEST_PERIOD_SECONDS = 250_000_000_000  # the next turn must have a date


class RetentionSettings(Section):
    products_hours: Hours = Field(default=72, gt=0)
    """The daemon deletes a product this long after it was written. `run --once` deletes none."""
    inputs_hours: Hours | None = Field(default=None, ge=0)
    """Delete an input this long after it arrived, once it has been used. Default: never."""
    journal_days: Days = Field(default=14, gt=0)
    """How long the journal remembers jobs, and slots whose input files are gone."""
    min_free_gb: Gigabytes = Field(default=1, ge=0)
    """With less free space, products over an hour old are deleted, oldest first. 0: never."""


class AlarmSettings(Section):
    min_winds: Count = Field(default=10, ge=0)
    """A slot with fewer winds raises `few_winds`."""
    losing_slots: Count = Field(default=3, ge=0)
    """A field whose forecasts lose to persistence in so many slots running raises
    `poor_forecasts`. With 0 it is never raised."""
    backlog_slots: Count = Field(default=4, ge=1)
    """More slots than this waiting for a worker, in one region, raise `backlog`."""
    min_free_gb: Gigabytes = Field(default=2, ge=0)
    """Less free space in `tmp/` or a product's folder raises `low_disk`."""


class DisseminationSettings(Section):
    command: tuple[str, ...] = ()
    """Run for each finished product, without a shell. `{file}` stands for the product's path,
    which is otherwise added as the last argument. Default: none."""
    patterns: Names = ("*.nc", "*.bufr", "*.tif", "*.geojson", "*.csv", "S_NWC_SITES_*.json")
    """The file names to send, as shell patterns."""
    timeout_seconds: Seconds = Field(default=60, gt=0)
    """The command is killed after this long."""
    attempts: int = Field(default=5, ge=1, le=100)
    """After so many failures of a file, `unsent_products` is raised and its pause stops growing.
    The daemon goes on trying; `reprocess` gives up."""
    retry_seconds: Seconds = Field(default=10, gt=0)
    """The pause before the second attempt. It doubles with each of the `attempts`, up to 5
    minutes, or this value if it is longer."""

    @field_validator("command", mode="before")
    @classmethod
    def _split_words(cls, value: Any) -> Any:
        return shlex.split(value) if isinstance(value, str) else value


class DaemonSettings(Section):
    workers: int | None = Field(default=None, ge=1, le=256)
    """How many jobs run at once. Default: one a core, up to 4; with `scheduler`, one for each of
    the cluster's workers."""
    threads: int | None = Field(default=None, ge=1, le=1024)
    """The threads that the running jobs share. Default: one a core. With `scheduler`, the threads
    of each job, by default 1."""
    slot_timeout_seconds: Seconds | None = Field(default=None, ge=0)
    """How long an incomplete slot waits after its first file. Default: a cadence and 2 minutes."""
    nwp_wait_seconds: Seconds = Field(default=30, ge=0)
    """How long a complete slot waits for NWP, unless the slot before had none either."""
    margin_wait_seconds: Seconds = Field(default=120, ge=0)
    """How long a complete slot waits for segments that only the forecasts' margin needs, if the
    slot before has them."""
    job_timeout_seconds: Seconds = Field(default=600, gt=0)
    """A job's worker is killed after this long."""
    inspection_timeout_seconds: Seconds = Field(default=60, gt=0)
    """The same for the first look at a new file."""
    attempts: int = Field(default=3, ge=1, le=100)
    """How often a job is tried when it crashes, hangs or fails unexpectedly."""
    catch_up_slots: Count = Field(default=12, ge=2)
    """A backlog of up to this many slots is taken in order. Past it, the newest go first."""
    settle_seconds: Seconds = Field(default=0.5, ge=0)
    """A new file is read once it has not changed for this long (NWP: four times as long). It is
    rejected only after twenty times as long, in case its transfer has merely paused."""
    file_events: bool = True
    """Let the operating system report new files. The folders are polled in any case."""
    rescan_seconds: Seconds = Field(default=30, ge=0.1, le=_LONGEST_PERIOD_SECONDS)
    """How often every input file is checked for changes; less often in a very large folder."""
    heartbeat_seconds: Seconds = Field(default=60, ge=0.1, le=_LONGEST_PERIOD_SECONDS)
    """How often `heartbeat` is logged."""
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    """The least level that is logged."""
    pictures: bool = False
    """Draw each slot's products as PNG files, which the status page shows."""
    metrics_port: int | None = Field(default=None, ge=1, le=65535)
    """Serve Prometheus metrics on this port. Default: nothing listens."""
    metrics_address: str = "127.0.0.1"
    """The address on which the metrics are served."""
    scheduler: str | None = None
    """Run the jobs on this Dask scheduler, such as `tcp://head:8786`. Default: on this machine."""
    retention: RetentionSettings = RetentionSettings()
    alarms: AlarmSettings = AlarmSettings()
    dissemination: DisseminationSettings = DisseminationSettings()
