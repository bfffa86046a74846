"""Which model steps the inspected GRIB files hold, however they are spread over files.

An NWP arrival's ``detail["steps"]`` lists, for each source, run and valid time, the levels of each
field (keyed ``quantity/kind of level``), the grid's spacing and the messages' places in the file.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from typing import Any, TypedDict

from nwcd.io.nwp.completeness import Contents, Profile, defect
from nwcd.io.nwp.sources import UNNAMED_PROCESS, KnownGrids, Member, ModelGrid, Role, Source
from nwcd.model.arrival import Arrival
from nwcd.model.nwp_quantities import HEIGHTS, HUMIDITIES, VERTICALS, Quantity, Vertical

_FEWEST_TO_SPAN = 4  # levels
_SURFACE_FIELDS = {
    "surface pressure": (Quantity.PRESSURE, Quantity.LOG_PRESSURE),
    "skin temperature": (Quantity.SKIN_TEMPERATURE,),
    "screen or skin temperature": (Quantity.SCREEN_TEMPERATURE, Quantity.SKIN_TEMPERATURE),
}


class StoredStep(TypedDict):
    """One entry of ``detail["steps"]``, as the journal keeps it."""

    centre: int
    subcentre: int
    process: int
    grid: list[Any]  # a `ModelGrid`
    role: str
    member: int
    run: str
    valid: str
    levels: dict[str, list[float]]  # by `field_key`
    hybrid_pa: list[tuple[float, float]]  # each hybrid level, and its pressure over the sea
    nodes: dict[str, list[tuple[float, ...]]]  # by kind of level: each a `Lattice`
    offsets: list[int]
    terrain: list[int]  # the offsets of the orography


def field_key(quantity: Quantity, vertical: Vertical) -> str:
    return f"{quantity}/{vertical}"


@dataclass(frozen=True)
class Part:
    """One file's share of a step."""

    arrival: Arrival
    offsets: tuple[int, ...]
    terrain_offsets: tuple[int, ...]  # those of the orography, which other steps may borrow


@dataclass(frozen=True, eq=False)
class Step:
    """One source's fields for one run and valid time."""

    source: Source
    run: datetime
    valid: datetime
    levels: dict[str, set[float]] = field(default_factory=dict)
    # For each kind of level, the grids of temperature: a node's latitude and longitude, spacings.
    nodes: dict[str, set[tuple[float, ...]]] = field(default_factory=dict)
    parts: list[Part] = field(default_factory=list)
    hybrid_pa: dict[float, float] = field(default_factory=dict)

    @property
    def centre(self) -> int:
        return self.source.centre

    def levels_of(self, vertical: Vertical, *quantities: Quantity) -> set[float]:
        """Return the levels that have any of these quantities."""
        return set().union(*(self.levels.get(field_key(name, vertical), ()) for name in quantities))

    def vertical(self, fewest: int, *, winds: bool = True) -> Vertical | None:
        """Return the richest kind of level with enough temperature and wind (or else humidity)."""
        best, count = self._richest[winds]
        return best if count >= fewest else None

    def count(self, vertical: Vertical, *, winds: bool) -> int:
        if self.source.member.role is Role.STATISTIC:
            return 0
        if field_key(Quantity.TEMPERATURE, vertical) not in self.levels:
            return 0
        if vertical is Vertical.HYBRID and not self.has_surface_pressure:
            return 0
        temperature = self._placed(vertical, Quantity.TEMPERATURE)
        other = self._wind_levels(vertical) if winds else self._placed(vertical, *HUMIDITIES)
        return min(len(temperature), len(other))

    def contents(self, *, winds: bool = True) -> Contents:
        """Return what its richest kind of level holds. Wind counts only with ``winds``."""
        return self._contents[winds]

    @cached_property
    def _richest(self) -> dict[bool, tuple[Vertical, int]]:
        """Of the kinds of level that span the troposphere, if any does, the one with most."""
        richest = {}
        for winds in (True, False):
            counts = {vertical: self.count(vertical, winds=winds) for vertical in VERTICALS}
            given = [vertical for vertical in VERTICALS if counts[vertical] >= _FEWEST_TO_SPAN]
            if len(given) > 1:
                given = [v for v in given if not defect(self._contents_on(v, winds))]
            best = max(given or VERTICALS, key=counts.__getitem__)
            richest[winds] = (best, counts[best])
        return richest

    @cached_property
    def _contents(self) -> dict[bool, Contents]:
        return {winds: self._contents_on(self._richest[winds][0], winds) for winds in (True, False)}

    def _contents_on(self, vertical: Vertical, winds: bool) -> Contents:
        def profile(levels: set[float]) -> Profile:
            if vertical is Vertical.PRESSURE:
                return Profile.at(levels)
            if vertical is Vertical.HYBRID and levels <= self.hybrid_pa.keys():
                return Profile.at([self.hybrid_pa[level] for level in levels])
            return Profile(len(levels))

        surface = [
            name
            for name, quantities in _SURFACE_FIELDS.items()
            if self.levels_of(Vertical.SURFACE, *quantities)
        ]
        return Contents(
            temperature=profile(self._placed(vertical, Quantity.TEMPERATURE)),
            wind=profile(self._wind_levels(vertical)) if winds else Profile(),
            humidity=profile(self._placed(vertical, *HUMIDITIES)),
            surface=frozenset(surface),
        )

    def _placed(self, vertical: Vertical, *quantities: Quantity) -> set[float]:
        """Return those of the quantities' levels whose pressure is known."""
        levels = self.levels_of(vertical, *quantities)
        if vertical is Vertical.MODEL:
            levels &= self.levels_of(vertical, Quantity.PRESSURE)
        return levels

    def _wind_levels(self, vertical: Vertical) -> set[float]:
        return self._placed(vertical, Quantity.U) & self._placed(vertical, Quantity.V)

    @property
    def has_surface_pressure(self) -> bool:
        return bool(self.levels_of(Vertical.SURFACE, Quantity.PRESSURE, Quantity.LOG_PRESSURE))

    @cached_property
    def has_orography(self) -> bool:
        return bool(self.levels_of(Vertical.SURFACE, *HEIGHTS))


def steps_of(arrivals: Iterable[Arrival]) -> list[Step]:
    """Gather the files' contents into steps, sorted by run and valid time."""
    entries = [(arrival, entry) for arrival in arrivals for entry in stored_steps(arrival)]
    return gather(entries, KnownGrids())


def stored_steps(arrival: Arrival) -> list[StoredStep]:
    return list(arrival.detail.get("steps", ())) if arrival.kind == "nwp" else []


def holds_only_constants(arrival: Arrival) -> bool:
    """Whether a file has orography and no profiles: it then serves every run, whatever its date."""
    entries = stored_steps(arrival)
    with_profiles = [entry for entry in entries if not _only_surface(entry)]
    return bool(entries) and not with_profiles and all(entry["terrain"] for entry in entries)


def stored_source(entry: StoredStep, grids: KnownGrids) -> Source:
    grid = ModelGrid(*entry["grid"])
    grid = grids.one_for(grid._replace(pole_deg=tuple(grid.pole_deg)))
    member = Member(Role(entry["role"]), entry["member"])
    return Source(entry["centre"], entry["subcentre"], entry["process"], grid, member)


def gather(entries: Iterable[tuple[Arrival, StoredStep]], grids: KnownGrids) -> list[Step]:
    """Join the files' shares of each step."""
    steps: dict[tuple[str, str, Source], Step] = {}
    # Shares that name their model come first, so that the others can join them.
    in_order = sorted(entries, key=lambda pair: (_is_unnamed(pair[1]), str(pair[0].path)))
    for arrival, entry in in_order:
        source = stored_source(entry, grids)
        key = (entry["run"], entry["valid"], source)
        if key not in steps and _is_unnamed(entry):
            hosts = [
                (run, valid, other)
                for run, valid, other in steps
                if (run, valid, other._replace(process=UNNAMED_PROCESS)) == key
            ]
            if len(hosts) == 1:
                key = hosts[0]
        if key not in steps:
            run = datetime.fromisoformat(entry["run"])
            valid = datetime.fromisoformat(entry["valid"])
            steps[key] = Step(source, run, valid)
        step = steps[key]
        for name, levels in entry["levels"].items():
            step.levels.setdefault(name, set()).update(levels)
        for vertical, nodes in entry["nodes"].items():
            step.nodes.setdefault(vertical, set()).update(map(tuple, nodes))
        step.hybrid_pa.update(entry["hybrid_pa"])
        step.parts.append(Part(arrival, tuple(entry["offsets"]), tuple(entry["terrain"])))
    return [steps[key] for key in sorted(steps)]


def _only_surface(entry: StoredStep) -> bool:
    return all(key.endswith(f"/{Vertical.SURFACE}") for key in entry["levels"])


def _is_unnamed(entry: StoredStep) -> bool:
    """Whether these are surface fields of no stated model, as some of ECMWF's are."""
    return entry["process"] == UNNAMED_PROCESS and _only_surface(entry)
