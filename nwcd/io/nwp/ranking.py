"""The ways to get the atmosphere at a time from the steps at hand, and their order of merit."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from enum import IntEnum, auto
from fnmatch import fnmatchcase
from typing import NamedTuple

from nwcd.config.configuration import Config
from nwcd.io.nwp.completeness import (
    Contents,
    defect,
    lopsided,
    low_top,
    shallow_humidity,
    shortfall,
)
from nwcd.io.nwp.sources import Role, Source
from nwcd.io.nwp.steps import Step
from nwcd.model.arrival import Arrival
from nwcd.store.layout import iso

_NEAR = timedelta(hours=3)  # a whole step this close beats a run that lacks something
_MEMBERS_KEPT = 3  # of an ensemble's perturbed members, which are all as good
_ROLE_ORDER = {role: place for place, role in enumerate(Role)}


class Grade(IntEnum):
    """Best first. All but the first degrade the slot."""

    SOUND = auto()
    PERTURBED = auto()
    OLD_RUN = auto()
    NEAR_STEP = auto()
    INCOMPLETE = auto()
    FAR_STEP = auto()
    INCOMPLETE_STEP = auto()
    DOUBTFUL = auto()


@dataclass(frozen=True)
class Bracket:
    """One source's steps on either side of a time. They are the same step if only one is used."""

    before: Step
    after: Step
    terrain: Step | None = None  # a step with the orography, which many models give only once
    stale: str = ""  # why it is stale, in an operator's words
    incomplete: str = ""  # what it lacks, likewise
    doubtful: bool = False  # it lacks so much that heights and winds may be far off
    judged_by: tuple[Step, ...] = ()  # the steps of older runs that show how complete it is

    @property
    def source(self) -> Source:
        return self.before.source

    @property
    def run(self) -> datetime:
        return min(self.before.run, self.after.run)

    @property
    def perturbed(self) -> bool:
        return self.source.member.role is Role.MEMBER

    @property
    def flagged(self) -> bool:
        return bool(self.stale or self.incomplete or self.perturbed)

    @property
    def files(self) -> list[Arrival]:
        parts = [*self.before.parts, *self.after.parts]
        if self.terrain:
            parts += [part for part in self.terrain.parts if part.terrain_offsets]
        return [part.arrival for part in parts]


class _Run(NamedTuple):
    """A run as it stands at the time: its nearest steps, and what they all hold."""

    start: datetime
    steps: tuple[Step, ...]
    contents: Contents


def within_reach(config: Config) -> timedelta:
    """Return how far from a time a step can be, and still be used."""
    return timedelta(hours=max(config.nwp.max_step_hours, config.nwp.max_offset_hours))


def ranked(steps: list[Step], time: datetime, config: Config, *, winds: bool) -> list[Bracket]:
    """Return every way, best first, without its terrain."""
    reach = within_reach(config)
    fewest = config.hrw.MIN_NWP_FOR_CALCULATION
    by_source: dict[Source, list[Step]] = defaultdict(list)
    for step in steps:
        if abs(step.valid - time) <= reach and step.vertical(fewest, winds=winds):
            by_source[step.source].append(step)
    found: list[Bracket] = []
    preference = {}
    for source in _without_spare_members(by_source):
        found += _OneSource(by_source[source], time, config, winds).brackets()
        preference[source] = _preference(by_source[source], config)
    sound = {(way.run, _contents(way, winds)) for way in found if not way.flagged}
    deep_rival = any(rival.holds_highest_clouds for _, rival in sound)

    def merit(bracket: Bracket) -> tuple[object, ...]:
        source = bracket.source
        # A source with no older run to be judged by must be as complete as what it would replace.
        contents = _contents(bracket, winds)
        unproven = not bracket.judged_by and any(
            (run < bracket.run and shortfall(contents, rival))
            or (run == bracket.run and not contents.reaches_as_far_as(rival))
            for run, rival in sound
        )
        return (
            _grade(bracket, time),
            _offset(bracket, time),
            preference[source],
            _ROLE_ORDER[source.member.role],
            deep_rival and not contents.holds_highest_clouds,
            unproven,
            bracket.before.run != bracket.after.run,
            time - bracket.run,
            source.grid.dlat_deg,
            source,
            bracket.after.valid - bracket.before.valid,
        )

    return sorted(found, key=merit)


class _OneSource:
    """Pairs the steps of one source, and judges each pair by the runs before it."""

    def __init__(self, steps: list[Step], time: datetime, config: Config, winds: bool) -> None:
        self._time = time
        self._settings = config.nwp
        self._winds = winds
        self._by_run: dict[datetime, list[Step]] = defaultdict(list)
        for step in steps:
            self._by_run[step.run].append(step)
        self._runs = [self._run(start) for start in sorted(self._by_run, reverse=True)]
        self._references = {run.start: self._older_than(run.start) for run in self._runs}

    def brackets(self) -> Iterator[Bracket]:
        nearest = [step for run in self._runs for step in run.steps]
        whole = [step for step in nearest if self._is_whole(step)]
        groups = [*(run.steps for run in self._runs), whole, nearest]
        pairs = [pair for group in groups if (pair := self._either_side(group))]
        limit = timedelta(hours=self._settings.max_offset_hours)
        pairs += [(step, step) for step in nearest if abs(step.valid - self._time) <= limit]
        for before, after in dict.fromkeys(pairs):
            yield self._judged(Bracket(before, after, stale=self._staleness(before, after)))

    def _run(self, start: datetime) -> _Run:
        steps = tuple(dict.fromkeys(self._nearest(self._by_run[start])))
        first = steps[0].contents(winds=self._winds)
        return _Run(start, steps, first.common(steps[-1].contents(winds=self._winds)))

    def _older_than(self, start: datetime) -> list[_Run]:
        """Return the runs that one must match, newest first.

        Stale ones don't count beside a fresh one, so a feed that was thinned for good settles.
        """
        older = [run for run in self._runs if run.start < start]
        oldest = self._time - timedelta(hours=self._settings.stale_after_hours)
        distinct: dict[Contents, _Run] = {}
        for run in [run for run in older if run.start >= oldest] or older[:1]:
            distinct.setdefault(run.contents, run)
        return list(distinct.values())

    def _nearest(self, steps: Iterable[Step]) -> list[Step]:
        """Return the nearest step on each side that has one; of equals, the newest run's."""
        time = self._time
        in_order = sorted(steps, key=lambda step: (abs(step.valid - time), time - step.run))
        earlier = [step for step in in_order if step.valid <= time]
        later = [step for step in in_order if step.valid >= time]
        return earlier[:1] + later[:1]

    def _either_side(self, steps: Iterable[Step]) -> tuple[Step, Step] | None:
        sides = self._nearest(steps)
        if len(sides) < 2:
            return None
        before, after = sides
        near = after.valid - before.valid <= timedelta(hours=self._settings.max_step_hours)
        return (before, after) if near else None

    def _is_whole(self, step: Step) -> bool:
        contents = step.contents(winds=self._winds)
        references = self._references[step.run]
        return not defect(contents) and not any(shortfall(contents, r.contents) for r in references)

    def _judged(self, bracket: Bracket) -> Bracket:
        contents = _contents(bracket, self._winds)
        references = self._references[max(bracket.before.run, bracket.after.run)]
        judged_by = tuple(step for run in references for step in run.steps)
        lacks = [
            f"{lack}, unlike the run of {iso(run.start)}"
            for step in (bracket.before, bracket.after)
            for run in self._references[step.run]
            if (lack := shortfall(step.contents(winds=self._winds), run.contents))
        ]
        # What an older run had too is the feed's way, and no transfer in progress.
        usual = not lacks and any(run.contents == contents for run in references)
        grave = defect(contents)
        if not usual:
            grave = grave or lopsided(contents)
            lacks += self._uneven(bracket)
        thin = lopsided(contents) or low_top(contents) or shallow_humidity(contents)
        incomplete = grave or next(iter(lacks), "") or thin
        return replace(bracket, incomplete=incomplete, doubtful=bool(grave), judged_by=judged_by)

    def _uneven(self, bracket: Bracket) -> list[str]:
        """Say what either step has and the other lacks."""
        lacks = []
        for step, other in ((bracket.after, bracket.before), (bracket.before, bracket.after)):
            expected = other.contents(winds=self._winds)
            if step.run == step.valid or other.run == other.valid:
                expected = expected._replace(surface=frozenset())  # an analysis has its own set
            if lack := shortfall(step.contents(winds=self._winds), expected):
                lacks.append(f"{lack} at {iso(step.valid)}")
        return lacks

    def _staleness(self, before: Step, after: Step) -> str:
        time = self._time
        if not before.valid <= time <= after.valid:
            return f"no run brackets {iso(time)}; using the step valid at {iso(before.valid)}"
        run = min(before.run, after.run)
        if (hours := (time - run) / timedelta(hours=1)) > self._settings.stale_after_hours:
            return f"the newest usable run, of {iso(run)}, is {hours:.0f} h old"
        return ""


def _contents(bracket: Bracket, winds: bool) -> Contents:
    return bracket.before.contents(winds=winds).common(bracket.after.contents(winds=winds))


def _offset(bracket: Bracket, time: datetime) -> timedelta:
    """Return how far the time lies outside the bracket."""
    return max(bracket.before.valid - time, time - bracket.after.valid, timedelta())


def _grade(bracket: Bracket, time: datetime) -> Grade:
    offset = _offset(bracket, time)
    if bracket.doubtful:
        return Grade.DOUBTFUL
    if bracket.incomplete:
        return Grade.INCOMPLETE_STEP if offset else Grade.INCOMPLETE
    if offset:
        return Grade.NEAR_STEP if offset <= _NEAR else Grade.FAR_STEP
    if bracket.stale:
        return Grade.OLD_RUN
    return Grade.PERTURBED if bracket.perturbed else Grade.SOUND


def _preference(steps: list[Step], config: Config) -> int:
    """Return the place in ``[nwp] prefer`` of the first entry that names the steps' source."""
    name = steps[0].source.name
    for place, pattern in enumerate(config.nwp.prefer):
        if fnmatchcase(name, pattern) or fnmatchcase(name, f"{pattern}/*"):
            return place
        if any(fnmatchcase(step.parts[0].arrival.path.name, pattern) for step in steps):
            return place
    return len(config.nwp.prefer)


def _without_spare_members(by_source: dict[Source, list[Step]]) -> list[Source]:
    """Of each ensemble's perturbed members, keep the few of which most steps have come."""
    kept = []
    ensembles: dict[tuple[object, ...], list[Source]] = defaultdict(list)
    for source in by_source:
        if source.member.role is Role.MEMBER:
            ensembles[source.centre, source.process, source.grid].append(source)
        else:
            kept.append(source)
    for members in ensembles.values():
        members.sort(key=lambda source: (-len(by_source[source]), source))
        kept += members[:_MEMBERS_KEPT]
    return kept
