"""What passes between the task manager and a job."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from nwcd.config.configuration import Config, Region
from nwcd.model.arrival import Arrival, Kind
from nwcd.model.errors import InputError
from nwcd.model.events.event import Note
from nwcd.store.layout import Layout


@dataclass(frozen=True)
class Job:
    """A row of the job table."""

    name: str
    function: str  # "module:function", imported only in the worker
    item: str = ""  # the channel, product or format that it works on
    requires: tuple[str, ...] = ()  # it is skipped unless these succeeded
    awaits: tuple[str, ...] = ()  # these must have ended, well or not; absent names are ignored
    follows: tuple[str, ...] = ()  # likewise, in the region's earlier slots
    inputs: tuple[Kind, ...] = ()  # the kinds of input file that it is handed
    background: bool = False  # yields to other jobs, and no later slot waits for it
    code: str = ""  # of the HRW spec's Table 11, for a failure that has none of its own


@dataclass(frozen=True)
class Request:
    config: Config
    layout: Layout
    region: Region
    slot: datetime
    item: str = ""
    files: tuple[Arrival, ...] = ()

    @property
    def work(self) -> Path:
        return self.layout.work(self.region.id, self.slot)


@dataclass(frozen=True)
class Result:
    outputs: tuple[Path, ...] = ()  # finished files in export/
    notes: tuple[Note, ...] = ()
    figures: Mapping[str, float] = field(default_factory=dict)  # for the slot's summary
    rejected: tuple[InputError, ...] = ()  # inputs found unusable; the job went on without them
    degraded: tuple[str, ...] = ()  # what the job lacked, in an operator's words
    skipped: str = ""  # why there was nothing to do; jobs that require this one are skipped too
    conditions: Mapping[str, str] = field(
        default_factory=dict
    )  # by alarm: its cause, or "" if well
