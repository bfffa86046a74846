"""Chooses the model steps for a time. It decodes nothing, so the task manager can call it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import chain, islice

from nwcd.config.configuration import Config
from nwcd.io.nwp.steps import Step, steps_of
from nwcd.model.arrival import Arrival
from nwcd.store.layout import iso

_RESERVES = 2  # further choices handed to the job, in case the first cannot be decoded


@dataclass(frozen=True)
class Bracket:
    """The steps on either side of a time. They are the same step if only one is used."""

    before: Step
    after: Step
    terrain: Step | None  # a step with the orography, which many models give only once
    stale: str = ""  # why it is stale, in an operator's words

    @property
    def run(self) -> datetime:
        return min(self.before.run, self.after.run)

    @property
    def files(self) -> list[Arrival]:
        parts = [*self.before.parts, *self.after.parts]
        if self.terrain:
            parts += [part for part in self.terrain.parts if part.terrain_offsets]
        return [part.arrival for part in parts]


@dataclass(frozen=True)
class NwpChoice:
    files: tuple[Arrival, ...]  # to hand to the jobs that take NWP
    run: datetime | None  # None if no step is usable
    stale: str  # why the best choice is stale; empty if it is not

    @property
    def absent(self) -> bool:
        return self.run is None


def choose_nwp(arrivals: Iterable[Arrival], slot: datetime, config: Config) -> NwpChoice:
    """Return the files that a slot's jobs need, and the state of the NWP for that slot."""
    steps = steps_of(arrivals)
    chosen = list(islice(brackets(steps, slot, config), 1 + _RESERVES))
    for_profiles = islice(brackets(steps, slot, config, winds=False), 1)
    for_validation = analyses(steps, slot, config) if config.hrw.NWPVAL_ANALYSIS else ()
    wanted = chain(chosen, for_profiles, for_validation)
    by_path = {file.path: file for bracket in wanted for file in bracket.files}
    files = tuple(by_path.values())
    if not chosen:
        return NwpChoice(files, run=None, stale="")
    return NwpChoice(files, run=chosen[0].run, stale=chosen[0].stale)


def brackets(
    steps: list[Step], time: datetime, config: Config, *, winds: bool = True
) -> Iterator[Bracket]:
    """Yield the ways to get the atmosphere at a time, best first.

    They are: each run that brackets it, newest first; steps of different runs, as with a series of
    analyses; and last single steps, nearest first. Without ``winds``, humidity is needed instead.
    """
    settings = config.nwp
    reach = timedelta(hours=max(settings.max_step_hours, settings.max_offset_hours))
    usable = [
        step
        for step in steps
        if abs(step.valid - time) <= reach
        and step.vertical(config.hrw.MIN_NWP_FOR_CALCULATION, winds=winds)
    ]
    runs = sorted({(step.run, step.centre) for step in usable}, reverse=True)
    groups = [[step for step in usable if (step.run, step.centre) == run] for run in runs]
    centres = dict.fromkeys(centre for _, centre in runs)
    groups += [[step for step in usable if step.centre == centre] for centre in centres]
    pairs = [pair for group in groups if (pair := _either_side(group, time, config))]
    nearest = sorted(usable, key=lambda step: (abs(step.valid - time), time - step.run))
    limit = timedelta(hours=settings.max_offset_hours)
    pairs += [(step, step) for step in nearest if abs(step.valid - time) <= limit]
    distinct = {(id(before), id(after)): (before, after) for before, after in pairs}
    for before, after in distinct.values():
        stale = _staleness(before, after, time, config)
        yield Bracket(before, after, _terrain(steps, before), stale)


def analyses(steps: list[Step], time: datetime, config: Config) -> Iterator[Bracket]:
    """Yield the analyses that are valid at exactly this time."""
    for step in steps:
        if step.run == step.valid == time and step.vertical(config.hrw.MIN_NWP_FOR_CALCULATION):
            yield Bracket(step, step, _terrain(steps, step))


def why_absent(steps: list[Step], time: datetime, config: Config, *, winds: bool = True) -> str:
    """Say why `brackets` yields nothing."""
    fewest = config.hrw.MIN_NWP_FOR_CALCULATION
    needs = f"temperature and {'wind' if winds else 'humidity'} on {fewest} or more levels"
    usable = [step.valid for step in steps if step.vertical(fewest, winds=winds)]
    hours = config.nwp.max_offset_hours
    missing = f"no GRIB step within {hours:g} h of {iso(time)} has {needs}"
    if not usable:
        return missing
    nearest = min(usable, key=lambda valid: abs(valid - time))
    return f"{missing}; the nearest is valid at {iso(nearest)}"


def _either_side(steps: list[Step], time: datetime, config: Config) -> tuple[Step, Step] | None:
    def distance(step: Step) -> tuple[timedelta, timedelta]:
        return abs(step.valid - time), time - step.run

    before = min((step for step in steps if step.valid <= time), key=distance, default=None)
    after = min((step for step in steps if step.valid >= time), key=distance, default=None)
    if before is None or after is None:
        return None
    near = after.valid - before.valid <= timedelta(hours=config.nwp.max_step_hours)
    return (before, after) if near else None


def _staleness(before: Step, after: Step, time: datetime, config: Config) -> str:
    if not before.valid <= time <= after.valid:
        return f"no run brackets {iso(time)}; using the step valid at {iso(before.valid)}"
    run = min(before.run, after.run)
    if (hours := (time - run) / timedelta(hours=1)) > config.nwp.stale_after_hours:
        return f"the newest usable run, of {iso(run)}, is {hours:.0f} h old"
    return ""


def _terrain(steps: list[Step], step: Step) -> Step | None:
    # Invariant files often carry a date of their own, so any run of the same centre will do.
    candidates = (other for other in steps if other.centre == step.centre and other.has_orography)
    return min(candidates, key=lambda s: (abs(s.run - step.run), s.valid), default=None)
