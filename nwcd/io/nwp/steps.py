"""Which model steps the inspected GRIB files hold, however they are spread over files.

An NWP arrival's ``detail["steps"]`` lists, for each centre, run and valid time, the levels of each
field (keyed ``quantity/kind of level``), the grid's spacing and the messages' places in the file.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from typing import TypedDict

from nwcd.model.arrival import Arrival
from nwcd.model.nwp_quantities import HEIGHTS, HUMIDITIES, VERTICALS, Quantity, Vertical


class StoredStep(TypedDict):
    """One entry of ``detail["steps"]``, as the journal keeps it."""

    centre: int
    run: str
    valid: str
    levels: dict[str, list[float]]  # by `field_key`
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


@dataclass(frozen=True)
class Step:
    centre: int
    run: datetime
    valid: datetime
    levels: dict[str, set[float]] = field(default_factory=dict)
    # For each kind of level, the grids of temperature: a node's latitude and longitude, spacings.
    nodes: dict[str, set[tuple[float, ...]]] = field(default_factory=dict)
    parts: list[Part] = field(default_factory=list)

    def levels_of(self, vertical: Vertical, *quantities: Quantity) -> set[float]:
        """Return the levels that have any of these quantities."""
        return set().union(*(self.levels.get(field_key(name, vertical), ()) for name in quantities))

    def vertical(self, fewest: int, *, winds: bool = True) -> Vertical | None:
        """Return the richest kind of level with enough temperature and wind (or else humidity)."""
        counts = {vertical: self.count(vertical, winds=winds) for vertical in VERTICALS}
        best = max(VERTICALS, key=counts.__getitem__)
        return best if counts[best] >= fewest else None

    def count(self, vertical: Vertical, *, winds: bool) -> int:
        temperature = self.levels_of(vertical, Quantity.TEMPERATURE)
        if vertical is Vertical.HYBRID and not self.has_surface_pressure:
            return 0
        if vertical is Vertical.MODEL:
            temperature &= self.levels_of(vertical, Quantity.PRESSURE)
        if winds:
            other = self.levels_of(vertical, Quantity.U) & self.levels_of(vertical, Quantity.V)
        else:
            other = self.levels_of(vertical, *HUMIDITIES)
        return min(len(temperature), len(other))

    @property
    def has_surface_pressure(self) -> bool:
        return bool(self.levels_of(Vertical.SURFACE, Quantity.PRESSURE, Quantity.LOG_PRESSURE))

    @property
    def has_orography(self) -> bool:
        return bool(self.levels_of(Vertical.SURFACE, *HEIGHTS))


def steps_of(arrivals: Iterable[Arrival]) -> list[Step]:
    """Gather the files' contents into steps, sorted by run and valid time."""
    steps: dict[tuple[str, str, int], Step] = {}
    for arrival in sorted(arrivals, key=lambda arrival: arrival.path):
        if arrival.kind != "nwp":
            continue
        entries: Iterable[StoredStep] = arrival.detail.get("steps", ())
        for entry in entries:
            key = (entry["run"], entry["valid"], entry["centre"])
            if key not in steps:
                run = datetime.fromisoformat(entry["run"])
                valid = datetime.fromisoformat(entry["valid"])
                steps[key] = Step(entry["centre"], run, valid)
            step = steps[key]
            for name, levels in entry["levels"].items():
                step.levels.setdefault(name, set()).update(levels)
            for vertical, nodes in entry["nodes"].items():
                step.nodes.setdefault(vertical, set()).update(map(tuple, nodes))
            step.parts.append(Part(arrival, tuple(entry["offsets"]), tuple(entry["terrain"])))
    return [steps[key] for key in sorted(steps)]
