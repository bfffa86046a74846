"""Chooses the model steps for a time. It decodes nothing, so the task manager can call it."""

from __future__ import annotations

from bisect import bisect_left, bisect_right, insort
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from pathlib import Path

from nwcd.config.configuration import Config
from nwcd.io.nwp.ranking import Bracket, ranked, within_reach
from nwcd.io.nwp.sources import KnownGrids, ModelGrid, Role, Source
from nwcd.io.nwp.steps import Step, StoredStep, gather, stored_source, stored_steps
from nwcd.model.arrival import Arrival
from nwcd.store.layout import iso

_TRIES_PER_SOURCE = 3  # its best choice, and reserves in case that cannot be decoded


@dataclass(frozen=True)
class NwpChoice:
    files: tuple[Arrival, ...]  # to hand to the jobs that take NWP
    run: datetime | None  # None if no step is usable
    stale: str  # why the best choice is stale; empty if it is not
    incomplete: str = ""  # what the best choice lacks; empty if nothing

    @property
    def absent(self) -> bool:
        return self.run is None


class NwpCatalogue:
    """The inspected GRIB files by valid time, so that a choice looks only at those near its own."""

    def __init__(self, arrivals: Iterable[Arrival] = ()) -> None:
        self._grids = KnownGrids()
        self._arrivals: dict[Path, Arrival] = {}
        self._times: list[datetime] = []  # in order
        self._entries: dict[datetime, dict[Path, list[StoredStep]]] = {}
        self._steps: dict[datetime, list[Step]] = {}  # gathered when first wanted
        # For each centre's grid, the valid times that have its orography.
        self._terrain: dict[tuple[int, ModelGrid], Counter[datetime]] = defaultdict(Counter)
        for arrival in arrivals:
            self.add(arrival)

    def add(self, arrival: Arrival) -> None:
        """Take in a file, in place of any earlier one of its path. Other kinds are ignored."""
        if arrival.kind != "nwp":
            return
        if earlier := self._arrivals.get(arrival.path):
            self.discard(earlier)
        self._arrivals[arrival.path] = arrival
        for entry in stored_steps(arrival):
            valid = datetime.fromisoformat(entry["valid"])
            if valid not in self._entries:
                self._entries[valid] = {}
                insort(self._times, valid)
            self._entries[valid].setdefault(arrival.path, []).append(entry)
            self._steps.pop(valid, None)
            self._count_terrain(entry, valid, 1)

    def discard(self, arrival: Arrival) -> None:
        """Forget a file, unless it is unknown or another has taken its path."""
        if self._arrivals.get(arrival.path) != arrival:
            return
        del self._arrivals[arrival.path]
        for valid in {datetime.fromisoformat(entry["valid"]) for entry in stored_steps(arrival)}:
            for entry in self._entries[valid].pop(arrival.path):
                self._count_terrain(entry, valid, -1)
            self._steps.pop(valid, None)
            if not self._entries[valid]:
                del self._entries[valid]
                del self._times[bisect_left(self._times, valid)]

    def absent(self, time: datetime, config: Config) -> bool:
        """Return ``choose(time, config).absent``, at a small part of the cost."""
        fewest = config.hrw.MIN_NWP_FOR_CALCULATION
        times = sorted(self._times_near(time, config), key=lambda valid: abs(valid - time))
        for valid in times:
            if any(step.vertical(fewest) for step in self._steps_at(valid)):
                if abs(valid - time) <= timedelta(hours=config.nwp.max_offset_hours):
                    return False
                return self.choose(time, config).absent
        return True

    def choose(self, time: datetime, config: Config) -> NwpChoice:
        """Return the files that a slot's jobs need, and the state of the NWP for that slot.

        Only a job knows which sources reach its region, so it is given the best of each.
        """
        times = self._times_near(time, config)
        steps = [step for valid in times for step in self._steps_at(valid)]
        chosen = _best_of_each(ranked(steps, time, config, winds=True))
        wanted = chosen + _best_of_each(ranked(steps, time, config, winds=False))
        if config.hrw.NWPVAL_ANALYSIS:
            wanted += analyses(steps, time, config)
        needed: dict[Step, None] = {}
        for bracket in wanted:
            needed |= dict.fromkeys((bracket.before, bracket.after, *bracket.judged_by))
        by_path = {part.arrival.path: part.arrival for step in needed for part in step.parts}
        for source in dict.fromkeys(step.source for step in needed if not step.has_orography):
            by_path |= {file.path: file for file in self._terrain_files(source, time)}
        if chosen:
            best = chosen[0]
            return NwpChoice(tuple(by_path.values()), best.run, best.stale, best.incomplete)
        # A file of each source lets the job say why none will do.
        samples = {step.source: step.parts[0].arrival for step in steps}
        by_path |= {file.path: file for file in samples.values()}
        return NwpChoice(tuple(by_path.values()), run=None, stale="")

    def since(self, start: datetime, time: datetime, config: Config) -> list[Arrival]:
        """Return every file with a step from ``start`` to as far as can serve for ``time``."""
        first = bisect_left(self._times, start)
        last = bisect_right(self._times, time + within_reach(config))
        paths = {path for valid in self._times[first:last] for path in self._entries[valid]}
        return [self._arrivals[path] for path in sorted(paths)]

    def _times_near(self, time: datetime, config: Config) -> list[datetime]:
        reach = within_reach(config)
        first = bisect_left(self._times, -reach, key=lambda valid: valid - time)
        last = bisect_right(self._times, reach, key=lambda valid: valid - time)
        return self._times[first:last]

    def _steps_at(self, valid: datetime) -> list[Step]:
        if valid not in self._steps:
            entries = [
                (self._arrivals[path], entry)
                for path, own in self._entries[valid].items()
                for entry in own
            ]
            self._steps[valid] = gather(entries, self._grids)
        return self._steps[valid]

    def _count_terrain(self, entry: StoredStep, valid: datetime, change: int) -> None:
        if not entry["terrain"] or entry["role"] == Role.STATISTIC:
            return
        source = stored_source(entry, self._grids)
        times = self._terrain[source.centre, source.grid]
        times[valid] += change
        if not times[valid]:
            del times[valid]

    def _terrain_files(self, source: Source, time: datetime) -> list[Arrival]:
        times = self._terrain.get((source.centre, source.grid))
        if not times:
            return []
        nearest = min(times, key=lambda valid: (abs(valid - time), valid))
        step = _terrain(self._steps_at(nearest), source, time)
        return [part.arrival for part in step.parts if part.terrain_offsets] if step else []


def choose_nwp(arrivals: Iterable[Arrival], slot: datetime, config: Config) -> NwpChoice:
    """Choose once. To choose often, keep an `NwpCatalogue`."""
    return NwpCatalogue(arrivals).choose(slot, config)


def brackets(
    steps: list[Step], time: datetime, config: Config, *, winds: bool = True
) -> Iterator[Bracket]:
    """Yield the ways to get the atmosphere at a time, best first.

    Without ``winds``, humidity is needed instead.
    """
    for bracket in _best_of_each(ranked(steps, time, config, winds=winds)):
        yield replace(bracket, terrain=_terrain(steps, bracket.source, bracket.run))


def analyses(steps: list[Step], time: datetime, config: Config) -> Iterator[Bracket]:
    """Yield the whole analyses that are valid at exactly this time, best first."""
    own = [step for step in steps if step.run == step.valid == time]
    for bracket in ranked(own, time, config, winds=True):
        if not bracket.flagged:
            yield replace(bracket, terrain=_terrain(steps, bracket.source, time))


def why_absent(steps: list[Step], time: datetime, config: Config, *, winds: bool = True) -> str:
    """Say why `brackets` yields nothing."""
    fewest = config.hrw.MIN_NWP_FOR_CALCULATION
    needs = f"temperature and {'wind' if winds else 'humidity'} on {fewest} or more levels"
    usable = [step.valid for step in steps if step.vertical(fewest, winds=winds)]
    hours = config.nwp.max_offset_hours
    reasons = [f"no GRIB step within {hours:g} h of {iso(time)} has {needs}"]
    if usable:
        nearest = min(usable, key=lambda valid: abs(valid - time))
        reasons.append(f"the nearest is valid at {iso(nearest)}")
    near = {step.source for step in steps if abs(step.valid - time) <= within_reach(config)}
    statistics = {source for source in near if source.member.role is Role.STATISTIC}
    if statistics:
        reasons.append("an ensemble's spread, probability or percentile is never used")
    if len(near - statistics) > 1:
        reasons.append("fields of different models, grids or members are never mixed")
    return "; ".join(reasons)


def _best_of_each(in_order: list[Bracket]) -> list[Bracket]:
    """Keep each source's best few, and whatever else can be made of their steps."""
    kept = []
    tries: Counter[Source] = Counter()
    steps: set[Step] = set()
    for bracket in in_order:
        if not {bracket.before, bracket.after} <= steps:
            if tries[bracket.source] == _TRIES_PER_SOURCE:
                continue
            tries[bracket.source] += 1
            steps |= {bracket.before, bracket.after}
        kept.append(bracket)
    return kept


def _terrain(steps: list[Step], source: Source, run: datetime) -> Step | None:
    # Files of constants often have a date and a model number of their own, so the grid decides.
    candidates = [
        step
        for step in steps
        if step.has_orography
        and (step.centre, step.source.grid) == (source.centre, source.grid)
        and step.source.member.role is not Role.STATISTIC
    ]
    return min(
        candidates,
        key=lambda step: (step.source.process != source.process, abs(step.run - run), step.valid),
        default=None,
    )
