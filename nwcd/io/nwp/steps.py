"""Which model steps the inspected GRIB files hold, however they are spread over files.

An NWP arrival's ``detail["steps"]`` lists, for each centre, run and valid time, the levels of each
field (keyed ``quantity/kind of level``), the grid's spacing and the messages' places in the file.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal

from nwcd.model.arrival import Arrival

Vertical = Literal["pressure", "hybrid", "model"]
VERTICALS: tuple[Vertical, ...] = ("pressure", "hybrid", "model")
HUMIDITIES = ("specific_humidity", "mixing_ratio", "relative_humidity", "dew_point")
HEIGHTS = ("height", "geopotential")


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

    def levels_of(self, vertical: str, *quantities: str) -> set[float]:
        """Return the levels that have any of these quantities."""
        return set().union(*(self.levels.get(f"{name}/{vertical}", ()) for name in quantities))

    def vertical(self, fewest: int, *, winds: bool = True) -> Vertical | None:
        """Return the richest kind of level with enough temperature and wind (or else humidity)."""
        counts = {vertical: self.count(vertical, winds=winds) for vertical in VERTICALS}
        best = max(VERTICALS, key=counts.__getitem__)
        return best if counts[best] >= fewest else None

    def count(self, vertical: str, *, winds: bool) -> int:
        temperature = self.levels_of(vertical, "temperature")
        if vertical == "hybrid" and not self.has_surface_pressure:
            return 0
        if vertical == "model":
            temperature &= self.levels_of(vertical, "pressure")
        if winds:
            other = self.levels_of(vertical, "u") & self.levels_of(vertical, "v")
        else:
            other = self.levels_of(vertical, *HUMIDITIES)
        return min(len(temperature), len(other))

    @property
    def has_surface_pressure(self) -> bool:
        return bool(self.levels_of("surface", "pressure", "log_pressure"))

    @property
    def has_orography(self) -> bool:
        return bool(self.levels_of("surface", *HEIGHTS))


def steps_of(arrivals: Iterable[Arrival]) -> list[Step]:
    """Gather the files' contents into steps, sorted by run and valid time."""
    steps: dict[tuple[str, str, int], Step] = {}
    for arrival in sorted(arrivals, key=lambda arrival: arrival.path):
        for entry in arrival.detail.get("steps", ()) if arrival.kind == "nwp" else ():
            run, valid, centre = key = entry["run"], entry["valid"], entry["centre"]
            if key not in steps:
                steps[key] = Step(
                    centre, datetime.fromisoformat(run), datetime.fromisoformat(valid)
                )
            step = steps[key]
            for name, levels in entry["levels"].items():
                step.levels.setdefault(name, set()).update(levels)
            for vertical, nodes in entry["nodes"].items():
                step.nodes.setdefault(vertical, set()).update(map(tuple, nodes))
            step.parts.append(Part(arrival, tuple(entry["offsets"]), tuple(entry["terrain"])))
    return [steps[key] for key in sorted(steps)]
