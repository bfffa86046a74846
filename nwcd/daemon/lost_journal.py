"""Keeps finished slots from being run and sent again after the journal's loss.

The last status report tells how far the daemon came. That is noted in the new journal until every
input has been inspected, so that a stop in between forgets nothing.
"""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping

from nwcd.daemon.journal import Journal
from nwcd.daemon.slots import Key, Ledger, SlotState
from nwcd.store.layout import iso

Reached = Mapping[str, Mapping[str, str]]  # by stream and region: the newest finished slot


class FinishedSlots:
    def __init__(self, journal: Journal, ledger: Ledger) -> None:
        self._journal = journal
        self._ledger = ledger
        stored = journal.read("SELECT value FROM meta WHERE key = 'reached'")
        self._reached: Reached = json.loads(stored[0][0]) if stored else {}

    def recall(self, reached: Reached) -> None:
        self._reached = {stream: dict(regions) for stream, regions in reached.items()}
        self._journal.put("meta", "reached", json.dumps(self._reached))

    def spare(self, waiting: Iterable[Key], *, inputs_known: bool) -> None:
        """Record as finished the waiting slots that the daemon had reached."""
        if not self._reached:
            return
        for key in waiting:
            reached = self._reached.get(key.stream, {}).get(key.region, "")
            if key not in self._ledger.records and iso(key.slot) <= reached:
                self._ledger.mark(key, SlotState.OK, "", {})
        if inputs_known:
            self._reached = {}
            self._journal.write("DELETE FROM meta WHERE key = 'reached'")
