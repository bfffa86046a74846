"""Takes the sondes of input files into the archive, and deletes those that have served."""

from __future__ import annotations

import time
from collections.abc import Sequence

import numpy as np

from nwcd.io.sondes import read_references
from nwcd.model.arrival import Arrival
from nwcd.model.errors import InputError
from nwcd.model.events.event import Note
from nwcd.model.events.validation import SONDES_LEFT_OUT
from nwcd.model.sonde import ReferenceKind
from nwcd.products.validation.archive import Archive
from nwcd.runtime.decoding import decoding

_DAY_SECONDS = 86400
_NEAR_SECONDS = _DAY_SECONDS  # well beyond the longest time limit and ascent together
_KEPT_SECONDS = 7 * _DAY_SECONDS  # for `reprocess`
_PROBLEMS_SHOWN = 3


class WantedTimes:
    """The times near the present, or near a slot whose winds are there.

    A station's file may go back decades. It is handed over again if such a slot is run.
    """

    def __init__(self, slots_s: Sequence[float]) -> None:
        self._times_s = np.array([*slots_s, time.time()])

    def span_within(self, start_s: float, end_s: float) -> tuple[float, float] | None:
        """Return a span that holds all that is wanted between two times, if anything is."""
        times_s = self._times_s
        near_s = times_s[(times_s >= start_s - _NEAR_SECONDS) & (times_s <= end_s + _NEAR_SECONDS)]
        if not near_s.size:
            return None
        return float(near_s.min() - _NEAR_SECONDS), float(near_s.max() + _NEAR_SECONDS)

    def __contains__(self, time_s: float) -> bool:
        return self.span_within(time_s, time_s) is not None


def take_in(file: Arrival, wanted: WantedTimes, archive: Archive) -> list[Note]:
    """Add a file's sondes to the archive. Raises InputError."""
    span_s = wanted.span_within(file.start.timestamp(), file.end.timestamp())
    if span_s is None:
        return []
    try:
        sent_ns = file.path.stat().st_mtime_ns
    except OSError as error:
        raise InputError(file.path, f"cannot be read: {error.strerror}") from error
    with decoding(file.path):
        found = read_references(file.path, span_s)
    if found.kind != ReferenceKind.SONDE:
        reason = "it holds satellite winds, not sondes; compare those with `nwcd validate`"
        raise InputError(file.path, reason)
    is_news = False
    for number in reversed(range(len(found.stations))):  # a correction follows what it corrects
        launch_time_s = float(found.launch_time_s[number])
        if launch_time_s in wanted:
            levels = found.winds.take(np.flatnonzero(found.winds.profile == number))
            is_news |= archive.add(found.stations[number], launch_time_s, levels, sent_ns)
    if not (is_news and found.problems):
        return []
    reason = "; ".join(found.problems[:_PROBLEMS_SHOWN])
    return [SONDES_LEFT_OUT(file=str(file.path), count=len(found.problems), reason=reason)]


def delete_old(wanted: WantedTimes, archive: Archive) -> None:
    before_ns = (time.time() - _KEPT_SECONDS) * 1e9
    old = (sonde for sonde in archive.sondes() if sonde.written_ns < before_ns)
    archive.delete(sonde for sonde in old if sonde.launch_time_s not in wanted)
