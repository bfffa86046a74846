"""Gathers the sondes or the winds of a file, with a note of each part that is of no use."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from nwcd.model.arrays import Array
from nwcd.model.sonde import ReferenceKind, References, ReferenceWinds

_FASTEST_MS = 200.0
_HIGHEST_PRESSURE_PA = 115_000.0
_FULL_CIRCLE_DEG = 360.0
_MOST_PROBLEMS = 100


@dataclass(frozen=True)
class Sonde:
    station: str
    launch_time_s: float
    levels: ReferenceWinds


def components(direction_deg: Array, speed_ms: Array) -> tuple[Array, Array]:
    """Return u and v of winds that blow from a direction. A calm needs no direction."""
    known = (direction_deg >= 0) & (direction_deg <= _FULL_CIRCLE_DEG) & (speed_ms >= 0)
    direction = np.radians(np.where(known, direction_deg, np.nan))
    direction = np.where(speed_ms == 0, 0.0, direction)
    return -speed_ms * np.sin(direction), -speed_ms * np.cos(direction)


class Gathering:
    def __init__(self) -> None:
        self._sondes: list[Sonde] = []
        self._winds: list[ReferenceWinds] = []
        self._problems: list[str] = []
        self._passed_over = False

    @contextmanager
    def part(self, name: str) -> Iterator[None]:
        """Read one message or sounding. A ValueError is noted, and loses that part alone."""
        try:
            yield
        except (ValueError, OverflowError) as error:
            self.note(f"{name}: {error}")

    def note(self, problem: str) -> None:
        self._problems.append("".join(filter(str.isprintable, problem)))

    def pass_over(self) -> None:
        """Record that a sonde was not read because its time is not wanted."""
        self._passed_over = True

    def add_sonde(self, sonde: Sonde) -> None:
        levels = _usable(sonde.levels)
        upward = np.argsort(-levels.pressure_pa, kind="stable")
        levels = levels.take(upward).with_columns(profile=len(self._sondes))
        self._sondes.append(Sonde(sonde.station, sonde.launch_time_s, levels))

    def add_winds(self, winds: ReferenceWinds) -> None:
        self._winds.append(_usable(winds))

    def result(self, form: str) -> References:
        """Raise ValueError if nothing in the file could be read."""
        problems = self._problems[:_MOST_PROBLEMS]
        if more := len(self._problems) - len(problems):
            problems.append(f"and {more} more")
        if self._winds and not self._sondes:
            winds = ReferenceWinds.join(self._winds)
            return References(winds, kind=ReferenceKind.WINDS, format=form, problems=problems)
        if not (self._sondes or self._passed_over):
            raise ValueError(self._refusal(form))
        if self._winds:
            problems.append("its satellite winds are left out: give them in a file of their own")
        return References(
            winds=ReferenceWinds.join([sonde.levels for sonde in self._sondes]),
            stations=tuple(sonde.station for sonde in self._sondes),
            launch_time_s=np.array([sonde.launch_time_s for sonde in self._sondes], float),
            format=form,
            problems=problems,
        )

    def _refusal(self, form: str) -> str:
        refusal = f"it is {form}, but holds no usable wind"
        if self._problems:
            refusal += f": {self._problems[0]}"
        if len(self._problems) > 1:
            refusal += f"; and {len(self._problems) - 1} more such parts"
        return refusal


def _usable(winds: ReferenceWinds) -> ReferenceWinds:
    """Return the rows that lack nothing. Raise ValueError, with what is lacking, if none does."""
    needs = {
        "wind": np.hypot(winds.u_ms, winds.v_ms) <= _FASTEST_MS,
        "pressure or height": (winds.pressure_pa > 0) & (winds.pressure_pa <= _HIGHEST_PRESSURE_PA),
        "position": (np.abs(winds.lat_deg) <= 90) & np.isfinite(winds.lon_deg),
        "time": np.isfinite(winds.time_s),
    }
    usable = np.ones(len(winds), bool)
    for name, met in needs.items():
        usable &= met
        if not usable.any():
            raise ValueError(f"it gives no {name}")
    winds = winds.take(usable)
    turns = np.round(winds.lon_deg / _FULL_CIRCLE_DEG)
    return winds.with_columns(lon_deg=winds.lon_deg - _FULL_CIRCLE_DEG * turns)
