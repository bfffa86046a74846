"""What inspection records of a satellite file, in ``Arrival.detail``."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from nwcd.geo.grid import Grid
from nwcd.model.arrival import Arrival
from nwcd.model.traits import FileRole

_VERSION = 1


@dataclass(frozen=True, kw_only=True)
class Part:
    """A file's place in its scan. A scan that comes whole is segment 1 of 1."""

    role: FileRole = FileRole.IMAGE
    grid: Grid | None = None  # of the whole sector, at infrared resolution
    rows: tuple[float, float] = (0, 0)  # of that grid: the first, and the one after the last
    segment: int = 1
    planned: tuple[int, int] = (1, 1)  # the channel's first and last segment
    northward: bool = False  # whether segments are numbered from the south
    family: str = ""  # FCI's two sets of chunks are judged apart
    rank: float = 0  # of two copies of a segment, the lower rank is read
    # By channel, where they differ from `rows`: FCI cuts each resolution in its own place.
    channel_rows: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    # The file's own pixels, where it cannot tell the infrared resolution and `grid` is a guess.
    own_grid: Grid | None = None

    def placed(self, channel: str, sector: Grid) -> Part:
        """Return the part with the rows that one channel fills of its scan's grid."""
        if self.own_grid:
            fineness = max(round(sector.dy_m / self.own_grid.dy_m), 1)
            top, _ = self.own_grid.corner_in(sector.refined(fineness))
            bottom = top + self.own_grid.rows
            return replace(self, grid=sector, rows=(top / fineness, bottom / fineness))
        if channel in self.channel_rows:
            first, after_last = self.channel_rows[channel]
            return replace(self, rows=(first, after_last))
        return self

    def detail(self) -> dict[str, Any]:
        return asdict(self) | {"role": self.role.value, "version": _VERSION}

    @classmethod
    def of(cls, arrival: Arrival) -> Part:
        known = {key: value for key, value in arrival.detail.items() if key != "version"}
        known |= {key: tuple(known[key]) for key in ("rows", "planned") if key in known}
        role = FileRole(known.pop("role", FileRole.IMAGE))
        known |= {key: Grid(**known[key]) for key in ("grid", "own_grid") if known.get(key)}
        return cls(role=role, **known)


def role_of(arrival: Arrival) -> FileRole:
    """Return a file's role, without the cost of making its whole `Part`."""
    return FileRole(arrival.detail.get("role", FileRole.IMAGE))
