"""What a product declares to the task manager, and what passes between that and a job."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from enum import StrEnum
from pathlib import Path

from nwcd.config.configuration import Config, Region
from nwcd.model.arrival import Arrival, Kind
from nwcd.model.errors import InputError
from nwcd.model.events.event import Note
from nwcd.store.layout import Layout


class Stream(StrEnum):
    """What sets jobs off: an imager's slot, or a time window of soundings."""

    IMAGER = "imager"
    SOUNDER = "sounder"


@dataclass(frozen=True, kw_only=True)
class Job:
    """One piece of work in a slot and region, and what it needs of the others, by their names."""

    name: str
    function: str  # "module:function", imported only in the worker
    item: str = ""  # the channel, product or format that it works on
    requires: tuple[str, ...] = ()  # it is skipped unless these succeeded
    awaits: tuple[str, ...] = ()  # these must have ended, well or not, if they are configured
    follows: tuple[str, ...] = ()  # likewise, in the region's earlier slots
    awaits_foreground: bool = False  # it also awaits every job that is not in the background
    inputs: tuple[Kind, ...] = ()  # the kinds of input file that it is handed
    background: bool = False  # yields to other jobs, and no later slot waits for it
    secondary: bool = False  # its faults do not keep a rerun's other products from being published
    observes: bool = False  # a slot in which no such job succeeds has failed
    code: str = ""  # of the HRW ATBD's Table 11, for a failure that has none of its own


@dataclass(frozen=True)
class Cache:
    """Files in the root's cache that jobs can make again, and touch whenever they use them."""

    pattern: str
    lasts_as_products: bool = False  # otherwise it goes after some hours without use


@dataclass(frozen=True)
class Cumulative:
    """Exported files to which many slots add, so that a rerun must be merged into them."""

    pattern: str
    merge: str  # "module:function", of the rerun's file, the published one, the slot and the layout


@dataclass(frozen=True, kw_only=True)
class Review:
    """A job outside the slots, which holds their products against input that comes at any time.

    It is handed each file of its kind when that is new, when a slot within ``reach`` of it has
    ended, and after every start. The journal keeps nothing of it, so a repeat must do no harm.
    """

    name: str
    function: str  # "module:function", of a ReviewRequest; imported only in the worker
    kind: Kind  # with a reach, its folder is optional
    # How far from a file's times the slots lie that it bears on. None if it reads no slot, and
    # shares its files with them: it is then handed all at once, and gets none set aside.
    reach: timedelta | None
    folder: str  # under export/. Unless declared too, the job makes it and retention spares it
    hindrance: str = ""  # why it cannot work in this configuration


def _none(config: Config) -> tuple[str, ...]:
    return ()


@dataclass(frozen=True, kw_only=True)
class Declaration:
    """All that the task manager knows of a product."""

    jobs: Callable[[Config], Iterable[Job]]
    # The names of jobs that it has only in some configurations, and that others may await.
    optional_jobs: Callable[[Config], Iterable[str]] = _none
    # Takes the whole configuration, and raises ConfigError for what its own table cannot know.
    check: Callable[[Config], None] = lambda config: None
    # Gives "module:function", of the configuration and a scan's grid, which lists misplaced things.
    place_check: Callable[[Config], str] = lambda config: ""
    stream: Stream = Stream.IMAGER
    priority: int = 100  # of jobs that could run, those with the lowest number go first
    export_folders: tuple[str, ...] = ()  # retention deletes the `S_NWC_*` files in these
    # Under tmp/. A file `S_NWC_*_<region>_<slot>` there is kept while a slot may look back to it.
    state_folders: tuple[str, ...] = ()
    caches: tuple[Cache, ...] = ()
    cumulative: tuple[Cumulative, ...] = ()
    # Each is "module:function", takes the configuration, and loads what the jobs will use.
    warm_ups: Callable[[Config], Iterable[str]] = _none
    reviews: Callable[[Config], Iterable[Review]] = lambda config: ()
    # The products from another program that a slot waits for.
    external_inputs: Callable[[Config], Iterable[str]] = _none
    # A window's jobs are handed every NWP file from so far back, and retention keeps those.
    nwp_memory: Callable[[Config], timedelta] = lambda config: timedelta()
    # The channels that it reads beyond a region, each with how far on the ground, in metres.
    margins_m: Callable[[Config], dict[str, float]] = lambda config: {}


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
class ReviewRequest:
    config: Config
    layout: Layout
    files: tuple[Arrival, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Figures:
    """What a job adds to its slot's summary."""

    lost_share: float | None = None  # of a channel: what was in files, but unreadable or blank
    winds: int | None = None
    winds_by_channel: Mapping[str, int] = field(default_factory=dict)


@dataclass(frozen=True)
class Result:
    outputs: tuple[Path, ...] = ()  # finished files in export/
    notes: tuple[Note, ...] = ()
    figures: Figures = Figures()
    rejected: tuple[InputError, ...] = ()  # inputs found unusable; the job went on without them
    degraded: tuple[str, ...] = ()  # what the job lacked, in an operator's words
    skipped: str = ""  # why there was nothing to do; jobs that require this one are skipped too
    unfinished: bool = False  # of a review: it has more to do, and is to be run again
    # By alarm: its cause, or "" if all is well.
    conditions: Mapping[str, str] = field(default_factory=dict)
