"""Keeps a new or renamed region from sending out the slots that the root has sent already."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping

from nwcd.daemon.journal import Journal
from nwcd.daemon.log import Log
from nwcd.daemon.slots import Key
from nwcd.model.events.daemon import REGION_ADDED
from nwcd.store.layout import iso


class KnownRegions:
    def __init__(self, journal: Journal, log: Log) -> None:
        self._journal = journal
        self._log = log
        stored = journal.read("SELECT value FROM meta WHERE key = 'regions'")
        # By region: the root's newest slot when the region was added, or "".
        self._added_after: dict[str, str] | None = json.loads(stored[0][0]) if stored else None

    def adopt(self, regions: Iterable[str], newest: Mapping[str, str]) -> None:
        """``newest`` gives each region that has ever run its newest slot."""
        known = dict.fromkeys(newest, "") if self._added_after is None else self._added_after
        reached = max(newest.values(), default="")
        self._added_after = {region: known.get(region, reached) for region in regions}
        for region in self._added_after:
            if reached and region not in known:
                self._log(REGION_ADDED(region=region, slot=reached))
        self.write()

    def write(self) -> None:
        self._journal.put("meta", "regions", json.dumps(self._added_after))

    def is_news(self, key: Key) -> bool:
        """Say whether a slot is later than all that the root had run when its region was added."""
        return iso(key.slot) > (self._added_after or {}).get(key.region, "")
