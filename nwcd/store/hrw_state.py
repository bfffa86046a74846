"""The files in tmp/HRW (HRW ATBD 2.3.5) through which a slot's winds reach the next slot."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from datetime import datetime
from pathlib import Path

from nwcd.geo.grid import Grid
from nwcd.hrw.frame import Frame
from nwcd.hrw.state import Predecessors, ScaleState, State, Tracers, TrajectorySectors
from nwcd.model.channels import Channel
from nwcd.model.errors import InputError, NwcdError
from nwcd.model.table import Table
from nwcd.model.winds import NO_JUMP, Jump
from nwcd.store.bundle import load_bundle, save_bundle
from nwcd.store.layout import stamp

_VERSION = 2  # version 1 has fewer columns; those that it lacks are read as missing


@dataclass(frozen=True)
class _Content:
    attribute: str  # of ScaleState
    table: type[Table]
    read_error: str
    write_error: str


# The tracers' file is written last, so the other two are there whenever it is.
_FILES = {
    "predwinds": _Content("predecessors", Predecessors, "E-174", "E-178"),
    "trajectories": _Content("sectors", TrajectorySectors, "E-175", "E-179"),
    "tracers": _Content("tracers", Tracers, "E-174", "E-181"),
}


@dataclass(frozen=True)
class StateFiles:
    folder: Path
    satellite: str
    channel: Channel
    region: str

    def path(self, kind: str, slot: datetime) -> Path:
        return (
            self.folder
            / f"S_NWC_HRW-{kind}_{self.satellite}_{self.channel.name}_{self.region}_{stamp(slot)}"
        )

    def save(self, state: State, settings: dict[str, object]) -> None:
        meta = {
            "grid": asdict(state.frame.grid),
            "settings": settings,
            "counters": {scale: own.next_trajectory for scale, own in state.scales.items()},
            "jumps": {scale: list(own.jump) for scale, own in state.scales.items()},
        }
        for kind, content in _FILES.items():
            arrays = {
                f"{scale}.{name}": values
                for scale, own in state.scales.items()
                for name, values in getattr(own, content.attribute).columns().items()
            }
            if kind == "tracers":
                arrays |= {"counts": state.frame.counts, "line_time_s": state.frame.line_time_s}
            try:
                save_bundle(
                    self.path(kind, state.slot), kind, _VERSION, meta, arrays, checksum=True
                )
            except OSError as error:
                raise NwcdError(
                    f"{self.path(kind, state.slot)}: cannot be written: {error.strerror}",
                    content.write_error,
                ) from error

    def load(self, slot: datetime) -> tuple[State, dict[str, object]] | None:
        """Return a slot's state, if it has one, with its settings. Raises InputError if damaged."""
        if not self.path("tracers", slot).exists():
            return None
        tables: dict[str, dict[str, Table]] = {}
        for kind, content in _FILES.items():
            try:
                bundle = load_bundle(path := self.path(kind, slot), kind, _VERSION)
                for scale in bundle.meta["counters"]:
                    own = bundle.under(f"{scale}.")
                    tables.setdefault(scale, {})[content.attribute] = content.table.of(
                        len(next(iter(own.values()))), **own
                    )
                grid = Grid(**bundle.meta["grid"])
                settings = bundle.meta["settings"]
                jumps = {scale: Jump(*own) for scale, own in bundle.meta.get("jumps", {}).items()}
                if kind == "tracers" and bundle.arrays["counts"].shape != grid.shape:
                    raise ValueError("its image does not fit its grid")
            except (InputError, OSError, KeyError, TypeError, ValueError, StopIteration) as error:
                raise InputError(
                    path, getattr(error, "reason", f"damaged: {error!r}"), content.read_error
                ) from error
        frame = Frame(self.channel, grid, bundle.arrays["counts"], bundle.arrays["line_time_s"])
        scales = {
            s: ScaleState(**tables[s], next_trajectory=n, jump=jumps.get(s, NO_JUMP))  # type: ignore[arg-type]
            for s, n in bundle.meta["counters"].items()
        }
        return State(slot, frame, scales), settings

    def set_aside(self, slot: datetime) -> None:
        for path in (self.path(kind, slot) for kind in _FILES):
            if path.exists():
                path.replace(path.with_name(f"{path.name}.damaged"))
